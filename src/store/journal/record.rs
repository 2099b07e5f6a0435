//! The record of operations, each in a folder with the files that it replaced.

use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::root::Owned;
use crate::store::entry::FORMAT;
use crate::store::{Entry, Error, Lock, Reference, Result, Store};
use crate::system::files;
use crate::text;

pub const RECORD: &str = "operation.json";
/// Starts the name of a folder that is not yet, or no longer, part of the journal.
const STAGING: &str = "staging";
/// How many operations are kept: this many of the user's, and as many routine ones.
const MAX_OPERATIONS: usize = 100;
const MAX_AGE: Duration = Duration::from_secs(90 * 24 * 60 * 60);

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// Asked for by the user.
    Change,
    /// Took back the operation with this number.
    Undo(u64),
    /// Came from a watched source or a working copy.
    Automatic,
    /// Changed only credentials, which came from a working copy. `undo` skips it.
    Refresh,
}

#[derive(Serialize, Deserialize)]
pub struct Operation {
    version: u32,
    #[serde(skip)]
    pub number: u64,
    #[serde(skip)]
    folder: PathBuf,
    pub kind: Kind,
    /// Seconds since 1970.
    pub time: i64,
    pub description: String,
    pub(super) changes: Vec<Change>,
    pub(super) shelved: Vec<Reference>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) settings: Vec<SettingChange>,
}

#[derive(Serialize, Deserialize)]
pub struct SettingChange {
    pub name: String,
    pub existed: bool,
    pub exists: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Change {
    pub name: String,
    pub file: String,
    pub existed: bool,
    /// The old file has a renewed credential, which may be the newest of its login.
    #[serde(default)]
    pub was_refreshed: bool,
    pub after: Option<EntryDigests>,
}

/// Digests of an entry as an operation left it, which show whether the entry has changed since.
#[derive(PartialEq, Serialize, Deserialize)]
pub struct EntryDigests {
    pub id: String,
    pub settings: String,
    pub credential: String,
}

impl EntryDigests {
    pub fn of(entry: &Entry) -> Self {
        Self {
            id: entry.id.clone(),
            settings: entry.settings_digest(),
            credential: entry.fingerprint(),
        }
    }
}

impl Operation {
    pub(super) fn new(kind: Kind, description: &str) -> Self {
        Self {
            version: FORMAT,
            number: 0,
            folder: PathBuf::new(),
            kind,
            time: Timestamp::now().as_second(),
            description: description.into(),
            changes: Vec::new(),
            shelved: Vec::new(),
            settings: Vec::new(),
        }
    }

    pub(super) fn read(folder: &Path, number: u64) -> Result<Self> {
        let path = folder.join(RECORD);
        let damaged = |cause: &str| Error::Damaged { path: path.clone(), cause: cause.into() };
        let bytes = files::read(&path)?.ok_or_else(|| damaged("it is missing"))?;
        let json: serde_json::Value = serde_json::from_slice(&bytes).unwrap_or_default();
        if json["version"].as_u64().is_some_and(|version| version > FORMAT.into()) {
            return Err(Error::Newer(path));
        }
        let operation = Self::deserialize(json).map_err(|_| damaged("it is no journal record"))?;
        Ok(Self { number, folder: folder.into(), ..operation })
    }

    /// Whether `restore` would have anything to bring back.
    pub fn holds_entries(&self) -> bool {
        !self.shelved.is_empty() || self.changes.iter().any(|change| change.existed)
    }

    /// The entries as they were before this operation.
    pub(super) fn replaced(&self) -> Result<Vec<Entry>> {
        let old = self.changes.iter().filter(|change| change.existed);
        old.map(|change| self.entry(&format!("old-{}", change.file))).collect()
    }

    pub(super) fn shelved_entries(&self) -> Result<Vec<Entry>> {
        (0..self.shelved.len()).map(|n| self.entry(&format!("shelved-{n}.yaml"))).collect()
    }

    /// The shelved and replaced entries whose credential had been renewed.
    pub(in crate::store) fn refreshed_entries(&self) -> Result<Vec<Entry>> {
        let mut entries = self.shelved_entries()?;
        for change in self.changes.iter().filter(|change| change.was_refreshed) {
            entries.push(self.entry(&format!("old-{}", change.file))?);
        }
        entries.retain(|entry| entry.refreshed.is_some());
        Ok(entries)
    }

    /// The version of an entry that it shelved or replaced.
    fn version_of(&self, wanted: &Reference) -> Result<Option<Entry>> {
        if let Some(number) = self.shelved.iter().rposition(|entry| entry.id == wanted.id) {
            return self.entry(&format!("shelved-{number}.yaml")).map(Some);
        }
        let change =
            self.changes.iter().find(|change| change.existed && change.name == wanted.name);
        let old = change.map(|change| self.entry(&format!("old-{}", change.file))).transpose()?;
        Ok(old.filter(|entry| entry.id == wanted.id))
    }

