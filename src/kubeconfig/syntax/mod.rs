//! From bytes to a tree of values, and back: encodings, YAML, and repairs of pasted text.

pub(super) mod decode;
mod emit;
pub(super) mod outline;
pub(super) mod repair;
pub(super) mod scalar;
pub(super) mod yaml;
