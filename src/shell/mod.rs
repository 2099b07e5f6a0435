//! The shell that runs kbs: where it is, how it is switched, and the scripts that it loads.
//!
//! Start with `switch`, which every change of `KUBECONFIG` goes through. `start` and `back` work out
//! where a new shell and `kbs set -` go. `wrapper` defines what kbs and the shell function say to
//! each other, and `session` what a shell remembers between commands.

pub mod access;
pub mod back;
pub mod calling;
pub mod dialect;
pub mod exec_environment;
pub mod position;
pub mod prompt_hook;
pub mod rc_file;
mod reply;
pub mod session;
pub mod start;
pub mod switch;
mod tmux;
mod variables;
pub mod wrapper;
