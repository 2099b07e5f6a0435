//! When changes flow between the store and the working copies, and in what order.

use std::collections::HashSet;

use super::pull::{pull, pull_all};
use super::reconcile::{Trigger, collect_from, reconcile};
use super::unfinished::{self, Job};
use crate::active::copy::{Reading, WorkingCopy};
use crate::active::kubectl_lock::KubectlLock;
use crate::active::{link, owner, stable};
use crate::store::{Committed, Entry, Error, Kind, Lock, Result, Store, Transaction};
use crate::system::{files, in_place};

/// Collects from the copies that have changed, and returns whether any had. Only then does it lock.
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

/// Collects from the copies that are likely to hold a newer credential for this entry.
pub fn write_back_for(store: &Store, entry: &Entry) -> Result<bool> {
    // kubectl refreshes an auth provider's tokens in the file, perhaps in a shell that stays busy.
    if entry.context.user_body().has("auth-provider") {
        return write_back_all(store);
    }
    write_back(store, [stable::of_entry(store, entry), stable::of_all(store), link::copy(store)])
}

/// Collects from the copies, even if their modification times show no change.
pub fn collect_now(lock: &Lock, copies: Vec<WorkingCopy>) -> Result<()> {
    reconcile(lock, copies, Trigger::Routine)
}

/// Collects from copies that are about to be deleted. After an error, the caller must keep them.
pub fn collect_before_removal(lock: &Lock, copies: Vec<WorkingCopy>) -> Result<()> {
    let mut touched = Vec::new();
    // Contents are compared, not times.
    for copy in copies {
        match files::read(&copy.path) {
            Ok(None) => {}
            Ok(Some(content)) if copy.pristine_id(&content)?.is_some() => {}
            Ok(Some(_)) | Err(_) => touched.push(copy),
        }
    }
    reconcile(lock, touched, Trigger::BeforeRemoval)
}

/// Takes the lock for a change, and first collects from every copy that has changed.
pub fn change(store: &Store) -> Result<Lock<'_>> {
    let lock = store.lock()?;
    if !store.dry_run {
        finish_interrupted_job(&lock).unwrap_or_else(|error| store.warn(error));
        collect_now(&lock, changed_copies(store)?)?;
    }
    Ok(lock)
}

fn changed_copies(store: &Store) -> Result<Vec<WorkingCopy>> {
    let mut copies = WorkingCopy::all(store.root())?;
    copies.retain(WorkingCopy::is_changed);
    Ok(copies)
}

/// Commits, and then updates the copies.
pub fn commit(transaction: Transaction, kind: Kind, description: &str) -> Result<()> {
    let lock = transaction.lock();
    if lock.store.dry_run || transaction.is_idle() {
        return transaction.commit(kind, description).map(drop);
    }
    let job = Job::begin(lock)?;
    job.end(transaction.commit(kind, description).map(|committed| update_copies(lock, &committed)))
}

/// Finishes the work of an interrupted command. If there was none, this costs one `stat`.
pub fn resume(store: &Store) -> Result<()> {
    if store.dry_run || !unfinished::is_marked(store) {
        return Ok(());
    }
    // A process that holds the lock is either the one that made the mark, or will finish its work.
    store.try_lock()?.map_or(Ok(()), |lock| finish_interrupted_job(&lock))
}

fn finish_interrupted_job(lock: &Lock) -> Result<()> {
    let store = lock.store;
    if !unfinished::is_marked(store) {
        return Ok(());
    }
    lock.clear_staging()?;
    let root = store.root();
    for folder in owner::shell_folders(root)?.into_iter().chain([root.stable(), root.caches()]) {
        let _ = folder.remove_temporaries();
    }
    let _ = in_place::remove_temporaries(&files::follow_links(&link::copy(store).path));
    let mut everything = Committed { has_settings: true, ..Committed::default() };
    everything.changed.extend(store.index()?.entries.iter().map(|entry| entry.id.clone()));
    for copy in WorkingCopy::all(store.root())? {
        KubectlLock::clear_ours(&copy.public_path())?;
        everything.changed.extend(copy.ids()?);
    }
    collect_from(lock, changed_copies(store)?, Trigger::Routine)??;
    update_copies(lock, &everything)?;
    unfinished::unmark(store)
}

/// Makes the linked file hold the whole store, even if it was deleted.
pub fn refresh_link(lock: &Lock) -> Result<()> {
    let committed = Committed { has_settings: true, ..Committed::default() };
    let job = Job::begin(lock)?;
    job.end(Ok(update_copies(lock, &committed)))
}

fn update_copies(lock: &Lock, committed: &Committed) -> Result<()> {
    let postponed = pull_all(lock.store, committed, Vec::new())?;
    collect_from(lock, postponed, Trigger::Routine)?
}

/// Creates or updates the file of `kbs path`: the entry's or, for `None`, the whole store's.
pub fn ensure_stable_copy(lock: &Lock, entry: Option<&Entry>) -> Result<WorkingCopy> {
    let store = lock.store;
    let copy = entry.map_or_else(|| stable::of_all(store), |entry| stable::of_entry(store, entry));
    files::create_folder(copy.folder())?;
    let job = Job::begin(lock)?;
    let is_done = match copy.read()? {
        Reading::Locked => false,
        Reading::Ready(snapshot)
            if copy.exists()
                && !stable::leads_elsewhere(&copy, &snapshot.config, &copy.tracked()?) =>
        {
            pull(store, &copy, &Committed::default())?
        }
        _ => {
            reconcile(lock, vec![copy.clone()], Trigger::BeforeRemoval)?;
            match entry {
                Some(entry) => stable::write_one(store, entry)?,
                None => stable::write_all(store, &copy, None, &[])?,
            }
        }
    };
    job.end(Ok(Ok(())))?;
    if is_done { Ok(copy) } else { Err(Error::Busy(copy.path.to_path_buf())) }
}
