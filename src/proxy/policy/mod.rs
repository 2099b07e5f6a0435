//! Which requests the proxy lets through. Start with `judge`.

pub mod body;
mod discovery;
mod dry_run;
#[cfg(test)]
mod fuzz;
pub mod headers;
pub mod helm;
mod judge;
pub mod request;
pub mod reviews;

pub use discovery::Catalog;
pub use judge::{Condition, Refusal, Verdict, judge};
