//! Finding entries: by name, by pattern, and all of them through a cached index.

mod index;
mod lookup;
mod picker_cache;
mod scan;
mod target;

pub use target::Target;
