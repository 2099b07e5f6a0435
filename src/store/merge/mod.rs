//! The one three-way merge. It decides what a changed context means for its entry, wherever the
//! change was made.
//!
//! The merge compares three [`Versions`]: the base (what the file said last time), the incoming
//! context (what it says now) and the stored entry. [`events`] is pure, and names what happened.
//! All that differs between working copies, the link, watched files, import, sync and discovery is
//! in a [`MergePolicy`].
//!
//! Start with `policy.rs` and `event.rs`. `file.rs` looks at a whole file, with `new_contexts.rs`, and
//! `three_way.rs` at one context's fields. `apply.rs` applies a change in a transaction, and
//! `source.rs` does so for a source, whose base comes from the entry's [`Baseline`].

mod apply;
mod baseline;
mod event;
mod file;
mod new_contexts;
mod outcome;
mod policy;
mod source;
mod three_way;

pub use baseline::{Baseline, Parts, common_fields, search};
pub use event::{Change, Event, Side, Versions};
pub use file::{MergeInputs, events, is_renamed};
pub use outcome::{Outcome, Status};
pub use policy::{MergePolicy, Sharing};
pub use source::{Incoming, SourceChanges};
pub use three_way::has_changes;
