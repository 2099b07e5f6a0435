//! Setting and clearing the default entry, which new terminals start on.

use anyhow::Result;

use super::lookup;
use crate::active;
use crate::failure::fail;
use crate::store::{Kind, Reference, Store, labels};

pub fn choose(store: &Store, entry: &Reference) -> Result<()> {
    let lock = active::change(store)?;
    let entry = lookup::reload(store, entry)?;
    if labels::is_protected(&entry.labels) {
        return Err(fail(
            format!("'{}' is protected, so no terminal may start on it", entry.name()),
            "choose another entry, or remove its label protected",
        ));
    }
    let mut transaction = lock.begin()?;
    transaction.set_default_entry(Some(entry.reference()))?;
    Ok(active::commit(transaction, Kind::Change, &format!("default {}", entry.name()))?)
}

pub fn forget(store: &Store) -> Result<()> {
    let lock = active::change(store)?;
    if store.default_entry().is_ok_and(|default| default.is_none()) {
        return Ok(());
    }
    let mut transaction = lock.begin()?;
    transaction.set_default_entry(None)?;
    Ok(active::commit(transaction, Kind::Change, "default --unset")?)
}
