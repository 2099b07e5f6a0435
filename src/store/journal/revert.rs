//! Undoing an operation, and bringing back what one replaced.

use std::collections::{HashMap, HashSet};

use super::record::EntryDigests;
use crate::store::{Entry, Kind, Operation, Reference, RenewedEntries, Result, Transaction};

/// What reverting does, by entry name.
#[derive(Default, PartialEq)]
pub struct RevertSummary {
    /// Entries that had been removed.
    pub restored: Vec<String>,
    /// Entries that it returns to an earlier version.
    pub reverted: Vec<String>,
    pub removed: Vec<String>,
    /// Newer entries that it overwrites or removes.
    pub conflicts: Vec<String>,
    /// Entries that keep a credential which was refreshed since.
    pub kept_credentials: Vec<String>,
    /// The settings that it puts back.
    pub settings: Vec<String>,
}

impl Operation {
    /// The index in `journal`, which is newest first, of the operation that `undo` reverts next.
    pub fn next_to_undo(journal: &[Self]) -> Option<usize> {
        let mut undone = HashSet::new();
        journal.iter().position(|operation| match operation.kind {
            Kind::Undo(number) => {
                undone.insert(number);
                false
            }
            Kind::Refresh => false,
            Kind::Change | Kind::Automatic => !undone.contains(&operation.number),
        })
    }

    fn outcomes(&self) -> HashMap<&str, &EntryDigests> {
        let outcomes = self.changes.iter().filter_map(|change| change.after.as_ref());
        outcomes.map(|after| (&*after.id, after)).collect()
    }
}

/// A version of an entry that is about to come back.
struct OldVersion {
    entry: Entry,
    /// The user asked for its credential, and not only for its settings.
    replaces_credential: bool,
}

impl Transaction<'_> {
    /// Removes what `journal[at]` added and brings back what it replaced.
    pub fn undo(&mut self, journal: &[Operation], at: usize) -> Result<RevertSummary> {
        let operation = &journal[at];
        let mut reversal = RevertSummary::default();
        let replaced = operation.replaced()?;
        let old: HashSet<_> = replaced.iter().map(|entry| &entry.id).collect();
        for change in &operation.changes {
            let Some(after) = change.after.as_ref().filter(|after| !old.contains(&after.id)) else {
                continue;
            };
            let added = Reference::stored(&after.id, &change.name);
            if let Some(entry) = self.follow(&added)? {
                if has_changed(&entry, Some(after)) {
                    reversal.conflicts.push(entry.name().into());
                }
                self.remove(entry.name());
                reversal.removed.push(entry.name().into());
            }
        }
        for setting in &operation.settings {
            self.settings.insert(setting.name.clone(), operation.old_setting(&setting.name)?);
            reversal.settings.push(setting.name.clone());
        }
        let renewed_entries = RenewedEntries::among(self.store(), &journal[..at])?;
        let old_versions = with_newest_credentials(replaced, &renewed_entries, &mut reversal);
        self.bring_back(old_versions, operation, reversal)
    }

    /// Brings back what `journal[at]` replaced or shelved, and removes nothing.
    pub fn restore(&mut self, journal: &[Operation], at: usize) -> Result<RevertSummary> {
        let operation = &journal[at];
        let mut reversal = RevertSummary::default();
        let renewed_entries = RenewedEntries::among(self.store(), &journal[..at])?;
        let shelved = operation.shelved_entries()?;
        let mut replaced = operation.replaced()?;
        replaced.retain(|entry| shelved.iter().all(|other| other.id != entry.id));
        let as_it_was = |entry| OldVersion { entry, replaces_credential: true };
        let takes_back_a_refresh = operation.kind == Kind::Refresh && shelved.is_empty();
        let outcomes = operation.outcomes();
        // Only the entries whose credential the refresh replaced get their old credential back.
        let (renewed, others): (Vec<_>, Vec<_>) = replaced.into_iter().partition(|old| {
            let after = outcomes.get(&*old.id);
            takes_back_a_refresh && after.is_none_or(|after| after.credential != old.fingerprint())
        });
        let mut old_versions = with_newest_credentials(others, &renewed_entries, &mut reversal);
        old_versions.extend(renewed.into_iter().map(as_it_was));
        let winners: HashSet<_> =
            outcomes.values().map(|after| after.credential.as_str()).collect();
        for entry in shelved {
            let mut fresh = entry.clone();
            if renewed_entries.update_secrets_of_loser(&mut fresh)
                && !winners.contains(&*fresh.fingerprint())
            {
                reversal.kept_credentials.push(fresh.name().into());
                old_versions.push(as_it_was(fresh));
            } else {
                old_versions.push(as_it_was(entry));
            }
        }
        self.bring_back(old_versions, operation, reversal)
    }

    fn bring_back(
        &mut self,
        old_versions: Vec<OldVersion>,
        operation: &Operation,
        mut reversal: RevertSummary,
    ) -> Result<RevertSummary> {
        let outcomes = operation.outcomes();
        for OldVersion { entry, replaces_credential } in old_versions {
            if let Some(current) = self.follow(&entry.reference())? {
                if current.to_yaml() == entry.to_yaml() {
                    continue;
                }
                let loses_credential =
                    replaces_credential && current.fingerprint() != entry.fingerprint();
                if loses_credential || has_changed(&current, outcomes.get(&*entry.id).copied()) {
                    reversal.conflicts.push(current.name().into());
                }
                self.remove(current.name());
                reversal.reverted.push(entry.name().into());
            } else {
                reversal.restored.push(entry.name().into());
            }
            if self.has(entry.name()) {
                reversal.conflicts.push(entry.name().into());
            }
            self.put(entry);
        }
        Ok(reversal)
    }
}

/// Gives each old entry the newest renewal of its credential. That may be in the entry's current
/// version, in a version shelved after its removal, or in another entry with the same login.
fn with_newest_credentials(
    entries: Vec<Entry>,
    renewed_entries: &RenewedEntries,
    reversal: &mut RevertSummary,
) -> Vec<OldVersion> {
    let mut old_versions = Vec::new();
    for mut entry in entries {
        let old = entry.context.credential();
        renewed_entries.update_secrets_of_old_version(&mut entry);
        if !entry.holds(&old) {
            reversal.kept_credentials.push(entry.name().into());
        }
        old_versions.push(OldVersion { entry, replaces_credential: false });
    }
    old_versions
}

/// Whether the entry is no longer as an operation left it. A refresh does not count.
fn has_changed(entry: &Entry, after: Option<&EntryDigests>) -> bool {
    let now = EntryDigests::of(entry);
    after.is_none_or(|after| {
        after.settings != now.settings
            || after.credential != now.credential && entry.refreshed.is_none()
    })
}
