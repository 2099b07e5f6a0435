//! Renaming an entry. Working copies and state refer to its ID, so they need no change.

use anyhow::Result;

use super::lookup;
use crate::active;
use crate::store::{Kind, Reference, Store};

/// Returns the old name.
pub fn rename(store: &Store, entry: &Reference, new: &str) -> Result<String> {
    let lock = active::change(store)?;
    let mut transaction = lock.begin()?;
    let mut entry = lookup::reload(store, entry)?;
    lookup::require_free(store, new)?;
    let old = entry.name().to_owned();
    transaction.remove(&old);
    entry.context.set_name(new);
    transaction.put(entry);
    active::commit(transaction, Kind::Change, &format!("rename {old} to {new}"))?;
    Ok(old)
}
