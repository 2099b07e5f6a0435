//! Guards: what stands between a user and a cluster.

mod rules;

pub use rules::{Denied, Rules};
