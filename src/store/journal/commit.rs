//! The one path that changes `store/` and `settings/`.
//!
//! 1. The new and old files are written to a staging folder, which is then renamed to `pending`.
//! 2. The new files are moved into place.
//! 3. `pending` is renamed to the operation's number, which completes the commit.
//!
//! A process that takes the lock and finds `pending` rolls that operation back.

use std::collections::HashSet;
use std::path::Path;

use super::record::{Change, EntryDigests, RECORD, SettingChange};
use crate::digest;
use crate::root::Owned;
use crate::store::{Entry, Kind, Lock, Note, Operation, Result, Summary, Transaction, names};
use crate::system::files::{self, Stamp};

/// What an operation did.
#[derive(Default)]
pub struct Committed {
    /// The IDs of the entries that it added, changed or removed.
    pub changed: HashSet<String>,
    /// The IDs of the entries that had a version shelved: put in the journal, but not in the store.
    pub shelved: HashSet<String>,
    pub has_settings: bool,
}

impl Committed {
    pub fn is_empty(&self) -> bool {
        self.changed.is_empty() && self.shelved.is_empty() && !self.has_settings
    }
}

/// One file of an operation. Its folder in the journal has `old-<name>` and `new-<name>`.
struct FileChange {
    name: String,
    target: Owned,
    existed: bool,
    exists: bool,
}

impl Transaction<'_> {
    pub fn is_idle(&self) -> bool {
        self.changes.is_empty() && self.shelved.is_empty() && self.settings.is_empty()
    }

    /// If this returns an error, the store is unchanged. A failure after the commit is a warning.
    pub fn commit(mut self, kind: Kind, description: &str) -> Result<Committed> {
        if !matches!(kind, Kind::Undo(_)) {
            self.add_due_labels()?;
        }
        let store = self.store();
        if store.dry_run || self.is_idle() && !matches!(kind, Kind::Undo(_)) {
            return Ok(Committed::default());
        }
        let removed = self.removed_entries();
        store.note_removed(&removed)?;
        self.move_duplicates_aside()?;
        let mut operation = Operation::new(kind, description);
        if let Err(error) = self.stage_all(&mut operation) {
            let _ = self.lock.clear_staging();
            return Err(error);
        }
        if let Err(error) = self.lock.apply(&operation) {
            let _ = self.lock.roll_back();
            return Err(error);
        }
        (store.report)(Note::Detail(format!("journalled: {description}")));
        if let Err(error) = self.finish_commit(&operation) {
            store.warn(error);
        }
        let put = self.changes.values().flatten().map(|entry| entry.id.clone());
        Ok(Committed {
            changed: put.chain(removed.iter().map(|entry| entry.id.clone())).collect(),
            shelved: self.shelved.iter().map(|entry| entry.id.clone()).collect(),
            has_settings: !self.settings.is_empty(),
        })
    }

    fn removed_entries(&self) -> Vec<&Summary> {
        let kept: HashSet<_> = self.changes.values().flatten().map(|entry| &entry.id).collect();
        let old = self.changes.keys().filter_map(|name| self.index.by_name(name));
        old.filter(|old| !kept.contains(&old.id)).collect()
    }

    /// Moves a removed entry's duplicate files out of the store. One of them would otherwise take the
    /// entry's place, with an old credential.
    fn move_duplicates_aside(&self) -> Result<()> {
        let store = self.store();
        for duplicate in &self.index.duplicates {
            let first =
                self.index.by_name(&duplicate.name).or_else(|| self.index.by_id(&duplicate.id));
            let is_leaving = |first: &Summary| matches!(self.changes.get(&first.name), Some(None));
            if first.is_some_and(is_leaving) {
                let path = store.move_aside(&store.root().entries().join(&duplicate.file))?;
                store.warn(format!(
                    "moved {} out of the store, to {}",
                    duplicate.file,
                    path.display()
                ));
            }
        }
        Ok(())
    }

    fn stage_all(&self, operation: &mut Operation) -> Result<()> {
        let staging = self.lock.clear_staging()?;
        files::create_folder(&self.store().root().entries())?;

        files::create_folder(&staging)?;
        for (name, entry) in &self.changes {
            operation.changes.push(self.stage_entry(&staging, name, entry.as_ref())?);
        }
        for (name, content) in &self.settings {
            operation.settings.push(self.stage_setting(&staging, name, content.as_deref())?);
        }
        for (number, entry) in self.shelved.iter().enumerate() {
            let path = staging.join(format!("shelved-{number}.yaml"));
            files::create(&path, entry.to_yaml().as_bytes())?;
            operation.shelved.push(entry.reference());
        }
        files::create(&staging.join(RECORD), serde_json::json!(operation).to_string().as_bytes())?;
        files::sync_folder(&staging)?;
        Ok(files::rename(&staging, &self.store().root().pending_operation())?)
    }

    fn stage_entry(&self, staging: &Path, name: &str, entry: Option<&Entry>) -> Result<Change> {
        let folder = self.store().root().entries();
        let stored = self.index.by_name(name);
        let file = match stored {
            Some(old) => old.file.clone(),
            None => free_file(&folder, name)?,
        };
        let old = stored.map(|_| files::read(&folder.join(&file))).transpose()?.flatten();
        let new = entry.map(Entry::to_yaml);
        stage(staging, &file, old.as_deref(), new.as_ref().map(String::as_bytes))?;
        Ok(Change {
            name: name.into(),
            file,
            existed: old.is_some(),
            was_refreshed: old.is_some() && stored.is_some_and(|old| old.refreshed_from.is_some()),
            after: entry.map(EntryDigests::of),
        })
    }

    fn stage_setting(
        &self,
        staging: &Path,
        name: &str,
        new: Option<&[u8]>,
    ) -> Result<SettingChange> {
        let path = self.store().setting_path(name);
        files::create_folder(files::folder_of(&path))?;
        let old = files::read(&path)?;
        stage(staging, &format!("{name}.json"), old.as_deref(), new)?;
        Ok(SettingChange { name: name.into(), existed: old.is_some(), exists: new.is_some() })
    }

    fn finish_commit(&self, operation: &Operation) -> Result<()> {
        let store = self.store();
        let written = operation.changes.iter().filter_map(|change| {
            let entry = self.changes.get(&change.name)?.as_ref()?;
            let stamp = Stamp::at(&store.root().entries().join(&change.file))?.cacheable();
            Some(Summary { file: change.file.clone(), stamp, ..Summary::of(entry) })
        });
        store.reindex(written.collect())?;
        files::sync(&store.root().journal())?;
        self.lock.trim_journal()
    }
}

