//! Working copies that belong to no shell: one for an entry, and one for the whole store.

use std::collections::{HashMap, HashSet};

use super::copy::{Snapshot, WorkingCopy};
use super::record::{CopyKind, EntryVersion, Header, Tracked};
use crate::kubeconfig::{self, Config};
use crate::root::Location;
use crate::store::{Entry, Reference, Result, Store, labels};
use crate::system::files::Stamp;
use crate::token_cache;

pub fn of_entry(store: &Store, entry: &Entry) -> WorkingCopy {
    of_kind(store, &entry.id, CopyKind::Entry(entry.id.clone()))
}

pub fn of_all(store: &Store) -> WorkingCopy {
    of_kind(store, "all", CopyKind::AllEntries)
}

pub(super) fn of_kind(store: &Store, stem: &str, kind: CopyKind) -> WorkingCopy {
    let path = store.root().stable().child(&format!("{stem}.yaml"));
    WorkingCopy::new(store.root(), path, Header::new(kind))
}

/// Whether this is an entry's stable copy, and another program has made it lead elsewhere.
pub(super) fn leads_elsewhere(copy: &WorkingCopy, config: &Config, tracked: &[Tracked]) -> bool {
    let is_current =
        |known: &Tracked| is_own(copy, known) && known.context.name() == config.current;
    let leads_to_its_entry =
        tracked.iter().any(is_current) && config.context(&config.current).is_some();
    matches!(copy.kind(), CopyKind::Entry(_)) && !leads_to_its_entry
}

/// Whether this is the stable copy of that entry.
pub(super) fn is_own(copy: &WorkingCopy, known: &Tracked) -> bool {
    matches!(copy.kind(), CopyKind::Entry(id) if *id == known.id)
}

pub(super) fn write_one(store: &Store, entry: &Entry) -> Result<bool> {
    let copy = of_entry(store, entry);
    let cached_plugin = token_cache::cached_plugin(store, entry, &entry.context);
    let known = Tracked { cached_plugin, ..Tracked::new(&entry.id, entry.context.clone()) };
    let (mut config, _) = kubeconfig::merge([entry.context.clone()]);
    config.current = entry.name().into();
    copy.save(Stamp::try_at(&copy.path)?, config, &[known])
}

/// Whether a file that belongs to no shell may hold the entry. No proxy could guard it there.
pub fn may_hold(labels: &labels::Labels) -> bool {
    labels::writes(labels).is_none()
}

/// Writes the whole store. The old file's current context, the namespaces set in it, and the
/// clusters and users that no context uses are kept.
pub(super) fn write_all(
    store: &Store,
    copy: &WorkingCopy,
    old: Option<&Snapshot>,
    was: &[Tracked],
) -> Result<bool> {
    let (mut config, tracked) = whole_store(store, copy, was)?;
    let old_current = old.map_or("", |old| &old.config.current);
    config.current = current_of(&tracked, was, old_current).into();
    let Some(old) = old else { return copy.save(Stamp::try_at(&copy.path)?, config, &tracked) };
    config.add_missing(old.config.leftovers());
    config.keep_settings_of(&old.config);
    let key = |known: &Tracked| (known.id.clone(), known.is_default, known.is_deleted);
    if old.holds(&config, &tracked) && was.iter().map(key).eq(tracked.iter().map(key)) {
        if was.iter().zip(&tracked).any(|(old, new)| old.version != new.version) {
            copy.record(old, &tracked)?;
        }
        return Ok(true);
    }
    copy.save(Some(old.stamp), config, &tracked)
}

fn whole_store(
    store: &Store,
    copy: &WorkingCopy,
    was: &[Tracked],
) -> Result<(Config, Vec<Tracked>)> {
    let was: HashMap<_, _> = was.iter().map(|known| (&known.id, known)).collect();
    // The linked file must work without kbs, and the default entry does not apply to it.
    let is_plain = *copy.kind() == CopyKind::Link;
    let default = if is_plain { None } else { store.default_entry()? };
    let index = store.index()?;
    let mut tracked = Vec::new();
    let mut contexts = Vec::new();
    for summary in &index.entries {
        let entry = &store.load(summary)?;
        if !may_hold(&entry.labels) {
            continue;
        }
        let mut known = Tracked::new(&entry.id, entry.context.clone());
        if let Some(old) = was.get(&entry.id) {
            known.keep_own_namespace_of(old);
        }
        known.is_default = default.as_ref().is_some_and(|default| default.id == entry.id)
            && !labels::is_protected(&entry.labels);
        if is_plain {
            known.version = Some(EntryVersion::of(summary, entry));
        } else {
            known.cached_plugin = token_cache::cached_plugin(store, entry, &entry.context);
        }
        let login = if known.cached_plugin.is_some() { &entry.id } else { entry.login_or_id() };
        contexts.push((known.context.clone(), login.into()));
        tracked.push(known);
    }
    let (config, placed) = kubeconfig::merge_by_login(contexts);
    for (known, context) in tracked.iter_mut().zip(placed) {
        known.context = context;
    }
    Ok((config, tracked))
}

/// A context that a program chose stays current until the default changes.
fn current_of<'a>(tracked: &'a [Tracked], was: &[Tracked], old_current: &str) -> &'a str {
    let default = tracked.iter().find(|known| known.is_default);
    let old_default = was.iter().find(|known| known.is_default);
    let has_new_default = default.is_some_and(|new| old_default.is_none_or(|old| old.id != new.id));
    let old = was.iter().find(|known| known.context.name() == old_current);
    let current = match old {
        _ if has_new_default => default,
        Some(old) if old.is_default && default.is_none() => None,
        Some(old) => tracked.iter().find(|known| known.id == old.id),
        None => None,
    };
    current.map_or("", |known| known.context.name())
}

/// A removed entry's copy stays, with no cluster in it: without the file, some programs would
/// fall back on `~/.kube/config`.
pub(super) fn empty(copy: &WorkingCopy, old: &Snapshot) -> Result<bool> {
    copy.save(Some(old.stamp), Config::default(), &[])
}

/// Fills the emptied copies of entries that are back.
pub(super) fn refill(store: &Store, changed: &HashSet<String>) -> Result<()> {
    for copy in WorkingCopy::all_in(store.root(), &Location::Stable)? {
        let CopyKind::Entry(id) = copy.kind() else { continue };
        let is_emptied =
            changed.contains(id) && copy.ids()?.is_empty() && !copy.try_is_changed()?;
        if is_emptied
            && let Some(entry) = store.follow(&Reference::stored(id, ""))?
            && may_hold(&entry.labels)
        {
            write_one(store, &entry)?;
        }
    }
    Ok(())
}
