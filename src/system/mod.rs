//! The operating system: files, child processes, the clock and environment variables.
//!
//! Start with `files.rs`, which writes every file. `child/` starts every other program, and
//! `platform/` holds all that differs between Linux and macOS.

pub mod child;
pub mod clock;
pub mod environment;
pub mod files;
pub mod in_place;
pub mod parallel;
pub mod platform;
