//! Credential plugins, run as kubectl runs them.

mod call;
mod policy;
mod program;
mod reply;

pub(super) use call::fault;
pub use call::{Call, PLUGIN, is_needed};
pub use policy::Policy;
pub use reply::Reply;
