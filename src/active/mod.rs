//! Working copies: the kubeconfigs that shells and other programs really use.
//!
//! `copy` is one such file and `record` is what kbs knows of it. `folder` makes a shell's copies,
//! `sweep` removes them, and `write_back` keeps them and the store in step. Start with `record`.

mod copy;
mod folder;
mod kubectl_lock;
pub mod link;
mod name;
mod owner;
mod record;
mod released;
mod signals;
pub mod stable;
mod sweep;
mod users;
mod write_back;

pub use copy::{Reading, RemovedCopy, WorkingCopy};
pub use folder::{Draft, ShellFolder};
pub use name::CopyName;
pub use owner::calling_shell;
pub use record::{CopyKind, Header, Tracked};
pub use released::upgrade_reference;
pub use sweep::{Sweep, abandoned_folders, empty_expired, in_use, sweep};
pub use write_back::{
    change, commit, ensure_stable_copy, refresh_link, resume, write_back, write_back_all,
    write_back_for,
};
