//! The root: the folder in which kbs keeps everything, and the only place where it deletes freely.
//!
//! `open` decides whether a folder is a root, and `layout` names each file in one. Those names are
//! [`Owned`] paths, and deleting a file needs one. Start with `layout`.

mod layout;
mod open;
mod owned;
mod released;

pub use layout::{Cache, Location};
pub use open::Root;
pub use owned::Owned;
