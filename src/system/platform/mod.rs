//! All that differs between Linux and macOS. Both files have the same items; `linux` documents them.

#[cfg(not(target_os = "macos"))]
mod linux;
#[cfg(target_os = "macos")]
mod macos;
mod process;

#[cfg(not(target_os = "macos"))]
pub use linux::*;
#[cfg(target_os = "macos")]
pub use macos::*;
pub use process::{Launch, Process};

/// Whether "no such name" differs from other failures of a lookup. Apple's resolver reports every
/// failure that way, a timeout too.
pub const RESOLVER_TELLS_FAILURES_APART: bool = !cfg!(target_os = "macos");
