//! Renaming an entry. Working copies and state refer to its ID, so they need no change.

use anyhow::Result;

use super::lookup;
use crate::sources::discovery::naming::{self, Location};
use crate::store::names::{self, CloudName};
use crate::store::{Kind, Reference, Store, Summary};
use crate::{active, text};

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

/// Gives each of the entries its short name, if it has one, and returns the old and new names.
/// `rule` turns short names for later entries on or off in the same operation.
pub fn shorten(
    store: &Store,
    entries: &[Summary],
    rule: Option<bool>,
) -> Result<Vec<(String, String)>> {
    let lock = active::change(store)?;
    let mut transaction = lock.begin()?;
    let mut long = Vec::new();
    for summary in entries {
        let entry = lookup::reload(store, &summary.reference())?;
        let short = names::short(&entry.context).filter(|short| short != entry.name());
        long.extend(short.map(|short| (entry, short)));
    }
    let mut renamed = Vec::new();
    for (entry, short) in &long {
        // Entries with the same short name all get a suffix, so that none passes for another.
        let namesakes = long.iter().filter(|(other, name)| name == short && other.id != entry.id);
        let namesakes: Vec<_> = namesakes.map(|(other, _)| location(other.name())).collect();
        let new =
            naming::choose(short, location(entry.name()), &namesakes, |name| transaction.has(name));
        let mut changed = entry.clone();
        changed.context.set_name(&new);
        transaction.remove(entry.name());
        transaction.put(changed);
        renamed.push((entry.name().to_owned(), new));
    }
    if let Some(is_on) = rule {
        transaction.set_short_names(is_on)?;
    }
    let new_names = text::some_of(renamed.iter().map(|(_, new)| new));
    active::commit(transaction, Kind::Change, format!("rename --short {new_names}").trim_end())?;
    Ok(renamed)
}

fn location(name: &str) -> Location<'_> {
    let CloudName { account, region, .. } = CloudName::parse(name).unwrap_or_default();
    Location { account, region, ..Location::default() }
}
