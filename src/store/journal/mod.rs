//! Changing the store: commit, the record of operations, undo and restore.

mod commit;
mod record;
mod revert;

pub use commit::Committed;
pub use record::{Kind, Operation};
pub use revert::RevertSummary;
