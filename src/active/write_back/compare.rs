//! Compares a working copy with its base, and has the merge name what happened there.

use std::collections::{HashMap, HashSet};

use jiff::Timestamp;

use crate::active::record::Tracked;
use crate::kubeconfig::meaning::same_own_fields;
use crate::kubeconfig::{Config, Context};
use crate::store::Entry;
use crate::store::merge::{self, Event, MergeInputs, MergePolicy, Versions};

/// The contexts of a copy that differ from its record.
pub struct Differences<'a> {
    file: &'a Config,
    /// The index of a tracked context, that context, and the file's version of it.
    changed: Vec<(usize, &'a Tracked, Option<Context>)>,
    new: HashSet<String>,
}

impl<'a> Differences<'a> {
    pub fn between(tracked: &'a [Tracked], file: &'a Config) -> Self {
        let known: HashSet<_> = tracked.iter().map(|known| known.context.name()).collect();
        let unknown: Vec<_> =
            file.contexts.iter().filter(|named| !known.contains(&*named.name)).collect();
        let mut new: HashSet<_> = unknown.iter().map(|named| named.name.clone()).collect();
        let mut changed = Vec::new();
        for (at, known) in tracked.iter().enumerate() {
            let base = &known.context;
            let mut incoming = file.context(base.name());
            if file.contexts.get(base.name()).is_none() && !known.is_deleted {
                let mut others = unknown.iter().filter_map(|named| file.resolve(named).ok());
                incoming = others.find(|it| merge::is_renamed(base, it) && new.remove(it.name()));
            }
            if !incoming.as_ref().is_some_and(|incoming| is_untouched(base, incoming)) {
                changed.push((at, known, incoming));
            }
        }
        Self { file, changed, new }
    }

    /// The IDs of the entries of the changed contexts.
    pub fn ids(&self) -> HashSet<&str> {
        self.changed.iter().map(|(_, known, _)| known.id.as_str()).collect()
    }

    /// The names of the changed and the new contexts.
    pub fn names(&self) -> HashSet<&str> {
        let changed = self.changed.iter().map(|(_, known, _)| known.context.name());
        changed.chain(self.new.iter().map(String::as_str)).collect()
    }

    /// `entries` are those with one of [`Self::ids`], or with one of [`Self::names`] in their source.
    /// In the result, `at` is an index into the tracked contexts.
    pub fn events(&self, entries: &[Entry], policy: MergePolicy, written: Timestamp) -> Vec<Event> {
        let by_id: HashMap<_, _> = entries.iter().map(|entry| (&entry.id, entry)).collect();
        let versions = |(_, known, incoming): &(usize, &Tracked, Option<Context>)| {
            let entry = by_id.get(&known.id).copied().cloned();
            let versions = Versions::new(known.context.clone(), incoming.clone(), entry);
            Versions { is_deleted: known.is_deleted, ..versions }
        };
        let mut events = merge::events(&MergeInputs {
            policy,
            file: self.file,
            known: &self.changed.iter().map(versions).collect::<Vec<_>>(),
            new: &self.new,
            namesakes: entries,
            written,
            clock: Timestamp::now(),
        });
        for event in &mut events {
            if let Event::Changed { at, .. } = event {
                *at = self.changed[*at].0;
            }
        }
        events
    }
}

fn is_untouched(base: &Context, incoming: &Context) -> bool {
    incoming.name() == base.name()
        && same_own_fields(base, incoming)
        && incoming.user.is_some() == base.user.is_some()
        && !merge::has_changes(base, incoming)
}
