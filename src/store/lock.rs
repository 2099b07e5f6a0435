//! Opening and locking a store.

use std::fs::{File, TryLockError};

use super::error::Result;
use super::handle::{Note, Store};
use crate::root::Root;
use crate::system::files::{self, At};

/// The exclusive lock that every change needs. The system releases it if the process dies.
pub struct Lock<'a> {
    pub store: &'a Store,
    _file: Option<File>,
}

impl Store {
    /// Opens the store without creating it. If a commit is in progress, this waits for it, or rolls
    /// it back if its process has died.
    pub fn open(root: Root, report: fn(Note)) -> Result<Self> {
        let store = Self::at(root, report);
        if files::exists(&store.root().pending_operation())? {
            store.lock()?;
        }
        Ok(store)
    }

    pub fn lock(&self) -> Result<Lock<'_>> {
        if self.dry_run {
            return Ok(Lock { store: self, _file: None });
        }
        self.root().create()?;
        let path = self.root().lock_file();
        let file = files::open(&path)?;
        file.lock().at("lock", &path)?;
        self.locked(file)
    }

    /// Returns `None` if another process holds the lock.
    pub fn try_lock(&self) -> Result<Option<Lock<'_>>> {
        self.root().create()?;
        let path = self.root().lock_file();
        let file = files::open(&path)?;
        match file.try_lock() {
            Ok(()) => self.locked(file).map(Some),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Ok(Err(error).at("lock", &path)?),
        }
    }

    fn locked(&self, file: File) -> Result<Lock<'_>> {
        self.index.take();
        let lock = Lock { store: self, _file: Some(file) };
        lock.roll_back()?;
        Ok(lock)
    }
}
