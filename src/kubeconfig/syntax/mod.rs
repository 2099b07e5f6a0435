//! From bytes to a tree of values, and back: encodings, YAML and its common slips.

pub(super) mod decode;
mod emit;
pub(super) mod outline;
pub(super) mod repair;
pub(super) mod scalar;
pub(super) mod yaml;
