//! Paths that kbs may delete.
//!
//! kbs deletes files one by one, by the names that it gives them, and then removes their folder if
//! it is empty. So a file that another program has left in a root stays, and so does its folder.

use std::fs::{self, FileType};
use std::io::ErrorKind;
use std::ops::Deref;
use std::path::{Path, PathBuf};

use crate::system::files::{self, At, Result};

/// A path in a root, with a name that kbs gave it. It comes from a [`super::Root`] or from another
/// `Owned`, and cannot be made from an arbitrary path.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Owned(pub(super) PathBuf);

impl Deref for Owned {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.0
    }
}

impl AsRef<Path> for Owned {
    fn as_ref(&self) -> &Path {
        &self.0
    }
}

impl Owned {
    /// A file or folder directly in this folder. A `/` or `..` in `name` cannot lead out of it.
    pub fn child(&self, name: &str) -> Self {
        match name {
            "" | "." | ".." => Self(self.0.join("_")),
            name => Self(self.0.join(name.replace('/', "_"))),
        }
    }

    /// The file beside this one whose name has `suffix` added.
    pub fn with_suffix(&self, suffix: &str) -> Self {
        Self(files::with_suffix(&self.0, suffix))
    }

    pub fn name(&self) -> &str {
        self.0.file_name().and_then(|name| name.to_str()).unwrap_or_default()
    }

    /// The files in this folder whose names pass `is_ours`.
    pub fn files(&self, is_ours: impl Fn(&str) -> bool) -> Result<Vec<Self>> {
        self.children(|name, kind| kind.is_file() && is_ours(name))
    }

    /// The folders in this folder whose names pass `is_ours`. A symlink to a folder is not one.
    pub fn folders(&self, is_ours: impl Fn(&str) -> bool) -> Result<Vec<Self>> {
        self.children(|name, kind| kind.is_dir() && is_ours(name))
    }

    fn children(&self, passes: impl Fn(&str, FileType) -> bool) -> Result<Vec<Self>> {
        let children = match fs::read_dir(self) {
            Err(error) if files::is_absence(&error) => return Ok(Vec::new()),
            children => children.at("read", self)?,
        };
        let mut found = Vec::new();
        for child in children {
            let child = child.at("read", self)?;
            let Some(kind) = files::optional(child.file_type()).at("read", self)? else { continue };
            if child.file_name().to_str().is_some_and(|name| passes(name, kind)) {
                found.push(Self(child.path()));
            }
        }
        Ok(found)
    }

    /// Deletes this file, if it is there. Of a symlink, only the link is deleted.
    pub fn remove(&self) -> Result<()> {
        files::optional(fs::remove_file(self)).at("remove", self).map(drop)
    }

    /// Deletes the temporary files that an interrupted [`files::replace`] has left in this folder.
    pub fn remove_temporaries(&self) -> Result<()> {
        self.files(files::is_temporary)?.iter().try_for_each(Self::remove)
    }

    /// Deletes the files whose names pass `is_ours`, and then this folder if nothing else is in it.
    /// Returns whether the folder is gone.
    pub fn remove_folder(&self, is_ours: impl Fn(&str) -> bool) -> Result<bool> {
        if self.is_symlink() {
            return Ok(false);
        }
        for file in self.files(|name| is_ours(name) || files::is_temporary(name))? {
            file.remove()?;
        }
        match files::optional(fs::remove_dir(self)) {
            Ok(_) => Ok(true),
            Err(error) if error.kind() == ErrorKind::DirectoryNotEmpty => Ok(false),
            Err(error) if error.kind() == ErrorKind::NotADirectory => Ok(false),
            Err(error) => Err(error).at("remove", self),
        }
    }
}
