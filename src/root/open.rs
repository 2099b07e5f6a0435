//! Deciding whether a folder is a root, or may become one.

use std::fs;
use std::ops::Deref;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;

use super::released;
use crate::failure::fail;
use crate::system::environment::{self, tilde};
use crate::system::files::{self, ReplaceOptions};

/// A folder is a root if it has this file with this content.
const MARKER: &str = ".kbs-root";
const MARKER_TEXT: &[u8] = b"This folder is a root of kbs.\n";

/// All that kbs makes directly in a root, apart from the marker and `.gitignore`.
const NAMES: [&str; 11] = [
    "active",
    "aside",
    "cache",
    "journal",
    "lock",
    "proxies",
    "settings",
    "stable",
    "state",
    "store",
    "unfinished",
];

/// A folder that kbs has marked as its own, or that it will mark before it writes there.
#[derive(Clone)]
pub struct Root {
    path: Arc<Path>,
    state: State,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Marked,
    /// Made by a release that wrote no marker.
    Released,
    /// The folder is missing, or none of the names that kbs needs is taken in it.
    New,
}

impl Deref for Root {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.path
    }
}

impl PartialEq for Root {
    fn eq(&self, other: &Self) -> bool {
        self.path == other.path
    }
}

impl Root {
    /// The root at `path`, if kbs has made one there. It writes nothing.
    pub fn find(path: &Path) -> Option<Self> {
        let state = if fs::read(path.join(MARKER)).is_ok_and(|text| text == MARKER_TEXT) {
            State::Marked
        } else if released::is_root(path) {
            State::Released
        } else {
            return None;
        };
        Some(Self { path: path.into(), state })
    }

    /// The root in a folder that the user chose. It writes nothing.
    ///
    /// The folder may hold other things, unless one of them has a name that kbs needs.
    pub fn open(path: &Path) -> Result<Self> {
        let root = match Self::find(path) {
            Some(root) => root,
            None => Self::new(path)?,
        };
        root.require_write()?;
        Ok(root)
    }

    fn new(path: &Path) -> Result<Self> {
        let mut names = NAMES.into_iter().chain([MARKER]);
        let Some(taken) = names.find(|name| is_taken(&path.join(name))) else {
            return Ok(Self { path: path.into(), state: State::New });
        };
        // Another kbs may have made the root just now.
        Self::find(path).ok_or_else(|| {
            fail(
                format!(
                    "cannot keep a store in {}: kbs needs the name '{taken}' there, and did not make \
                     what has that name",
                    tilde(path)
                ),
                "name a new or empty folder with -c or KBS_DIR; `kbs import` reads kubeconfigs from any folder",
            )
        })
    }

    /// False under `sudo` if another user owns the folder, since they could not read kbs's new files.
    pub fn may_write(&self) -> bool {
        let is_sudo =
            ["SUDO_USER", "SUDO_UID", "DOAS_USER"].map(environment::raw) != [None, None, None];
        if !is_sudo || !nix::unistd::geteuid().is_root() {
            return true;
        }
        let nearest = self.ancestors().find_map(|folder| folder.metadata().ok());
        nearest.is_none_or(|folder| folder.uid() == 0)
    }

    pub fn require_write(&self) -> Result<()> {
        if self.may_write() {
            return Ok(());
        }
        Err(fail(
            format!(
                "under sudo, kbs would leave files in {} that their user cannot read",
                tilde(&**self)
            ),
            "run kbs without sudo; for a program that needs root, use `kbs exec NAME -- sudo -E COMMAND`",
        ))
    }

    /// Adds the marker to a root of an earlier release. If that fails, the root is recognised by its
    /// files again next time.
    pub fn upgrade(&self) {
        if self.state == State::Released {
            let _ = self.create();
        }
    }

    /// Creates the folder and its marker, if they are missing. Call this before writing in the root.
    pub fn create(&self) -> files::Result<()> {
        if self.state == State::Marked || files::exists(&self.join(MARKER))? {
            return Ok(());
        }
        files::create_folder(self)?;
        self.ignore_in_git()?;
        files::replace(&self.join(MARKER), MARKER_TEXT, ReplaceOptions::default())
    }

    /// What a user deletes to uninstall kbs: the whole folder, unless it holds other files too.
    pub fn own_paths(&self) -> files::Result<Vec<PathBuf>> {
        if self.holds_only_own_files()? {
            return Ok(vec![self.to_path_buf()]);
        }
        // The `.gitignore` of such a folder may be the user's.
        let paths = NAMES.into_iter().chain([MARKER]).map(|name| self.join(name));
        Ok(paths.filter(|path| path.exists()).collect())
    }

    fn holds_only_own_files(&self) -> files::Result<bool> {
        let is_own = |file: &PathBuf| {
            let name = file.file_name().unwrap_or_default().to_string_lossy();
            files::is_temporary(&name) || own_names().any(|own| own == name)
        };
        Ok(files::list(self)?.iter().all(is_own))
    }

    /// Many people keep `~/.config` in a repository. Their own files in the root stay visible to git.
    fn ignore_in_git(&self) -> files::Result<()> {
        let path = self.join(".gitignore");
        if files::exists(&path)? {
            return Ok(());
        }
        let patterns = if self.holds_only_own_files()? {
            "*\n".into()
        } else {
            own_names().map(|name| format!("/{name}\n")).collect::<String>()
        };
        files::replace(&path, patterns.as_bytes(), ReplaceOptions::default())
    }
}

fn own_names() -> impl Iterator<Item = &'static str> {
    NAMES.into_iter().chain([MARKER, ".gitignore"])
}

/// Whether kbs could harm or misread something by using this path.
fn is_taken(path: &Path) -> bool {
    let Ok(metadata) = path.metadata() else { return path.is_symlink() && !path.exists() };
    if metadata.is_dir() {
        return path.ends_with("lock") || files::children(path).next().is_some();
    }
    // kubeconfig-bikeshed's folder is named kbs too, and `sources/bikeshed.rs` takes it over.
    let is_bikesheds = path.ends_with("kbs/active");
    let is_empty_lock = path.ends_with("lock") && metadata.len() == 0;
    !is_bikesheds && !is_empty_lock
}
