//! The end of a working copy: it is written back and removed once no process may use it.

use std::collections::HashSet;
use std::time::{Duration, SystemTime};

use super::copy::{Reading, WorkingCopy};
use super::owner::{self, OWNER, Owner, PANE, SEEN, pid_of};
use super::released;
use super::users::Users;
use super::write_back::{collect_before_removal, collect_now};
use crate::kubeconfig::Config;
use crate::root::{Location, Owned, Root};
use crate::store::{Lock, Note, Result, Store};
use crate::system::files;

/// How long a lasting copy stays after it was last handed out.
const LEASE: Duration = Duration::from_secs(30 * 86_400);
/// Google's plugin keeps its last token beside `$KUBECONFIG`, and makes the file again whenever it
/// is missing. It is the only file of another program's that goes with a shell's folder.
const GOOGLE_TOKEN: &str = "gke_gcloud_auth_plugin_cache";

#[derive(Clone, Copy, PartialEq)]
pub enum Sweep {
    /// Clears only the folders whose owner has plainly ended, and only if nobody holds the lock.
    Quick,
    Thorough,
}

/// The folder of the copies that outlast the shell that they were made for.
pub(super) fn lasting_folder(root: &Root) -> Owned {
    root.shells().child("0")
}

/// Clears the folders of shells that have ended, and returns how many it cleared.
pub fn sweep(store: &Store, how: Sweep) -> Result<usize> {
    sweep_without(store, how, None)
}

/// `leaving` is a shell that is about to end, and so uses nothing.
fn sweep_without(store: &Store, how: Sweep, leaving: Option<i32>) -> Result<usize> {
    if store.dry_run {
        return Ok(0);
    }
    if how == Sweep::Thorough {
        end_leases(store)?;
    }
    let mut ended = owner::shell_folders(store.root())?;
    ended.retain(|folder| has_ended(folder, how, leaving));
    let lock = match how {
        _ if ended.is_empty() => None,
        Sweep::Quick => store.try_lock()?,
        Sweep::Thorough => Some(store.lock()?),
    };
    let Some(lock) = lock else { return Ok(0) };
    let mut cleared = 0;
    for folder in &ended {
        if let Some(owner) = Owner::of_folder(folder).filter(|owner| !owner.is_running(folder)) {
            cleared += usize::from(clear(&lock, folder, owner, leaving)?);
        }
    }
    Ok(cleared)
}

fn has_ended(folder: &Owned, how: Sweep, leaving: Option<i32>) -> bool {
    let is_quick = how == Sweep::Quick;
    // A process ID from another container may belong to a process here that never ends, so an old
    // folder is examined anyway.
    let is_old = || files::modified(folder).is_some_and(owner::is_past_doubt);
    if is_quick && pid_of(folder).is_some_and(owner::is_taken) && !is_old() {
        return false;
    }
    let Some(owner) = Owner::of_folder(folder) else { return false };
    let is_still_kept = is_quick && owner.is_kept(leaving) && !is_old();
    !is_still_kept && !owner.is_running(folder)
}

/// Clears the folder of a process that is about to end, and those that were kept for it.
pub(super) fn after_owner(store: &Store, folder: &Owned, owner: Option<Owner>) -> Result<()> {
    if let Some(owner) = owner {
        clear(&store.lock()?, folder, owner, pid_of(folder))?;
    }
    sweep_without(store, Sweep::Quick, pid_of(folder))?;
    Ok(())
}

/// Removes the copies that no process uses. Returns whether that was all of them.
fn clear(lock: &Lock, folder: &Owned, mut owner: Owner, leaving: Option<i32>) -> Result<bool> {
    let detail = |message| (lock.store.report)(Note::Detail(message));
    let users = Users::of(folder, leaving);
    let mut free = Vec::new();
    let mut kept = Vec::new();
    let mut kept_for = None;
    for copy in copies_in(lock.store, folder)? {
        match users.user_of(&copy) {
            Some(pid) => {
                kept_for = Some(pid);
                kept.push(copy);
            }
            None => free.push(copy),
        }
    }
    remove(lock, free)?;
    let Some(pid) = kept_for else {
        detail(format!("removing {}", folder.display()));
        remove_folder(folder)?;
        return Ok(true);
    };
    detail(format!("keeping {} for process {pid}", folder.display()));
    owner.kept_for = kept_for;
    owner.ended.get_or_insert_with(SystemTime::now);
    owner.record_in(folder)?;
    kept.retain(WorkingCopy::is_changed);
    collect_now(lock, kept)?;
    Ok(false)
}

fn copies_in(store: &Store, folder: &Owned) -> Result<Vec<WorkingCopy>> {
    WorkingCopy::all_in(store.root(), &Location::Shell(folder.clone()))
}

/// Writes the copies back, and deletes them.
fn remove(lock: &Lock, copies: Vec<WorkingCopy>) -> Result<()> {
    collect_before_removal(lock, copies.clone())?;
    copies.iter().try_for_each(WorkingCopy::remove)
}

/// Takes the clusters out of a copy whose time is up, so that the jobs that have its path lose
/// their access too.
pub fn empty_expired(store: &Store, copy: &WorkingCopy) -> Result<()> {
    let lock = store.lock()?;
    collect_before_removal(&lock, vec![copy.clone()])?;
    if let Reading::Ready(snapshot) = copy.read()? {
        // With a current context that does not exist, kubectl fails. With none, it would use that of
        // the next file in a list.
        let mut config = Config::default();
        config.current = snapshot.config.current;
        copy.save(Some(snapshot.stamp), config, &[])?;
    }
    Ok(())
}

/// The owner's record goes last, so that an interrupted sweep is repeated.
fn remove_folder(folder: &Owned) -> Result<()> {
    let is_ours = |name: &str| {
        [SEEN, PANE, GOOGLE_TOKEN].contains(&name) || released::OWNER_FILES.contains(&name)
    };
    folder.files(is_ours)?.iter().try_for_each(Owned::remove)?;
    folder.remove_folder(|name| name == OWNER)?;
    Ok(())
}

/// The folders, named like a shell's, that hold only files of other programs.
pub fn abandoned_folders(store: &Store) -> Result<Vec<Owned>> {
    let mut folders = owner::shell_folders(store.root())?;
    folders.retain(|folder| {
        let is_lasting = *folder == lasting_folder(store.root());
        !is_lasting
            && Owner::of_folder(folder).is_none()
            && files::children(folder).next().is_some()
    });
    Ok(folders)
}

/// Removes the lasting copies that nobody has asked for in a long time, or whose entry is gone.
pub(super) fn end_leases(store: &Store) -> Result<()> {
    let folder = lasting_folder(store.root());
    if folder.is_symlink() {
        return Ok(());
    }
    let mut ended = Vec::new();
    for copy in copies_in(store, &folder)? {
        let age = copy.leased_at().and_then(|time| time.elapsed().ok());
        let is_orphan = match &copy.header.made_for {
            Some(entry) => store.follow(entry)?.is_none(),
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
    remove(&store.lock()?, ended)
}

/// The IDs of the entries that running shells, or the jobs that they left, hold a copy of.
pub fn in_use(store: &Store) -> Result<HashSet<String>> {
    let mut ids = HashSet::new();
    for folder in owner::shell_folders(store.root())? {
        let is_held = |owner: Owner| owner.is_running(&folder) || owner.is_kept(None);
        if Owner::of_folder(&folder).is_some_and(is_held) {
            for copy in copies_in(store, &folder)? {
                ids.extend(copy.ids()?);
            }
        }
    }
    Ok(ids)
}
