//! What commands need in order to find entries and pick them.

use anyhow::Result;

pub use super::entry_picker::pick;
pub use super::entry_view::{EntryView, views};
use crate::active::stable;
pub use crate::manage::lookup::*;
pub use crate::manage::namespaces::or_default;
use crate::store::Store;
use crate::{text, ui};

/// The entries that a file of the whole store leaves out, because they need a proxy.
pub fn guarded_names(store: &Store) -> Result<Vec<String>> {
    let index = store.index()?;
    let left_out = index.entries.iter().filter(|entry| !stable::may_hold(&entry.labels));
    Ok(left_out.map(|entry| entry.name.to_string()).collect())
}

pub fn tell_of_guarded(store: &Store, next_step: &str) -> Result<()> {
    let names = guarded_names(store)?;
    if !names.is_empty() {
        ui::status(format_args!(
            "The file leaves out {}: a plain kubeconfig cannot enforce the label confirm-writes or \
             read-only. {next_step}",
            text::some_of(names)
        ));
    }
    Ok(())
}
