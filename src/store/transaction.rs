//! Changes that are gathered in memory, and then made all together or not at all.

use std::collections::BTreeMap;
use std::rc::Rc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Entry, Error, Index, Lock, Reference, RenewedEntries, Result, Store, Summary};
use crate::root::Owned;
use crate::system::files;

const DEFAULT: &str = "default";
const SHORT_NAMES: &str = "short-names";

pub struct Transaction<'a> {
    pub(super) lock: &'a Lock<'a>,
    pub index: Rc<Index>,
    /// The new entries, by name. `None` removes the entry.
    pub(super) changes: BTreeMap<String, Option<Entry>>,
    /// Versions that go only into the journal, from where `kbs restore` can bring them back.
    pub(super) shelved: Vec<Entry>,
    /// The new content of settings, by name; `None` removes.
    pub(super) settings: BTreeMap<String, Option<Vec<u8>>>,
    /// These two are read when first needed. `renewed_anywhere` includes the journal's versions.
    pub(super) renewed_in_store: Option<RenewedEntries>,
    pub(super) renewed_anywhere: Option<RenewedEntries>,
}

impl Lock<'_> {
    pub fn begin(&self) -> Result<Transaction<'_>> {
        Ok(Transaction {
            lock: self,
            index: self.store.index()?,
            changes: BTreeMap::new(),
            shelved: Vec::new(),
            settings: BTreeMap::new(),
            renewed_in_store: None,
            renewed_anywhere: None,
        })
    }
}

impl<'a> Transaction<'a> {
    pub fn lock(&self) -> &'a Lock<'a> {
        self.lock
    }

    pub fn store(&self) -> &'a Store {
        self.lock.store
    }

    pub fn has(&self, name: &str) -> bool {
        self.changes.get(name).map_or_else(|| self.index.by_name(name).is_some(), Option::is_some)
    }

    pub fn get(&self, name: &str) -> Result<Option<Entry>> {
        match self.changes.get(name) {
            Some(changed) => Ok(changed.clone()),
            None => self.index.by_name(name).map(|summary| self.store().load(summary)).transpose(),
        }
    }

    pub fn follow(&self, Reference { id, name, .. }: &Reference) -> Result<Option<Entry>> {
        let stored = self.index.by_id(id);
        let name = stored.map_or(name, |summary| &summary.name);
        let renamed = || {
            stored?;
            self.changes.values().flatten().find(|entry| entry.id == *id).cloned()
        };
        Ok(self.get(name)?.filter(|entry| entry.id == *id).or_else(renamed))
    }

    /// Adds the entry, or replaces the one of its name.
    pub fn put(&mut self, entry: Entry) {
        self.changes.insert(entry.name().into(), Some(entry));
    }

    pub fn remove(&mut self, name: &str) {
        self.changes.insert(name.into(), None);
    }

    pub fn shelve(&mut self, entry: Entry) {
        self.shelved.push(entry);
    }

    pub fn changed_names(&self) -> impl Iterator<Item = &str> {
        self.changes.keys().map(String::as_str)
    }

    /// Returns the unchanged entries whose summary passes, and all that this transaction has put.
    pub fn candidates(&self, passes: impl Fn(&Summary) -> bool) -> Result<Vec<Entry>> {
        self.filtered(passes, |_| true)
    }

    /// Like [`Self::candidates`], but also filters the entries that this transaction has put.
    pub fn filtered(
        &self,
        passes: impl Fn(&Summary) -> bool,
        put_passes: impl Fn(&Entry) -> bool,
    ) -> Result<Vec<Entry>> {
        let put = self.changes.values().flatten();
        let mut found: Vec<_> = put.filter(|entry| put_passes(entry)).cloned().collect();
        for summary in &self.index.entries {
            if passes(summary) && !self.changes.contains_key(&summary.name) {
                found.push(self.store().load(summary)?);
            }
        }
        Ok(found)
    }

    pub fn set_short_names(&mut self, is_on: bool) -> Result<()> {
        self.put_setting(SHORT_NAMES, &is_on)
    }

    pub fn set_default_entry(&mut self, entry: Option<Reference>) -> Result<()> {
        self.put_setting(DEFAULT, &entry)
    }

    /// Like a change to an entry, this can be undone. `name` is a plain word.
    pub fn put_setting(&mut self, name: &str, value: &impl Serialize) -> Result<()> {
        let content = Some(serde_json::json!(value).to_string().into_bytes());
        if content == files::read(&self.store().setting_path(name))? {
            self.settings.remove(name);
        } else {
            self.settings.insert(name.into(), content);
        }
        Ok(())
    }
}

impl Store {
    /// A setting of the whole store, which only a transaction changes.
    pub fn setting<T: Default + DeserializeOwned>(&self, name: &str) -> Result<T> {
        let path = self.setting_path(name);
        let Some(json) = files::read(&path)? else { return Ok(T::default()) };
        serde_json::from_slice(&json).map_err(|_| Error::Damaged {
            path: path.to_path_buf(),
            cause: "it is no setting".into(),
        })
    }

    /// Whether `kbs rename --short --always` has made short names the rule for new entries.
    pub fn uses_short_names(&self) -> Result<bool> {
        self.setting(SHORT_NAMES)
    }

    /// Where new terminals start, if not on the last choice.
    pub fn default_entry(&self) -> Result<Option<Reference>> {
        self.setting(DEFAULT)
    }

    pub(super) fn setting_path(&self, name: &str) -> Owned {
        self.root().settings().child(&format!("{name}.json"))
    }
}
