//! State that is not journalled: the last choice, each entry's namespaces, and the last checks.
//!
//! A switch writes these, so each is one line of JSON written in place: on ext4, renaming over a
//! file starts a write to the disk and costs more than the rest of the switch.

use std::collections::{BTreeSet, HashMap};
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Entry, Reference, Result, Store};
use crate::guard::Policy;
use crate::kubeconfig::Context;
use crate::system::files::{self, At};

const MAX_RECENT: usize = 20;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Usage {
    /// The namespace last chosen, which overrides the entry's own. An empty string means none.
    pub namespace: Option<String>,
    /// The namespaces used, the latest first.
    pub recent: Vec<String>,
    /// Milliseconds since 1970.
    pub used: Option<i64>,
    /// The limit of the last switch to it, which `set -` in a new shell keeps.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub read_only: Option<Policy>,
    /// When the time limit of that switch ends, which a new shell does not outlast.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deadline: Option<SystemTime>,
}

impl Usage {
    pub fn change_namespace(&mut self, from: &str, to: &str) {
        for namespace in [from, to].map(|name| if name.is_empty() { "default" } else { name }) {
            self.recent.retain(|recent| recent != namespace);
            self.recent.insert(0, namespace.into());
        }
        self.recent.truncate(MAX_RECENT);
        self.namespace = Some(to.into());
    }
}

#[derive(Serialize, Deserialize)]
pub struct NamespaceList {
    server: String,
    pub fetched: SystemTime,
    pub names: Vec<String>,
}

/// What `kbs check` last found for an entry.
#[derive(Serialize, Deserialize)]
pub struct CheckRecord {
    pub status: String,
    pub is_trouble: bool,
    /// The server that was checked, without a user name or password. The record does not apply to
    /// another one.
    pub server: String,
    /// Seconds since 1970.
    pub at: i64,
}

impl Store {
    /// The results by entry ID.
    pub fn last_checks(&self) -> HashMap<String, CheckRecord> {
        read(&self.root().checks()).unwrap_or_default()
    }

    /// Stores results by entry ID, and drops those of removed entries.
    pub fn record_checks(
        &self,
        results: impl IntoIterator<Item = (String, CheckRecord)>,
    ) -> Result<()> {
        if self.dry_run {
            return Ok(());
        }
        let index = self.index()?;
        update(&self.root().checks(), |checks: &mut HashMap<String, CheckRecord>| {
            checks.extend(results);
            checks.retain(|id, _| index.by_id(id).is_some());
        })
    }

    /// The entry last chosen in any shell.
    pub fn last(&self) -> Option<Reference> {
        read(&self.root().last_choice())
    }

    pub fn set_last(&self, entry: Reference) -> Result<()> {
        update(&self.root().last_choice(), |last| *last = entry)
    }

    pub fn usage(&self, id: &str) -> Usage {
        read(&self.usage_path(id)).unwrap_or_default()
    }

    /// By ID, for the entries that have been used.
    pub fn all_usage(&self) -> HashMap<String, Usage> {
        let usage = |path: PathBuf| Some((path.file_name()?.to_str()?.into(), read(&path)?));
        files::children(&self.root().usage()).filter_map(usage).collect()
    }

    pub fn update_usage(&self, entry: &Reference, change: impl FnOnce(&mut Usage)) -> Result<()> {
        if self.dry_run || entry.is_unstored {
            Ok(())
        } else {
            update(&self.usage_path(&entry.id), change)
        }
    }

    /// Runs work whose warnings nobody would see now, and saves them for a later command.
    pub fn deferring_warnings<T>(&self, work: impl FnOnce() -> T) -> T {
        self.deferred_warnings.replace(Some(Vec::new()));
        let result = work();
        let warnings = self.deferred_warnings.take().unwrap_or_default();
        if !warnings.is_empty() && !self.dry_run && self.root().create().is_ok() {
            let add = |saved: &mut BTreeSet<String>| saved.extend(warnings);
            let _ = update(&self.root().deferred_warnings(), add);
        }
        result
    }

    pub fn report_deferred_warnings(&self) {
        let file = self.root().deferred_warnings();
        if let Some(warnings) = read::<BTreeSet<String>>(&file)
            && !self.dry_run
            && file.remove().is_ok()
        {
            warnings.into_iter().for_each(|warning| self.warn(warning));
        }
    }

    fn usage_path(&self, id: &str) -> PathBuf {
        self.root().usage().join(id)
    }

    /// The entry's context, in the namespace that it was last used in.
    pub fn as_last_used(&self, entry: &Entry) -> Context {
        let mut context = entry.context.clone();
        if let Some(namespace) = self.usage(&entry.id).namespace {
            context.set_namespace(&namespace);
        }
        context
    }

    pub fn cached_namespaces(&self, id: &str, context: &Context) -> Option<NamespaceList> {
        let list: NamespaceList = read(&self.root().namespaces().child(id))?;
        (list.server == crate::text::without_userinfo(context.server())).then_some(list)
    }

    pub fn cache_namespaces(&self, id: &str, context: &Context, names: &[String]) -> Result<()> {
        let server = crate::text::without_userinfo(context.server());
        let list = NamespaceList { server, fetched: SystemTime::now(), names: names.into() };
        update(&self.root().namespaces().child(id), |cached| *cached = Some(list))
    }
}

/// Reads state that is only a convenience. Any failure gives `None`.
pub fn read<T: DeserializeOwned>(path: &Path) -> Option<T> {
    try_read(path).ok()?
}

/// Reads state that a decision depends on. A missing or malformed file gives `None`, and other
/// failures are errors.
pub fn try_read<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    let Some(file) = files::optional(File::open(path)).at("read", path)? else { return Ok(None) };
    file.lock_shared().at("lock", path)?;
    Ok(serde_json::from_slice(&first_line(&file).at("read", path)?).ok())
}

fn first_line(file: &File) -> io::Result<Vec<u8>> {
    let mut line = Vec::new();
    BufReader::new(file).read_until(b'\n', &mut line)?;
    Ok(line)
}

pub fn update<T>(path: &Path, change: impl FnOnce(&mut T)) -> Result<()>
where
    T: Default + Serialize + DeserializeOwned,
{
    let file = files::open(path)?;
    file.lock().at("lock", path)?;
    let old = first_line(&file).at("read", path)?;
    let mut value = serde_json::from_slice(&old).unwrap_or_default();
    change(&mut value);
    let mut line = serde_json::to_vec(&value).map_err(Into::into).at("write", path)?;
    line.push(b'\n');
    file.write_all_at(&line, 0).at("write", path)?;
    if line.len() < old.len() {
        file.set_len(line.len() as u64).at("write", path)?;
    }
    Ok(())
}
