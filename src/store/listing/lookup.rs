//! Reading entries, by name or by reference.

use crate::store::{Entry, Error, Reference, Result, Store, Summary, names};

impl Store {
    /// The entry of exactly this name. It reads one file, unless the entry was renamed by hand.
    pub fn get(&self, name: &str) -> Result<Option<Entry>> {
        match self.read(&names::file_name(name)) {
            Ok(Some(entry)) if entry.name() == name => Ok(Some(entry)),
            direct => match self.index()?.by_name(name) {
                Some(summary) => self.load(summary).map(Some),
                None => direct.map(|_| None),
            },
        }
    }

    /// Like [`Self::get`], but reads only the file that the name leads to, and never the index.
    pub fn get_without_index(&self, name: &str) -> Option<Entry> {
        self.read(&names::file_name(name)).ok()?.filter(|entry| entry.name() == name)
    }

    /// Returns the referenced entry, even if it has been renamed.
    pub fn follow(&self, reference: &Reference) -> Result<Option<Entry>> {
        if reference.is_unstored {
            return Ok(None);
        }
        match self.read(&names::file_name(&reference.name)) {
            Ok(Some(entry)) if entry.id == reference.id => Ok(Some(entry)),
            _ => self.index()?.by_id(&reference.id).map(|summary| self.load(summary)).transpose(),
        }
    }

    /// Whether the file that an entry with this name would have exists and is damaged.
    pub fn has_damaged_file(&self, name: &str) -> Result<bool> {
        match self.read(&names::file_name(name)) {
            Ok(_) => Ok(false),
            Err(Error::Damaged { .. }) => Ok(true),
            Err(error) => Err(error),
        }
    }

    pub fn load(&self, summary: &Summary) -> Result<Entry> {
        let entry = self.read(&summary.file)?.filter(|entry| entry.id == summary.id);
        entry.ok_or_else(|| Error::Vanished(summary.name.clone()))
    }

    pub fn load_all(&self, summaries: &[Summary]) -> Result<Vec<Entry>> {
        summaries.iter().map(|summary| self.load(summary)).collect()
    }

    pub(super) fn read(&self, file: &str) -> Result<Option<Entry>> {
        Entry::read(&self.root().entries().join(file))
    }
}
