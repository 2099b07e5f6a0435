//! The summary of an entry, which is what listings need, and the index of all summaries.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::entry::{Entry, Reference};
use super::labels::Labels;
use crate::kubeconfig::Context;
use crate::system::files::Stamp;
use crate::{digest, text};

/// An entry without its secrets.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub name: String,
    pub id: String,
    pub original: String,
    pub cluster: String,
    pub user: String,
    pub server: String,
    pub namespace: String,
    pub labels: Labels,
    /// The origin as it is printed.
    pub source: String,
    pub is_discovered: bool,
    /// The source's files, if it is a `KUBECONFIG` list of several.
    pub source_list: Vec<PathBuf>,
    /// Tells sources apart, since `source` leaves secrets out.
    pub(super) origin: u64,
    /// A digest of the CA, if the entry holds it as data.
    pub(super) authority: Option<String>,
    /// As [`super::Baseline::key`] and [`super::Baseline::identity`].
    pub(super) baseline: u64,
    pub(super) identity: Option<u64>,
    pub(super) fingerprint: String,
    /// As [`crate::kubeconfig::Credential::key`], if it has a refresh token.
    pub(super) refresh_key: String,
    pub(super) refreshed_from: Option<String>,
    pub(super) file: String,
    pub(super) stamp: Stamp,
}

impl Summary {
    pub fn of(entry: &Entry) -> Self {
        let credential = entry.context.credential();
        let file = entry.file.as_ref();
        let file_name = file.and_then(|file| file.path.file_name()?.to_str());
        Self {
            id: entry.id.clone(),
            original: entry.original.clone(),
            labels: entry.labels.clone(),
            source: entry.source.origin.to_string(),
            is_discovered: entry.source.origin.discovered().is_some(),
            source_list: match entry.source.origin.files() {
                [_] => Vec::new(),
                list => list.into(),
            },
            origin: digest::quick(&entry.source.origin),
            baseline: entry.baseline.key(),
            identity: entry.baseline.identity(),
            fingerprint: credential.fingerprint(),
            refresh_key: if credential.is_refreshable() { credential.key() } else { String::new() },
            refreshed_from: entry.refreshed.as_ref().map(|mark| mark.from.clone()),
            file: file_name.unwrap_or_default().into(),
            stamp: file.map(|file| file.stamp.cacheable()).unwrap_or_default(),
            ..Self::of_context(&entry.context)
        }
    }

    /// Summarises a context that is not in the store.
    pub fn of_context(context: &Context) -> Self {
        let authority = context.cluster.body.text("certificate-authority-data");
        Self {
            name: context.name().into(),
            original: context.name().into(),
            cluster: context.cluster.name.clone(),
            user: context.user_name().into(),
            server: text::without_userinfo(context.server()),
            namespace: context.namespace().into(),
            authority: (!authority.is_empty()).then(|| authority_digest(authority)),
            ..Self::default()
        }
    }

    /// As [`Entry::imported_fingerprint`].
    pub(super) fn imported_fingerprint(&self) -> &str {
        self.refreshed_from.as_ref().unwrap_or(&self.fingerprint)
    }

    /// Changes whenever the entry's file does. `None` if the file is too new to be sure of that.
    pub fn file_version(&self) -> Option<u64> {
        (self.stamp != Stamp::default()).then(|| digest::quick(self.stamp))
    }

    pub fn reference(&self) -> Reference {
        Reference::stored(&self.id, &self.name)
    }
}

#[derive(Default)]
pub struct Index {
    /// Sorted by name.
    pub entries: Vec<Summary>,
    /// Further files of these entries, such as backup and file-sync programs leave.
    pub(super) duplicates: Vec<Summary>,
    ids: OnceCell<HashMap<String, usize>>,
}

impl Index {
    pub(super) fn new(entries: Vec<Summary>, duplicates: Vec<Summary>) -> Self {
        Self { entries, duplicates, ids: OnceCell::new() }
    }

    pub fn by_name(&self, name: &str) -> Option<&Summary> {
        let at = self.entries.binary_search_by(|entry| entry.name.as_str().cmp(name));
        at.ok().map(|at| &self.entries[at])
    }

    pub fn by_id(&self, id: &str) -> Option<&Summary> {
        let ids = || self.entries.iter().map(|entry| entry.id.clone()).zip(0..).collect();
        self.ids.get_or_init(ids).get(id).map(|&at| &self.entries[at])
    }
}

/// Line ends in base64 do not count. Most data has none, and an import digests thousands of these.
fn authority_digest(data: &str) -> String {
    match memchr::memchr2(b'\n', b'\r', data.as_bytes()) {
        Some(_) => digest::stable(data.replace(['\n', '\r'], "").as_bytes()),
        None => digest::stable(data.as_bytes()),
    }
}
