//! Collecting from several copies in one operation, and then updating them from the store.

use std::path::Path;

use super::collect::collect;
use super::collected::Collected;
use super::findings::Findings;
use super::pull::pull_all;
use super::unfinished::{CopyUpdateResult, Job};
use crate::active::copy::{Reading, Snapshot, WorkingCopy};
use crate::active::stable;
use crate::store::{Committed, Lock, Note, Result, Store};
use crate::system::files;

const FORBIDDEN: &str = "it belongs to another user, as a program under sudo leaves it";

#[derive(Clone, Copy, PartialEq)]
pub enum Trigger {
    Routine,
    /// The copy is about to be deleted, so whatever the store cannot take is set aside.
    BeforeRemoval,
}

/// A copy whose changes are in the transaction.
struct CollectedCopy {
    copy: WorkingCopy,
    snapshot: Box<Snapshot>,
    collected: Collected,
}

pub fn reconcile(lock: &Lock, copies: Vec<WorkingCopy>, trigger: Trigger) -> Result<()> {
    if copies.is_empty() {
        return Ok(());
    }
    let job = Job::begin(lock)?;
    job.end(collect_from(lock, copies, trigger))
}

/// As [`reconcile`], within a job.
pub fn collect_from(
    lock: &Lock,
    mut copies: Vec<WorkingCopy>,
    trigger: Trigger,
) -> Result<CopyUpdateResult> {
    if copies.is_empty() {
        return Ok(Ok(()));
    }
    let store = lock.store;
    let mut transaction = lock.begin()?;
    let mut findings = Findings::default();
    let mut collected_copies = Vec::new();
    copies.sort_by_cached_key(|copy| files::modified(&copy.path));
    for copy in copies {
        (store.report)(Note::Detail(format!("looking for changes in {}", copy.path.display())));
        let Some(snapshot) = readable(store, &copy, trigger)? else { continue };
        let collected = collect(&mut transaction, &mut findings, &copy, &snapshot)?;
        let one = CollectedCopy { copy, snapshot, collected };
        one.report_problems(store, trigger)?;
        collected_copies.push(one);
    }
    let committed = transaction.commit(findings.kind(), &findings.description())?;
    for notice in findings.notices() {
        store.status(format_args!("kbs: {notice}"));
    }
    Ok(update_after_commit(store, &committed, collected_copies, trigger))
}

/// The copy's content, or `None` if it is missing, locked or unreadable.
fn readable(store: &Store, copy: &WorkingCopy, trigger: Trigger) -> Result<Option<Box<Snapshot>>> {
    let is_last = trigger == Trigger::BeforeRemoval;
    let reading = if is_last { copy.read_finished()? } else { copy.read()? };
    match reading {
        Reading::Ready(snapshot) => return Ok(Some(snapshot)),
        Reading::Locked if is_last => set_aside(store, copy, "it was being written")?,
        // A copy that was written just now may be half-written, so it is read again later.
        Reading::Unreadable(cause) if is_last || copy.mark_unchanged()? => {
            set_aside(store, copy, &format!("it cannot be read: {cause}"))?;
        }
        Reading::Forbidden if is_last => {
            tell_aside(store, &store.move_aside(&copy.path)?, FORBIDDEN);
        }
        Reading::Forbidden => {
            copy.force_mark_unchanged()?;
            let path = copy.path.display();
            store
                .warn(format!("cannot read {path}: {FORBIDDEN}; `sudo chown` it, or switch again"));
        }
        Reading::Locked | Reading::Unreadable(_) | Reading::Missing => {}
    }
    Ok(None)
}

impl CollectedCopy {
    fn report_problems(&self, store: &Store, trigger: Trigger) -> Result<()> {
        let config = &self.snapshot.config;
        let mut causes = self.collected.problems.clone();
        if trigger == Trigger::BeforeRemoval && causes.is_empty() {
            let leftovers = config.leftovers().describe();
            if !leftovers.is_empty() {
                causes.push(format!("no entry holds its {}", leftovers.join(", ")));
            }
        }
        if !causes.is_empty() {
            self.set_aside(store, &causes.join("; "))?;
        }
        let leads_elsewhere = stable::leads_elsewhere(&self.copy, config, &self.collected.tracked);
        if trigger == Trigger::Routine && leads_elsewhere && !self.collected.tracked.is_empty() {
            store.warn(format!(
                "{} now leads to '{}' for all who use it; `kbs path NAME` puts it back",
                self.copy.path.display(),
                config.current
            ));
        }
        Ok(())
    }

    /// Sets the repaired content aside if there is one, since the user may import that file.
    fn set_aside(&self, store: &Store, cause: &str) -> Result<()> {
        let Some(repaired) = &self.collected.repaired else {
            return set_aside(store, &self.copy, cause);
        };
        tell_aside(store, &store.keep_aside(repaired.to_yaml().as_bytes())?, cause);
        Ok(())
    }

    fn save(&self) -> Result<()> {
        let Collected { tracked, repaired, .. } = &self.collected;
        match repaired {
            Some(config) => {
                self.copy.save(Some(self.snapshot.stamp), config.clone(), tracked)?;
            }
            None => self.copy.record(&self.snapshot, tracked)?,
        }
        let is_where_kbs_put_it = match &tracked[..] {
            [only] => only.context.name() == self.snapshot.config.current && !only.has_own_name,
            _ => false,
        };
        if !is_where_kbs_put_it && !self.copy.kind().is_shared() {
            self.copy.request_hook()?;
        }
        Ok(())
    }
}

fn update_after_commit(
    store: &Store,
    committed: &Committed,
    collected_copies: Vec<CollectedCopy>,
    trigger: Trigger,
) -> CopyUpdateResult {
    for one in &collected_copies {
        one.save()?;
    }
    let staying = collected_copies.into_iter().filter(|_| trigger == Trigger::Routine);
    pull_all(store, committed, staying.map(|one| one.copy).collect()).map(drop)
}

/// Keeps a copy's content for the user to look at, and says where and why.
fn set_aside(store: &Store, copy: &WorkingCopy, cause: &str) -> Result<()> {
    if let Some(bytes) = files::read(&copy.path)?.filter(|bytes| !bytes.is_empty()) {
        tell_aside(store, &store.keep_aside(&bytes)?, cause);
    }
    Ok(())
}

fn tell_aside(store: &Store, path: &Path, cause: &str) {
    store.warn(format!("set a working copy aside as {}: {cause}", path.display()));
}
