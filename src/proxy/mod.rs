//! The proxy on loopback that stands between a guarded working copy and its cluster.
//!
//! `policy` decides which requests pass, `confirm` asks the user about a write, and `server`
//! forwards what passes. `launch` starts a proxy as a process of its own, which runs `serve` and
//! ends as `lifetime` says. `redirect` makes an existing copy lead to a new proxy.

mod confirm;
mod handle;
mod keys;
mod launch;
mod lifetime;
mod policy;
mod redirect;
pub mod refusals;
mod serve;
mod server;
mod status;
mod upstream;

pub use handle::ProxyHandle;
pub use launch::{Authentication, StartedProxy, start};
pub use policy::Catalog;
pub use serve::serve;
