//! HTTP to one server, by Go's rules for addresses, proxies and TLS. It knows nothing of users.
//! Start with `Transport` in `http.rs`.

mod chain;
mod connector;
mod crypto;
mod dial;
mod failure;
mod http;
mod proxy;
mod resolve;
mod stream;
mod tls;
mod verify;

pub use connector::Route;
pub use crypto::crypto_provider;
pub use http::{Transport, read_body};
pub use proxy::{BasicAuth, Proxy};
pub use tls::{KeyPair, uses_tls};
pub use verify::Verifier;
