//! A temporary folder for a child process.

use std::fs::DirBuilder;
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::PathBuf;

use super::{DeferredSignals, Error};
use crate::digest;

/// A private folder for a program's files. It is removed even if a signal ends kbs.
pub struct TempFolder {
    folder: PathBuf,
    _signals: DeferredSignals,
}

impl TempFolder {
    pub fn new() -> Result<Self, Error> {
        let signals = DeferredSignals::new()?;
        let folder = std::env::temp_dir().join(format!("kbs-{}", digest::random()));
        DirBuilder::new().mode(0o700).create(&folder).map_err(|cause| {
            io::Error::other(format!("cannot create {}: {cause}", folder.display()))
        })?;
        Ok(Self { folder, _signals: signals })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }
}

impl Drop for TempFolder {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir_all(&self.folder);
    }
}
