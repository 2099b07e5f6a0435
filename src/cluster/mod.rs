//! A small Kubernetes API client, and what can be told about a context without one.

mod client;
mod connection;
mod error;
pub mod expiry;
mod identity;
mod inspect;
mod lists;
pub mod plugin;
mod runtime;
mod settings;
mod transport;
mod unverified;

pub use client::{Client, parse};
pub use connection::Connection;
pub use error::{Error, Silence};
pub use inspect::{Finding, Severity, contradictions, inspect};
pub use runtime::runtime;
pub use settings::{Settings, Terminal};
pub use transport::Route;
pub use unverified::{fetch_certificates, try_connect};
