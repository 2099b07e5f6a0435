//! The end of a working copy: it is written back and removed once no process may use it.

use std::collections::HashSet;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::copy::{WorkingCopy, pid_of};
use super::owner::{self, has_living_owner};
use super::users::{self, Users};
use super::write_back::{collect_now, last_look};
use crate::store::{Lock, Note, Result, Store};
use crate::system::files;

/// The folder of the copies that outlast the shell that they were made for.
pub(super) const LASTING: &str = "active/0";
/// How long such a copy stays after it was last handed out.
const LEASE: Duration = Duration::from_secs(30 * 86_400);

impl WorkingCopy {
    /// Whether it is meant to outlast the shell that it was made for.
    pub fn is_lasting(&self) -> bool {
        self.folder().ends_with(LASTING)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Sweep {
    /// Only shells whose PID is free, and only if nobody holds the lock.
    InPassing,
    Thorough,
}

/// Clears the folders of dead shells, and returns how many of them are now gone.
pub fn sweep(store: &Store, how: Sweep) -> Result<usize> {
    sweep_without(store, how, None)
}

fn sweep_without(store: &Store, how: Sweep, leaving: Option<i32>) -> Result<usize> {
    if store.dry_run {
        return Ok(0);
    }
    if how == Sweep::Thorough {
        end_leases(store)?;
    }
    let may_be_free = |folder: &PathBuf| {
        let has_owner = pid_of(folder).is_none_or(owner::is_taken);
        how == Sweep::Thorough || !has_owner && !users::is_kept(folder, leaving)
    };
    let mut dead: Vec<_> = shell_folders(store)?.filter(may_be_free).collect();
    dead.retain(|folder| !has_living_owner(folder) && folder.is_dir());
    let lock = match how {
        _ if dead.is_empty() => None,
        Sweep::InPassing => store.try_lock()?,
        Sweep::Thorough => Some(store.lock()?),
    };
    let Some(lock) = lock else { return Ok(0) };
    dead.retain(|folder| !has_living_owner(folder));
    for folder in &dead {
        clear(&lock, folder, leaving)?;
    }
    Ok(dead.iter().filter(|folder| !folder.exists()).count())
}

fn shell_folders(store: &Store) -> Result<impl Iterator<Item = PathBuf> + use<>> {
    let folders = files::list(&store.path("active"))?.into_iter();
    Ok(folders.filter(|folder| !folder.is_symlink() && owner::Owner::is_recorded_in(folder)))
}

/// Clears the folder of a process that is about to end, and those that were kept for it.
pub(super) fn after_owner(store: &Store, folder: &Path) -> Result<()> {
    if owner::Owner::is_recorded_in(folder) {
        clear(&store.lock()?, folder, pid_of(folder))?;
    }
    sweep_without(store, Sweep::InPassing, pid_of(folder))?;
    Ok(())
}

fn clear(lock: &Lock, folder: &Path, leaving: Option<i32>) -> Result<()> {
    let users = Users::of(folder, leaving);
    let mut free = Vec::new();
    let mut kept = Vec::new();
    let mut kept_for = None;
    for copy in WorkingCopy::all_in(folder)? {
        match users.user_of(&copy) {
            Some(pid) => {
                kept_for = Some(pid);
                kept.push(copy);
            }
            None => free.push(copy),
        }
    }
    let Some(pid) = kept_for else {
        last_look(lock, free)?;
        (lock.store.report)(Note::Detail(format!("removing {}", folder.display())));
        return Ok(files::remove_folder(folder)?);
    };
    (lock.store.report)(Note::Detail(format!("keeping {} for process {pid}", folder.display())));
    users::keep_for(folder, pid)?;
    kept.retain(WorkingCopy::is_changed);
    collect_now(lock, kept)?;
    remove(lock, folder, free)
}

/// Writes some of a folder's copies back, and deletes them with all that is beside them.
fn remove(lock: &Lock, folder: &Path, copies: Vec<WorkingCopy>) -> Result<()> {
    last_look(lock, copies.clone())?;
    for file in files::children(folder) {
        let name = file.as_os_str().as_bytes();
        if copies.iter().any(|copy| name.starts_with(copy.path.as_os_str().as_bytes())) {
            files::remove(&file)?;
        }
    }
    Ok(())
}

/// Notes that a lasting copy was handed out now. A new one makes room for itself.
pub(super) fn renew_lease(store: &Store, copy: &WorkingCopy) -> Result<()> {
    let lease = copy.beside(".lease");
    if lease.exists() {
        return Ok(files::set_modified(&lease, SystemTime::now())?);
    }
    files::open(&lease)?;
    end_leases(store)
}

/// Removes the lasting copies that nobody has asked for in a long time, or whose entry is gone.
fn end_leases(store: &Store) -> Result<()> {
    let folder = store.path(LASTING);
    let mut ended = Vec::new();
    for copy in WorkingCopy::all_in(&folder)? {
        let age = files::modified(&copy.beside(".lease")).and_then(|time| time.elapsed().ok());
        let is_orphan = match copy.made_for() {
            Some(entry) => store.follow(&entry)?.is_none(),
            None => false,
        };
        if is_orphan || age.is_some_and(|age| age > LEASE) {
            ended.push(copy);
        }
    }
    if ended.is_empty() {
        return Ok(());
    }
    let users = Users::of(&folder, None);
    ended.retain(|copy| users.user_of(copy).is_none());
    remove(&store.lock()?, &folder, ended)
}

/// The IDs of the entries that living shells, or the jobs that they left, hold a copy of.
pub fn in_use(store: &Store) -> Result<HashSet<String>> {
    let mut ids = HashSet::new();
    let is_held = |folder: &PathBuf| has_living_owner(folder) || users::is_kept(folder, None);
    for folder in shell_folders(store)?.filter(is_held) {
        for copy in WorkingCopy::all_in(&folder)? {
            ids.extend(copy.ids()?);
        }
    }
    Ok(ids)
}
