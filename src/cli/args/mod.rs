//! The arguments that several commands share.

mod access;
mod extra_contexts;
mod flags;
mod parsers;

pub use access::AccessArgs;
pub use extra_contexts::ExtraContextArgs;
pub use flags::*;
pub use parsers::*;
