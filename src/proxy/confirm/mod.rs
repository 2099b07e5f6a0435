//! Asking the user before a write. Start with `writes`.
//!
//! `command` finds the foreground command that sent a request, `question` words the question, and
//! `terminal` asks it.

mod command;
mod question;
mod terminal;
mod writes;

pub use question::Question;
pub use writes::{Client, Confirmations, Declined};
