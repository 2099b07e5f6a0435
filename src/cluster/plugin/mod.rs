//! Credential plugins, run as kubectl runs them.

mod cached;
mod command;
mod credential;
mod policy;
mod program;

pub use cached::{CachedPlugin, PLUGIN_VARIABLE, TOKENS_VARIABLE};
pub(super) use command::fault;
pub use command::{API_VERSIONS, PluginCommand, is_needed};
pub use credential::ExecCredential;
pub use policy::PluginPolicy;
