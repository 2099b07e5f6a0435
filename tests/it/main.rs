//! kbs as its users meet it: the real binary, in a temporary home with a cleared environment.
//!
//! Tests that need other programs are ignored by plain `cargo test`; `scripts/test` runs them all.

mod clusters;
mod discovery;
mod faults;
mod formats;
mod guards;
mod help;
mod importing;
mod installing;
mod interruptions;
mod managing;
mod manual;
mod merging;
mod model;
mod moving_in;
mod other_programs;
mod ownership;
mod reading;
mod shells;
mod short_names;
mod sources;
mod support;
mod targets;
mod token_cache;
mod undoing;
mod write_back;
