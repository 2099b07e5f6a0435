//! What commands need in order to find entries and pick them.

use anyhow::Result;

pub use super::entry_picker::pick;
pub use super::entry_view::{EntryView, views};
use crate::active::stable;
pub use crate::manage::lookup::*;
pub use crate::manage::namespaces::or_default;
use crate::store::Store;
use crate::ui;

/// For a file of the whole store.
pub fn tell_of_read_only(store: &Store) -> Result<()> {
    let index = store.index()?;
    let left_out = index.entries.iter().filter(|entry| !stable::may_hold(&entry.labels));
    let names: Vec<_> = left_out.map(|entry| &entry.name).collect();
    if !names.is_empty() {
        ui::status(format_args!(
            "Left out what is labelled read-only: {}",
            crate::text::some_of(names)
        ));
    }
    Ok(())
}
