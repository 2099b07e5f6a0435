//! Guards: what stands between a user and a cluster.
//!
//! Start with `decide`, the one function that computes an entry's `Guards` for a command. `policy`
//! says what a proxy lets through, and `labels` which labels are guards. Nothing here reads a file.

mod decide;
pub mod labels;
mod policy;

pub use decide::{Flags, Guards, Inputs, Limits, decide};
pub use policy::{Allow, Denied, Policy, Writes};
