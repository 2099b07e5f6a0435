//! From the store to a working copy: new credentials and settings, but never another cluster.

use std::io::ErrorKind;

use super::{copy_version, link_update};
use crate::active::copy::{Reading, Snapshot, WorkingCopy};
use crate::active::record::CopyKind;
use crate::active::record::Tracked;
use crate::active::{link, stable};
use crate::kubeconfig::meaning::is_alike;
use crate::kubeconfig::{Config, Context, Rewrite};
use crate::store::merge::has_changes;
use crate::store::{Committed, Entry, Error, RenewedEntries, Result, Store};
use crate::token_cache::{self, CachedPlugin};

/// What has become of a tracked context's entry.
enum EntryState {
    Follows(Box<Entry>),
    /// The entry has another server or CA, which a shell's copy never follows.
    Moved(Box<Entry>),
    Removed,
    /// The entry's file is damaged, which says nothing about the entry.
    Unknown,
}

impl EntryState {
    fn entry(&self) -> Option<&Entry> {
        match self {
            Self::Follows(entry) | Self::Moved(entry) => Some(entry),
            Self::Removed | Self::Unknown => None,
        }
    }

    fn must_leave_stable_copy(&self) -> bool {
        matches!(self, Self::Removed)
            || self.entry().is_some_and(|entry| !stable::may_hold(&entry.labels))
    }
}

/// Updates `copies`, and the copies of the changed entries. Returns the copies that were busy.
pub fn pull_all(
    store: &Store,
    committed: &Committed,
    mut copies: Vec<WorkingCopy>,
) -> Result<Vec<WorkingCopy>> {
    if committed.has_settings {
        link::follow_setting(store)?;
    }
    if !committed.is_empty() {
        token_cache::remove(store, |id| committed.changed.contains(id))?;
        for copy in WorkingCopy::all(store.root())? {
            if copy.unstored_entry().is_some() {
                // Its cluster may have got a guard, which its shell's next prompt applies.
                copy.request_hook().unwrap_or_else(|error| store.warn(error));
            }
            if !copies.contains(&copy) && is_concerned(&copy, committed)? {
                copies.push(copy);
            }
        }
        stable::refill(store, &committed.changed)?;
    }
    let mut postponed = Vec::new();
    let mut result = Ok(());
    for copy in copies {
        match pull(store, &copy, committed) {
            Ok(true) => {}
            Ok(false) => postponed.push(copy),
            // Trying again would not help.
            Err(Error::File(error)) if error.kind() == ErrorKind::PermissionDenied => {
                store.warn(format!("cannot update a working copy: {error}"));
            }
            Err(error) => result = Err(error),
        }
    }
    result.map(|()| postponed)
}

fn is_concerned(copy: &WorkingCopy, committed: &Committed) -> Result<bool> {
    let is_changed = |id: &String| committed.changed.contains(id) || committed.shelved.contains(id);
    Ok(copy.kind().holds_all_entries() || copy.ids()?.iter().any(is_changed))
}

/// Updates the copy, and tells its shell if an entry in `committed` has moved or gone.
/// False if the copy is busy, or has changes of its own to be collected first.
pub fn pull(store: &Store, copy: &WorkingCopy, committed: &Committed) -> Result<bool> {
    if copy.unstored_entry().is_some() {
        return Ok(true);
    }
    if *copy.kind() == CopyKind::Link
        && !committed.has_settings
        && let Some(is_saved) = link_update::changed_entries_only(store, copy)?
    {
        return Ok(is_saved);
    }
    let snapshot = match copy.read()? {
        Reading::Ready(snapshot) => snapshot,
        Reading::Missing if *copy.kind() == CopyKind::Link => return link::create_file(store),
        Reading::Missing | Reading::Forbidden => return Ok(true),
        Reading::Locked | Reading::Unreadable(_) => return copy.mark_changed().map(|()| false),
    };
    let mut tracked = copy.tracked()?;
    if copy.is_changed() || tracked.iter().any(|known| is_uncollected(&snapshot.config, known)) {
        return copy.mark_changed().map(|()| false);
    }
    if copy.kind().holds_all_entries() {
        return stable::write_all(store, copy, Some(&snapshot), &tracked);
    }
    let mut wanted = Vec::new();
    for (at, known) in tracked.iter().enumerate() {
        let state = state_of(store, copy, known)?;
        if stable::is_own(copy, known) && state.must_leave_stable_copy() {
            return stable::empty(copy, &snapshot);
        }
        if !copy.kind().is_shared()
            && state.entry().is_some_and(|entry| !stable::may_hold(&entry.labels))
        {
            // The shell's next prompt puts the copy behind the proxy that the label asks for.
            copy.request_hook()?;
        }
        let now = snapshot.config.context(known.context.name());
        let Some(now) = now.filter(|_| !known.is_deleted) else { continue };
        if now.name() == snapshot.config.current && committed.changed.contains(&known.id) {
            notify_shell(copy, now.name(), &state)?;
        }
        let updater = ContextUpdater { store, copy, config: &snapshot.config, committed, known };
        wanted.push((at, updater.wanted(now, state)?));
    }
    save(copy, &snapshot, &mut tracked, wanted)
}

