//! Credential plugins, run as kubectl runs them.

mod command;
mod credential;
mod policy;
mod program;

pub(super) use command::fault;
pub use command::{PLUGIN, PluginCommand, is_needed};
pub use credential::ExecCredential;
pub use policy::Policy;
