//! The calling shell: where it is, how it is switched, and the scripts and rc lines that it loads.

pub mod access;
pub mod back;
pub mod check_out;
pub mod dialect;
pub mod guest;
pub mod position;
pub mod rc_file;
mod reply;
pub mod session;
pub mod start;
pub mod switch;
mod variables;
pub mod watch;
pub mod wrapper;
