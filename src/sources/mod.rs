//! Where contexts come from: files, commands, watched paths, other tools' stores and providers.
//!
//! This module reads sources, and `store::merge` decides what their contexts mean for the entries.
//! Start with `intake.rs` for an import and `sync.rs` for a source that is read again. No source is
//! ever written to.

pub mod bikeshed;
pub mod discovery;
mod find;
pub mod foreign;
pub mod intake;
pub mod linked;
pub mod read;
pub mod sync;
mod watched;

pub use find::{Input, Inputs};
pub use read::Update;
pub use watched::Watched;
