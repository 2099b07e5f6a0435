//! One operation that takes in what several copies hold, and leaves each as the store has it.

use std::path::Path;

use super::collect::collect;
use super::collected::Collected;
use super::findings::Findings;
use super::pull::spread;
use super::unfinished::{CarriedOut, Job};
use crate::active::copy::{Reading, Snapshot, WorkingCopy};
use crate::active::stable;
use crate::store::{Committed, Lock, Note, Result, Store};
use crate::system::files;

const FORBIDDEN: &str = "it belongs to another user, as a program under sudo leaves it";

#[derive(Clone, Copy, PartialEq)]
pub enum Occasion {
    Routine,
    /// The copy is about to go, so all that the store cannot take is set aside.
    LastLook,
}

/// A copy whose changes are in the transaction.
struct Visited {
    copy: WorkingCopy,
    snapshot: Box<Snapshot>,
    collected: Collected,
}

pub fn reconcile(lock: &Lock, copies: Vec<WorkingCopy>, occasion: Occasion) -> Result<()> {
    if copies.is_empty() {
        return Ok(());
    }
    let job = Job::begin(lock)?;
    job.end(collect_from(lock, copies, occasion))
}

/// As [`reconcile`], within a job.
pub fn collect_from(
    lock: &Lock,
    mut copies: Vec<WorkingCopy>,
    occasion: Occasion,
) -> Result<CarriedOut> {
    if copies.is_empty() {
        return Ok(Ok(()));
    }
    let store = lock.store;
    let mut transaction = lock.begin()?;
    let mut findings = Findings::default();
    let mut visited = Vec::new();
    copies.sort_by_cached_key(|copy| files::modified(&copy.path));
    for copy in copies {
        (store.report)(Note::Detail(format!("looking for changes in {}", copy.path.display())));
        let Some(snapshot) = readable(store, &copy, occasion)? else { continue };
        let collected = collect(&mut transaction, &mut findings, &copy, &snapshot)?;
        let visit = Visited { copy, snapshot, collected };
        visit.report_loose_ends(store, occasion)?;
        visited.push(visit);
    }
    let news = transaction.commit(findings.kind(), &findings.description())?;
    for notice in findings.notices() {
        store.status(format_args!("kbs: {notice}"));
    }
    Ok(carry_out(store, &news, visited, occasion))
}

/// The copy's content, if it has any that makes sense now.
fn readable(
    store: &Store,
    copy: &WorkingCopy,
    occasion: Occasion,
) -> Result<Option<Box<Snapshot>>> {
    let is_last = occasion == Occasion::LastLook;
    let reading = if is_last { copy.read_finished()? } else { copy.read()? };
    match reading {
        Reading::Ready(snapshot) => return Ok(Some(snapshot)),
        Reading::Locked if is_last => set_aside(store, copy, "it was being written")?,
        // One that is only just written may be half-written, and gets a moment.
        Reading::Unreadable(cause) if is_last || copy.mark_seen()? => {
            set_aside(store, copy, &format!("it cannot be read: {cause}"))?;
        }
        Reading::Forbidden if is_last => {
            tell_aside(store, &store.move_aside(&copy.path)?, FORBIDDEN);
        }
        Reading::Forbidden => {
            copy.mark_seen_now()?;
            let path = copy.path.display();
            store
                .warn(format!("cannot read {path}: {FORBIDDEN}; `sudo chown` it, or switch again"));
        }
        Reading::Locked | Reading::Unreadable(_) | Reading::Missing => {}
    }
    Ok(None)
}

impl Visited {
    fn report_loose_ends(&self, store: &Store, occasion: Occasion) -> Result<()> {
        let config = &self.snapshot.config;
        let mut causes = self.collected.puzzles.clone();
        if occasion == Occasion::LastLook && causes.is_empty() {
            let leftovers = config.leftovers().describe();
            if !leftovers.is_empty() {
                causes.push(format!("no entry holds its {}", leftovers.join(", ")));
            }
        }
        if !causes.is_empty() {
            self.set_aside(store, &causes.join("; "))?;
        }
        let has_strayed = stable::has_strayed(&self.copy, config, &self.collected.tracked);
        if occasion == Occasion::Routine && has_strayed && !self.collected.tracked.is_empty() {
            store.warn(format!(
                "{} now leads to '{}' for all who use it; `kbs path NAME` puts it back",
                self.copy.path.display(),
                config.current
            ));
        }
        Ok(())
    }

    /// The user may import what is set aside, so it must pair no cluster with another's user.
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
            self.copy.wake()?;
        }
        Ok(())
    }
}

fn carry_out(
    store: &Store,
    news: &Committed,
    visited: Vec<Visited>,
    occasion: Occasion,
) -> CarriedOut {
    for visit in &visited {
        visit.save()?;
    }
    let staying = visited.into_iter().filter(|_| occasion == Occasion::Routine);
    spread(store, news, staying.map(|visit| visit.copy).collect()).map(drop)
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
