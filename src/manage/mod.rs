//! The rules of the commands that find, change and export entries, without argument parsing.
//!
//! Start with `lookup.rs`, which turns names and globs into entries. Each other file serves the
//! command of its name.

pub mod edit;
pub mod env;
pub mod export;
pub mod label;
pub mod lookup;
mod merge;
pub mod namespaces;
pub mod rename;
pub mod revert;
pub mod unstored;

pub use merge::merge;
