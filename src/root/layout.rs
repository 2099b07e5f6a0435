//! Where each thing is in a root. No other file knows these names, except the wrappers, which look
//! for `active/` and `stable/`.

use std::path::Path;

use super::{Owned, Root};
use crate::digest;

/// The cache files with which kbs lists entries without reading each one.
#[derive(Clone, Copy)]
pub enum Cache {
    Index,
    Names,
    PickerRows,
}

/// The two places in a root where a working copy can be.
pub enum Location {
    /// The folder of one shell.
    Shell(Owned),
    Stable,
}

impl Root {
    fn at(&self, relative: &str) -> Owned {
        Owned(self.join(relative))
    }

    /// One file for each entry.
    pub fn entries(&self) -> Owned {
        self.at("store")
    }

    pub fn settings(&self) -> Owned {
        self.at("settings")
    }

    /// One folder for each operation that can be undone.
    pub fn journal(&self) -> Owned {
        self.at("journal")
    }

    /// The folder of the operation that is being committed.
    pub fn pending_operation(&self) -> Owned {
        self.at("journal/pending")
    }

    pub fn lock_file(&self) -> Owned {
        self.at("lock")
    }

    /// While this file exists, the working copies may be behind the store.
    pub fn unfinished_mark(&self) -> Owned {
        self.at("unfinished")
    }

    /// Kubeconfigs that are kept for the user to look at.
    pub fn aside(&self) -> Owned {
        self.at("aside")
    }

    /// One folder of working copies for each shell.
    pub fn shells(&self) -> Owned {
        self.at("active")
    }

    /// The working copies that belong to no shell.
    pub fn stable(&self) -> Owned {
        self.at("stable")
    }

    /// One file for each running proxy, which locks the file and writes its process ID there.
    pub fn proxies(&self) -> Owned {
        self.at("proxies")
    }

    /// The entry that was last chosen in any shell.
    pub fn last_choice(&self) -> Owned {
        self.at("state/last")
    }

    /// The `KUBECONFIG` that `kbs init` saw.
    pub fn usual_kubeconfig(&self) -> Owned {
        self.at("state/usual-kubeconfig")
    }

    /// For each entry, when and in which namespaces it was used.
    pub fn usage(&self) -> Owned {
        self.at("state/entries")
    }

    /// What `kbs check` last found for each entry.
    pub fn checks(&self) -> Owned {
        self.at("state/checks")
    }

    /// For each entry, the last requests that its proxies refused.
    pub fn refusals(&self) -> Owned {
        self.at("state/refused")
    }

    /// For each source, what it held when it was last read.
    pub fn source_states(&self) -> Owned {
        self.at("state/sources")
    }

    /// The contexts that the user removed, and that a source must not bring back.
    pub fn removed_contexts(&self) -> Owned {
        self.at("state/removed")
    }

    /// While this file exists, `~/.kube` is watched.
    pub fn watch_mark(&self) -> Owned {
        self.at("state/watch-kube-config")
    }

    pub fn deferred_warnings(&self) -> Owned {
        self.at("state/warnings")
    }

    pub fn caches(&self) -> Owned {
        self.at("cache")
    }

    /// The `ZDOTDIR` of the commands of `kbs exec`.
    pub fn zsh_start_up(&self) -> Owned {
        self.at("cache/zsh")
    }

    pub fn cache(&self, cache: Cache) -> Owned {
        self.caches().child(match cache {
            Cache::Index => "index",
            Cache::Names => "names",
            Cache::PickerRows => "picker",
        })
    }

    /// For each entry, the namespaces of its cluster.
    pub fn namespaces(&self) -> Owned {
        self.at("cache/namespaces")
    }

    /// The token cache: a folder for each entry, and in that a folder for each of its clusters.
    pub fn tokens(&self) -> Owned {
        self.at("cache/tokens")
    }

    /// The root that `folder` belongs to, if `folder` is as deep in it as a cluster's token cache.
    pub fn of_token_folder(folder: &Path) -> Option<Self> {
        Self::find(folder.ancestors().nth(4)?).filter(Self::may_write)
    }

    /// `folder`, if it is the token cache of one cluster in some root.
    pub fn token_folder(folder: &Path) -> Option<Owned> {
        let entry = folder.parent()?;
        let root = Self::of_token_folder(folder)?;
        let [entry, cluster] =
            [entry, folder].map(|path| name_of(path).filter(|id| digest::is_id(id)));
        let owned = root.tokens().child(entry?).child(cluster?);
        (*owned == *folder).then_some(owned)
    }

    /// If `file` is in a root's folder for working copies, returns that root and that folder.
    pub fn around(file: &Path) -> Option<(Self, Location)> {
        let folder = file.parent().filter(|folder| folder.is_absolute())?;
        let above = folder.parent()?;
        if name_of(folder)? == "stable" {
            return Some((Self::find(above)?, Location::Stable));
        }
        if name_of(above)? != "active" {
            return None;
        }
        let root = Self::find(above.parent()?)?;
        let folder = root.shells().child(name_of(folder)?);
        Some((root, Location::Shell(folder)))
    }
}

fn name_of(path: &Path) -> Option<&str> {
    path.file_name()?.to_str()
}
