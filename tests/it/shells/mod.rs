//! Switching, and the shells that are switched.

mod beside;
mod executing;
mod lifetime;
mod no_entry;
mod nushell;
mod picking;
mod prompting;
mod scenarios;
mod shorthand;
mod starting;
mod switching;
mod terminal;
