//! What commands need in order to find entries and pick them.

use anyhow::Result;

pub use super::entry_picker::pick;
pub use super::entry_view::{EntryView, views};
use crate::active::stable;
pub use crate::manage::lookup::*;
pub use crate::manage::namespaces::or_default;
use crate::store::Store;
use crate::ui;

/// Names the entries that a file of the whole store leaves out, because they need a proxy.
pub fn tell_of_guarded(store: &Store) -> Result<()> {
    let index = store.index()?;
    let left_out = index.entries.iter().filter(|entry| !stable::may_hold(&entry.labels));
    let names: Vec<_> = left_out.map(|entry| &entry.name).collect();
    if !names.is_empty() {
        ui::status(format_args!(
            "Left out what is labelled confirm-writes or read-only: {}",
            crate::text::some_of(names)
        ));
    }
    Ok(())
}
