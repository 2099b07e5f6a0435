//! A small Kubernetes API client that connects as kubectl does, and the checks of a context that
//! need no network.
//!
//! Start at `client`. It sends requests through a `connection`, which gets its credential from
//! `identity` and `plugin`, and its sockets from `transport`. The offline checks are in `inspect`.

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
pub use error::{Error, NetworkFailure};
pub use inspect::{Finding, Severity, inspect, validation_errors};
pub use runtime::runtime;
pub use settings::{Settings, Terminal};
pub use transport::{Route, crypto_provider};
pub use unverified::{fetch_certificates, try_connect};
