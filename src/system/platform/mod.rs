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

/// Tests set it to hide the variables of every process that has the same value, as macOS does for
/// its own shells.
const HIDE_VARIABLES: &str = "KBS_TEST_HIDE_VARIABLES";

/// What a process was started with. `None` if the process is gone.
pub fn launch(pid: i32) -> Option<Launch> {
    let mut launch = read_launch(pid)?;
    let mark = std::env::var_os(HIDE_VARIABLES);
    if mark.is_some() && launch.variable(HIDE_VARIABLES) == mark {
        launch.variables = None;
    }
    Some(launch)
}
