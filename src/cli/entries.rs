//! What commands need in order to find entries and pick them.

use anyhow::Result;

pub use super::entry_picker::pick;
pub use super::entry_view::{EntryView, views};
use crate::active::stable;
pub use crate::manage::lookup::*;
pub use crate::manage::namespaces::or_default;
use crate::shell::check_out::Request;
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

/// kubectl gives every plugin the same variables, and they may decide whom it logs in.
pub fn warn_of_unset_variables(request: &Request) {
    let is_affected = |other: &&Request| {
        other.context.plugin().is_some()
            && other.guards.policy.is_none()
            && other.entry.variables != request.entry.variables
    };
    for other in request.with.iter().filter(is_affected) {
        ui::warn(format_args!(
            "the plugin of '{0}' runs with the variables of '{1}', not its own; \
             to pin them, put them in the plugin's `env` with `kbs edit {2}`",
            other.entry.name(),
            request.entry.name(),
            crate::text::shell_word(other.entry.name())
        ));
    }
}
