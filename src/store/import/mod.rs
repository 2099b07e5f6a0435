//! Turning a source's contexts into entries.
//!
//! `reread.rs` merges a source into the entries that came from it. `importer.rs` takes each other
//! context, asks `known.rs` whether an entry is a version of it, and adds it if none is. `seen.rs`
//! remembers the contexts that the user does not want.

mod importer;
mod known;
mod reread;
mod seen;

pub use importer::{ImportOptions, Importer, prepare};
pub use reread::RereadRequest;
pub use seen::SeenContexts;
