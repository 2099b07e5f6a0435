//! Applying guards in a shell.
//!
//! `login` gets the credential for a new proxy. `recheck` puts a working copy behind the proxies
//! that it needs now. `unguarded` refuses the commands that would hand out a cluster without its
//! guard, and `start_up` keeps start-up files from replacing the copy of a `kbs exec`.

mod login;
mod recheck;
pub mod start_up;
pub mod unguarded;

pub use login::log_in;
pub use recheck::recheck;