fn stage(staging: &Path, file: &str, old: Option<&[u8]>, new: Option<&[u8]>) -> Result<()> {
    if let Some(old) = old {
        files::create(&staging.join(format!("old-{file}")), old)?;
    }
    if let Some(new) = new {
        files::create(&staging.join(format!("new-{file}")), new)?;
    }
    Ok(())
}

/// A damaged or hand-renamed file may stand where the entry belongs; it is left alone.
fn free_file(folder: &Path, name: &str) -> Result<String> {
    let usual = names::file_name(name);
    if files::exists(&folder.join(&usual))? {
        return Ok(format!("{}~{}.yaml", names::slug(name), digest::random()));
    }
    Ok(usual)
}

impl Lock<'_> {
    fn moves(&self, operation: &Operation) -> Vec<FileChange> {
        let entries = operation.changes.iter().map(|change| FileChange {
            name: change.file.clone(),
            target: self.store.root().entries().child(&change.file),
            existed: change.existed,
            exists: change.after.is_some(),
        });
        let settings = operation.settings.iter().map(|change| FileChange {
            name: format!("{}.json", change.name),
            target: self.store.setting_path(&change.name),
            existed: change.existed,
            exists: change.exists,
        });
        entries.chain(settings).collect()
    }

    fn apply(&self, operation: &Operation) -> Result<()> {
        let pending = self.store.root().pending_operation();
        files::sync(&self.store.root().journal())?;
        for FileChange { name, target, exists, .. } in self.moves(operation) {
            if exists {
                files::rename(&pending.join(format!("new-{name}")), &target)?;
            } else {
                target.remove()?;
            }
        }
        self.sync_folders(operation)?;
        Ok(files::rename(&pending, &self.next_in_journal(operation.kind)?)?)
    }

    fn sync_folders(&self, operation: &Operation) -> Result<()> {
        if !operation.settings.is_empty() {
            files::sync(&self.store.root().settings())?;
        }
        Ok(files::sync(&self.store.root().entries())?)
    }

    /// Rolls back the pending operation, if there is one. This is safe to interrupt and repeat.
    pub(in crate::store) fn roll_back(&self) -> Result<()> {
        let pending = self.store.root().pending_operation();
        if !files::exists(&pending)? {
            return Ok(());
        }
        let operation = Operation::read(&pending, 0)?;
        for FileChange { name, target, existed, .. } in self.moves(&operation) {
            if files::exists(&pending.join(format!("new-{name}")))? {
                continue;
            }
            if existed {
                put_back(&pending.join(format!("old-{name}")), &target)?;
            } else {
                target.remove()?;
            }
        }
        self.sync_folders(&operation)?;
        self.discard(&pending)
    }
}

/// Restores the old file. If the target was never replaced, this does nothing, since its folder may
/// be read-only.
fn put_back(old: &Path, target: &Path) -> files::Result<()> {
    match files::read(old)? {
        Some(content) if files::read(target)?.as_ref() != Some(&content) => {
            files::rename(old, target)
        }
        _ => Ok(()),
    }
}
