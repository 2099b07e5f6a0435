//! Everything that kbs shows on a terminal: messages, questions, tables, the picker and progress.
//!
//! Start with `messages.rs`, which every command uses, and `picker/mod.rs`.

mod messages;
pub mod picker;
pub mod progress;
pub mod table;

pub use messages::*;
