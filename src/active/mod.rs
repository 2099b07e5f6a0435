//! Working copies: whose they are, and keeping them and the store in step.

mod copy;
mod draft;
mod folder;
mod kubectl_lock;
pub mod link;
mod owner;
mod signals;
pub mod stable;
mod sweep;
pub mod token_cache;
mod tracked;
mod users;
mod write_back;

pub use copy::{Reading, WorkingCopy};
pub use draft::Draft;
pub use folder::ShellFolder;
pub use owner::calling_shell;
pub use sweep::{Sweep, in_use, sweep};
pub use tracked::Tracked;
pub use write_back::{
    change, commit, provide, refresh_link, resume, write_back, write_back_all, write_back_for,
};
