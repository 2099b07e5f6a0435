//! The files and folders of `KBS_PATH`, and `~/.kube` once `kbs init` has run.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::{Update, read};
use crate::active::{WorkingCopy, link};
use crate::kubeconfig::Found;
use crate::store::{Entry, Error, Origin, Result, Store};
use crate::system::files::Stamp;
use crate::system::{environment, files};

/// Files and folders whose changes kbs takes in without being asked. Earlier ones win.
#[derive(Default)]
pub struct Watched {
    listed: Vec<PathBuf>,
    usual: Option<PathBuf>,
    /// The folder of `usual`.
    usual_folder: Option<PathBuf>,
}

impl Store {
    pub fn watches_usual_file(&self) -> bool {
        self.root().watch_mark().exists()
    }

    pub fn watch_usual_file(&self) -> Result<()> {
        if !self.dry_run {
            self.root().create()?;
            files::open(&self.root().watch_mark())?;
        }
        Ok(())
    }

    pub fn leave_usual_file(&self) -> Result<()> {
        Ok(self.root().watch_mark().remove()?)
    }
}

impl Watched {
    pub fn of(store: &Store) -> anyhow::Result<Self> {
        let paths = environment::raw("KBS_PATH").map(environment::split).unwrap_or_default();
        let listed = paths.iter().map(|path| environment::expand(path));
        let usual = environment::usual_kubeconfig().ok().filter(|_| store.watches_usual_file());
        let usual_folder = usual.as_deref().map(|file| files::folder_of(file).into());
        Ok(Self { listed: listed.collect::<anyhow::Result<_>>()?, usual, usual_folder })
    }

    fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.listed.iter().chain(&self.usual).chain(&self.usual_folder)
    }

    /// Whether an entry from `other` follows `origin` from now on, given that both have its
    /// context.
    pub(super) fn takes_over(&self, origin: &Origin, other: &Origin) -> bool {
        // People keep backups and exports beside `~/.kube/config`.
        let is_only_in_folder =
            |rank| self.usual_folder.is_some() && rank + 1 == self.paths().count();
        match (self.rank(origin), self.rank(other)) {
            _ if other.is_replaced(origin) => true,
            (None, _) => false,
            _ if other.has_vanished() => true,
            (Some((rank, _)), _) if is_only_in_folder(rank) => false,
            (Some(ours), Some(theirs)) => ours < theirs,
            (Some(_), None) => true,
        }
    }

    pub(super) fn rank(&self, origin: &Origin) -> Option<(usize, PathBuf)> {
        let [file] = origin.files() else { return None };
        Some((self.paths().position(|watched| file.starts_with(watched))?, file.clone()))
    }

    /// Where these origins are, for a message.
    pub(super) fn describe<'a>(&self, origins: impl Iterator<Item = &'a Origin>) -> String {
        let label = |origin| match self.rank(origin) {
            _ if self.usual_in(origin).is_some() => "~/.kube/config",
            Some((rank, _)) if rank >= self.listed.len() => "~/.kube",
            _ => "KBS_PATH",
        };
        Vec::from_iter(origins.map(label).collect::<BTreeSet<_>>()).join(" and ")
    }

    fn usual_in(&self, origin: &Origin) -> Option<&PathBuf> {
        self.usual.as_ref().filter(|usual| origin.files().contains(usual))
    }

    /// The watched files that changed since they were last read.
    pub fn updates(&self, store: &Store) -> Vec<Update> {
        let mut seen = BTreeSet::new();
        let mut updates = Vec::new();
        for file in self.paths().flat_map(|watched| read::scan(watched, store.root())) {
            // konf's folder has a copy for each of its shells, and `kbs init` has imported its store.
            let is_konfs = self
                .usual_folder
                .as_ref()
                .is_some_and(|folder| file.starts_with(folder.join("konfs")))
                && !self.listed.iter().any(|listed| file.starts_with(listed));
            if !is_konfs && seen.insert(file.clone()) {
                updates.extend(update_of(store, Origin::file(&file), &file));
            }
        }
        if let Some(usual) = updates.iter().find_map(|update| self.usual_in(&update.origin)) {
            let lists = lists_with(store, usual).unwrap_or_default();
            updates.extend(lists.into_iter().filter_map(|list| update_of(store, list, usual)));
        }
        updates
    }

    /// The entry's own source, if that is watched and has changed.
    pub fn update_for(&self, store: &Store, entry: &Entry) -> Option<Update> {
        let origin = &entry.source.origin;
        update_of(store, origin.clone(), &self.file_of(origin)?)
    }

    /// Makes the copy's shell run kbs at its next prompt after a write to the entry's watched file.
    pub fn signal_changes(store: &Store, entry: &Entry, copy: &WorkingCopy) -> anyhow::Result<()> {
        let origin = &entry.source.origin;
        if entry.is_unstored || origin.files().is_empty() {
            return Ok(());
        }
        let Some(file) = Self::of(store)?.file_of(origin) else { return Ok(()) };
        let Ok(metadata) = file.metadata() else { return Ok(()) };
        let is_read = store.stamp_when_read(origin)? == Some(Stamp::of(&metadata));
        let time = metadata.modified().ok().filter(|_| is_read);
        Ok(copy.watch_source(&file, time.unwrap_or(SystemTime::UNIX_EPOCH))?)
    }

    /// The origin's file that is watched, if it has one.
    fn file_of(&self, origin: &Origin) -> Option<PathBuf> {
        self.rank(origin).map(|(_, file)| file).or_else(|| self.usual_in(origin).cloned())
    }
}

/// The `KUBECONFIG` lists that entries came from, and that have this file in them.
fn lists_with(store: &Store, file: &PathBuf) -> Result<BTreeSet<Origin>> {
    let index = store.index()?;
    let lists = index.entries.iter().map(|entry| &entry.source_list);
    Ok(lists.filter(|list| list.contains(file)).cloned().map(Origin::Files).collect())
}

/// `file` is the origin's watched file.
fn update_of(store: &Store, origin: Origin, file: &Path) -> Option<Update> {
    let stamp = Stamp::at(file)?;
    let when_read = store.stamp_when_read(&origin).inspect_err(|error| store.warn(error)).ok()?;
    if when_read == Some(stamp) || link::is_among(store, origin.files()) {
        return None;
    }
    let stamp = Some(stamp.cacheable());
    let found = read::origin(&origin).unwrap_or_else(|error| {
        use crate::kubeconfig::Error::NotKubeconfig;
        if !matches!(error, Error::Source { cause: NotKubeconfig(_), .. }) {
            store.warn(error);
        }
        Found::default()
    });
    Some(Update { origin, found, stamp })
}
