//! Working copies: whose they are, and keeping them and the store in step.

mod collect;
mod copy;
mod owner;
mod pull;
mod shell;
pub mod stable;
mod write_back;

pub use copy::WorkingCopy;
pub use owner::calling_shell;
pub use shell::{Shell, Sweep, in_use, sweep};
pub use write_back::{change, commit, write_back, write_back_all, write_back_for};
