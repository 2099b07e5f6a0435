//! When changes flow between the store and the working copies, and in what order.

use std::collections::HashSet;

use super::pull::{pull, spread};
use super::reconcile::{Occasion, collect_from, reconcile};
use super::unfinished::{self, Job};
use crate::active::copy::{Reading, WorkingCopy};
use crate::active::kubectl_lock::KubectlLock;
use crate::active::{link, owner, stable};
use crate::store::{Committed, Entry, Error, Kind, Lock, Result, Store, Transaction};
use crate::system::files;

/// Collects from those of the copies that changed. If none did, it takes no lock.
pub fn write_back(store: &Store, copies: impl IntoIterator<Item = WorkingCopy>) -> Result<bool> {
    let changed: HashSet<_> = copies.into_iter().filter(WorkingCopy::is_changed).collect();
    if changed.is_empty() || store.dry_run {
        return Ok(false);
    }
    collect_now(&store.lock()?, changed.into_iter().collect())?;
    Ok(true)
}

pub fn write_back_all(store: &Store) -> Result<bool> {
    write_back(store, WorkingCopy::all(store.root())?)
}

/// Collects from where a newer credential for this entry is likely to be.
pub fn write_back_for(store: &Store, entry: &Entry) -> Result<bool> {
    // Only this kind is refreshed in place, perhaps in a shell that will not prompt for hours.
    if entry.context.user_body().has("auth-provider") {
        return write_back_all(store);
    }
    write_back(store, [stable::of_entry(store, entry), stable::of_all(store), link::copy(store)])
}

/// Collects from the copies, whatever their times say.
pub fn collect_now(lock: &Lock, copies: Vec<WorkingCopy>) -> Result<()> {
    reconcile(lock, copies, Occasion::Routine)
}

/// Collects from copies that are about to be deleted. After an error they must stay.
pub fn last_look(lock: &Lock, copies: Vec<WorkingCopy>) -> Result<()> {
    let mut touched = Vec::new();
    // Contents are compared, not times.
    for copy in copies {
        match files::read(&copy.path) {
            Ok(None) => {}
            Ok(Some(content)) if copy.pristine_id(&content)?.is_some() => {}
            Ok(Some(_)) | Err(_) => touched.push(copy),
        }
    }
    reconcile(lock, touched, Occasion::LastLook)
}

/// Takes the lock for a change, with all that the copies hold already in the store.
pub fn change(store: &Store) -> Result<Lock<'_>> {
    let lock = store.lock()?;
    if !store.dry_run {
        finish_cut_off_job(&lock).unwrap_or_else(|error| store.warn(error));
        collect_now(&lock, changed_copies(store)?)?;
    }
    Ok(lock)
}

fn changed_copies(store: &Store) -> Result<Vec<WorkingCopy>> {
    let mut copies = WorkingCopy::all(store.root())?;
    copies.retain(WorkingCopy::is_changed);
    Ok(copies)
}

/// Commits, and carries the change out to the copies.
pub fn commit(transaction: Transaction, kind: Kind, description: &str) -> Result<()> {
    let lock = transaction.lock();
    if lock.store.dry_run || transaction.is_idle() {
        return transaction.commit(kind, description).map(drop);
    }
    let job = Job::begin(lock)?;
    job.end(transaction.commit(kind, description).map(|news| carry_to_copies(lock, &news)))
}

/// Finishes what a command that was cut off left undone. Without one, it costs one `stat`.
pub fn resume(store: &Store) -> Result<()> {
    if store.dry_run || !unfinished::is_marked(store) {
        return Ok(());
    }
    // Whoever holds the lock is at work, or will do this.
    store.try_lock()?.map_or(Ok(()), |lock| finish_cut_off_job(&lock))
}

fn finish_cut_off_job(lock: &Lock) -> Result<()> {
    let store = lock.store;
    if !unfinished::is_marked(store) {
        return Ok(());
    }
    lock.clear_staging()?;
    let root = store.root();
    for folder in owner::shell_folders(root)?.into_iter().chain([root.stable(), root.caches()]) {
        let _ = folder.remove_temporaries();
    }
    let mut everything = Committed { has_settings: true, ..Committed::default() };
    everything.changed.extend(store.index()?.entries.iter().map(|entry| entry.id.clone()));
    for copy in WorkingCopy::all(store.root())? {
        KubectlLock::clear_ours(&copy.public_path())?;
        everything.changed.extend(copy.ids()?);
    }
    collect_from(lock, changed_copies(store)?, Occasion::Routine)??;
    carry_to_copies(lock, &everything)?;
    unfinished::unmark(store)
}

/// Makes the linked file hold the whole store, even if it was deleted.
pub fn refresh_link(lock: &Lock) -> Result<()> {
    let news = Committed { has_settings: true, ..Committed::default() };
    let job = Job::begin(lock)?;
    job.end(Ok(carry_to_copies(lock, &news)))
}

fn carry_to_copies(lock: &Lock, news: &Committed) -> Result<()> {
    let held_back = spread(lock.store, news, Vec::new())?;
    collect_from(lock, held_back, Occasion::Routine)?
}

/// The entry's stable copy or, without one, the whole store's: made if need be, and up to date.
pub fn provide(lock: &Lock, entry: Option<&Entry>) -> Result<WorkingCopy> {
    let store = lock.store;
    let copy = entry.map_or_else(|| stable::of_all(store), |entry| stable::of_entry(store, entry));
    files::create_folder(copy.folder())?;
    let job = Job::begin(lock)?;
    let is_done = match copy.read()? {
        Reading::Locked => false,
        Reading::Ready(snapshot)
            if copy.exists() && !stable::has_strayed(&copy, &snapshot.config, &copy.tracked()?) =>
        {
            pull(store, &copy, &Committed::default())?
        }
        _ => {
            reconcile(lock, vec![copy.clone()], Occasion::LastLook)?;
            match entry {
                Some(entry) => stable::write_one(store, entry)?,
                None => stable::write_all(store, &copy, None, &[])?,
            }
        }
    };
    job.end(Ok(Ok(())))?;
    if is_done { Ok(copy) } else { Err(Error::Busy(copy.path.to_path_buf())) }
}