    /// What a setting held before this operation.
    pub(super) fn old_setting(&self, name: &str) -> Result<Option<Vec<u8>>> {
        Ok(files::read(&self.folder.join(format!("old-{name}.json")))?)
    }

    fn entry(&self, file: &str) -> Result<Entry> {
        let path = self.folder.join(file);
        Entry::read(&path)?.ok_or(Error::Damaged { path, cause: "it is missing".into() })
    }
}

impl Store {
    /// The newest first.
    pub fn operations(&self) -> Result<Vec<Operation>> {
        let mut operations = Vec::new();
        for (number, folder) in self.journal_folders()? {
            match Operation::read(&folder, number) {
                Ok(operation) => operations.push(operation),
                Err(error @ Error::Damaged { .. }) => self.warn(error),
                Err(error) => return Err(error),
            }
        }
        Ok(operations)
    }

    /// The journal's latest version of an entry that has been removed.
    pub fn last_version(&self, entry: &Reference) -> Result<Option<Entry>> {
        for operation in self.operations()? {
            match operation.version_of(entry) {
                Ok(None) | Err(Error::Damaged { .. }) => {}
                found => return found,
            }
        }
        Ok(None)
    }

    /// The folders that hold the record of an operation, with their numbers, the newest first.
    fn journal_folders(&self) -> Result<Vec<(u64, Owned)>> {
        let mut folders = Vec::new();
        for folder in self.root().journal().folders(|name| number_of(name).is_some())? {
            if files::exists(&folder.child(RECORD))? {
                folders.extend(number_of(folder.name()).map(|number| (number, folder)));
            }
        }
        folders.sort_by(|a, b| b.cmp(a));
        Ok(folders)
    }
}

impl Lock<'_> {
    pub(super) fn next_in_journal(&self, kind: Kind) -> Result<PathBuf> {
        let taken = files::list(&self.store.root().journal())?;
        let last = taken.iter().filter_map(|path| number_of(path.file_name()?.to_str()?)).max();
        let number = last.unwrap_or(0).saturating_add(1);
        let class =
            if matches!(kind, Kind::Automatic | Kind::Refresh) { "routine" } else { "change" };
        Ok(self.store.root().journal().join(format!("{number}.{class}")))
    }

    /// Deletes old operations. Automatic ones are counted separately, so that they never push one of
    /// the user's out of the journal.
    pub(super) fn trim_journal(&self) -> Result<()> {
        let mut counts = [0, 0];
        for (_, folder) in self.store.journal_folders()? {
            let count = &mut counts[usize::from(folder.extension() == Some("routine".as_ref()))];
            *count += 1;
            let age = files::modified(&folder).and_then(|time| time.elapsed().ok());
            if *count > MAX_OPERATIONS || age.is_some_and(|age| age > MAX_AGE) {
                self.discard(&folder)?;
            }
        }
        Ok(())
    }

    /// Deletes an operation. If that is interrupted, no half of it is left in the journal.
    pub(super) fn discard(&self, folder: &Owned) -> Result<()> {
        if folder.files(is_operations_file)?.len() < files::list(folder)?.len() {
            // Another program's file has to stay where it is. Without its record, the folder is
            // no operation.
            folder.child(RECORD).remove()?;
            folder.remove_folder(is_operations_file)?;
            return Ok(());
        }
        files::rename(folder, &self.clear_staging()?)?;
        self.clear_staging().map(drop)
    }

    /// Deletes what an interrupted command had staged, and returns a free path to stage at.
    pub fn clear_staging(&self) -> Result<Owned> {
        for name in text::numbered(STAGING) {
            let folder = self.store.root().journal().child(&name);
            if !files::exists(&folder)? || folder.remove_folder(is_operations_file)? {
                return Ok(folder);
            }
        }
        unreachable!("numbers do not run out")
    }

    pub fn clear_journal(&self) -> Result<()> {
        for (_, folder) in self.store.journal_folders()? {
            self.discard(&folder)?;
        }
        self.clear_staging()?;
        self.store.root().journal().remove_folder(|_| false)?;
        Ok(())
    }
}

/// The number in a folder name such as `7.change` or `7.routine`.
fn number_of(name: &str) -> Option<u64> {
    name.strip_suffix(".change").or_else(|| name.strip_suffix(".routine"))?.parse().ok()
}

fn is_operations_file(name: &str) -> bool {
    let is_version = ["old-", "new-", "shelved-"].iter().any(|start| name.starts_with(start));
    name == RECORD || is_version && (name.ends_with(".yaml") || name.ends_with(".json"))
}