fn is_uncollected(config: &Config, known: &Tracked) -> bool {
    let now = config.context(known.context.name());
    !known.is_deleted && now.is_some_and(|now| has_changes(&known.context, &now))
}

fn state_of(store: &Store, copy: &WorkingCopy, known: &Tracked) -> Result<EntryState> {
    let follows = |entry: &Entry| {
        copy.kind().is_shared()
            || known.context.is_proxied()
            || entry.context.same_cluster(&known.context)
    };
    Ok(match store.follow(&known.reference())? {
        Some(entry) if follows(&entry) => EntryState::Follows(entry.into()),
        Some(entry) => EntryState::Moved(entry.into()),
        None if store.has_damaged_file(known.context.name())? => EntryState::Unknown,
        None => EntryState::Removed,
    })
}

fn notify_shell(copy: &WorkingCopy, name: &str, state: &EntryState) -> Result<()> {
    match state {
        EntryState::Removed => copy
            .notify(&format!("'{name}' was removed from the store; this shell still has its copy")),
        EntryState::Moved(entry) => copy.notify(&format!(
            "'{}' now has another server or CA; this shell stays on the old one until you switch again",
            entry.name()
        )),
        EntryState::Follows(_) | EntryState::Unknown => copy.withdraw_notice(),
    }
}

/// A context after the store's changes.
struct UpdatedContext {
    in_copy: Context,
    /// Fields that a program deleted from the copy stay deleted there, and stay in the base.
    in_base: Context,
    cached_plugin: Option<CachedPlugin>,
}

struct ContextUpdater<'a> {
    store: &'a Store,
    copy: &'a WorkingCopy,
    config: &'a Config,
    committed: &'a Committed,
    known: &'a Tracked,
}

impl ContextUpdater<'_> {
    fn wanted(&self, mut now: Context, state: EntryState) -> Result<UpdatedContext> {
        let entry = state.entry().cloned();
        let source = match state {
            EntryState::Follows(entry) => {
                self.follow_name_and_namespace(&mut now, &entry);
                entry.context
            }
            EntryState::Moved(entry) => self.with_newest_secrets(Some(*entry))?,
            EntryState::Removed => self.with_newest_secrets(None)?,
            EntryState::Unknown => self.known.context.clone(),
        };
        let source = if self.known.context.is_proxied() { &self.known.context } else { &source };
        let mut in_base = now.clone();
        in_base.cluster.body = source.cluster.body.clone();
        in_base.set_user_body(source.user_body());
        let in_copy = if is_alike(source, &self.known.context) { now } else { in_base.clone() };
        let cached_plugin =
            entry.and_then(|entry| token_cache::cached_plugin(self.store, &entry, &in_base));
        Ok(UpdatedContext { in_copy, in_base, cached_plugin })
    }

    fn follow_name_and_namespace(&self, now: &mut Context, entry: &Entry) {
        if !self.known.has_own_name && self.config.contexts.get(entry.name()).is_none() {
            now.set_name(entry.name());
        }
        if self.copy.kind().is_shared() && !self.known.has_own_namespace {
            now.set_namespace(entry.context.namespace());
        }
    }

    /// The context of a shell that stays on an earlier version of its entry. Another shell on that
    /// version may have renewed its credential.
    fn with_newest_secrets(&self, stored: Option<Entry>) -> Result<Context> {
        let id = &self.known.id;
        if !self.committed.changed.contains(id) && !self.committed.shelved.contains(id) {
            return Ok(self.known.context.clone());
        }
        let mut version = copy_version::of(self.store, self.known, stored)?;
        RenewedEntries::among(self.store, &self.store.operations()?)?
            .update_secrets_of_loser(&mut version);
        Ok(version.context)
    }
}

fn save(
    copy: &WorkingCopy,
    snapshot: &Snapshot,
    tracked: &mut [Tracked],
    wanted: Vec<(usize, UpdatedContext)>,
) -> Result<bool> {
    let mut config = snapshot.config.clone();
    let rewrites = wanted.iter().map(|(at, wanted)| Rewrite {
        old: tracked[*at].context.name().into(),
        context: wanted.in_copy.clone(),
    });
    let placed = config.rewrite(rewrites.collect());
    for ((at, wanted), placed) in wanted.into_iter().zip(placed) {
        tracked[at].context = wanted.in_base;
        tracked[at].cached_plugin = wanted.cached_plugin;
        tracked[at].context.take_part_names(&placed);
    }
    Ok(snapshot.holds(&config, tracked) || copy.save(Some(snapshot.stamp), config, tracked)?)
}
