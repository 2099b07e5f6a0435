//! The lock that kubectl takes to write a kubeconfig: a file beside it, ending in `.lock`.
//!
//! kbs's own lock is a dangling symlink, which kubectl respects too. kbs takes it only under the
//! store's lock, so a symlink that it finds there was left by a kbs that died.

use std::io::ErrorKind;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::system::files::{self, At, Result};

/// kubectl holds its lock for milliseconds; an older one was left by a crash.
const STALE: Duration = Duration::from_secs(60);
const OURS: &str = ".held-by-kbs";

/// kubectl fails at once if it finds this lock, so kbs holds it only for the rewrite itself.
pub struct KubectlLock(PathBuf);

impl KubectlLock {
    /// `None` if another program is writing.
    pub fn take(kubeconfig: &Path) -> Result<Option<Self>> {
        let path = lock_of(kubeconfig);
        if Self::is_held_by_another(kubeconfig) {
            return Ok(None);
        }
        Self::clear_stale(kubeconfig)?;
        match symlink(OURS, &path) {
            Ok(()) => Ok(Some(Self(path))),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(None),
            Err(error) => Err(error).at("write", &path),
        }
    }

    /// Removes the lock. Unlike dropping it, this reports a failure.
    pub fn release(mut self) -> Result<()> {
        remove(&std::mem::take(&mut self.0))
    }

    pub fn is_held_by_another(kubeconfig: &Path) -> bool {
        let taken = files::modified(&lock_of(kubeconfig));
        taken.is_some_and(|time| !time.elapsed().is_ok_and(|age| age > STALE))
    }

    /// Deletes a lock that kbs or kubectl left in a crash. kubectl's is an empty file.
    pub fn clear_stale(kubeconfig: &Path) -> Result<()> {
        let path = lock_of(kubeconfig);
        let is_empty = path.symlink_metadata().is_ok_and(|file| file.is_file() && file.len() == 0);
        if is_empty && !Self::is_held_by_another(kubeconfig) {
            remove(&path)?;
        }
        Self::clear_ours(kubeconfig)
    }

    pub fn clear_ours(kubeconfig: &Path) -> Result<()> {
        let path = lock_of(kubeconfig);
        if path.read_link().is_ok_and(|target| target == Path::new(OURS)) {
            remove(&path)?;
        }
        Ok(())
    }
}

impl Drop for KubectlLock {
    fn drop(&mut self) {
        if !self.0.as_os_str().is_empty() {
            let _ = remove(&self.0);
        }
    }
}

fn lock_of(kubeconfig: &Path) -> PathBuf {
    files::with_suffix(kubeconfig, ".lock")
}

fn remove(lock: &Path) -> Result<()> {
    files::remove_outside_root(lock, files::Permission::Lock)
}
