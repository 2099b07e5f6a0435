//! Guards: the limits under which a command may use an entry.
//!
//! Start with `decide`, the one function that computes an entry's `Guards` for a command. `policy`
//! says what a proxy lets through, `labels` which labels are guards, and `record` what a working
//! copy keeps of its guards. Nothing here reads a file.

mod decide;
pub mod labels;
mod policy;
mod record;
mod server;

pub use decide::{Flags, Guards, Inputs, Limits, decide};
pub use policy::{Allow, Denied, Policy, Writes};
pub use record::RecordedGuards;
pub use server::{origin_and_path, server_digest};
