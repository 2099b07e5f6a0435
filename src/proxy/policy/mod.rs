//! Which requests the proxy lets through. Start with `rules`.

mod discovery;
#[cfg(test)]
mod fuzz;
pub mod headers;
pub mod request;
pub mod rules;

pub use discovery::Catalog;
