//! The token cache, which keeps the replies of credential plugins.
//!
//! `cached_plugin` makes a working copy run kbs in its plugin's place, and `serve` is what kbs then
//! does.

mod cached_plugin;
mod key;
mod serve;

pub use cached_plugin::CachedPlugin;
pub use serve::{answer, remove};
