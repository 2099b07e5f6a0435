//! The operating system: files, processes and variables. Knows nothing of kubeconfigs.

pub mod child;
pub mod clock;
pub mod environment;
pub mod files;
pub mod parallel;
pub mod platform;
