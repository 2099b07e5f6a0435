//! Talking to clusters.

mod agreeing;
mod checking;
mod connecting;
#[cfg(target_os = "linux")]
mod names;
mod namespaces;
mod new;
mod pruning;
mod real;
