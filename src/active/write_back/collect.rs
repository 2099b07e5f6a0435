//! From a working copy to the store: acting on what `judge` has found.

use std::collections::HashSet;

use jiff::Timestamp;

use super::collected::{Collected, give_back};
use super::event::{Change, Event, Side, edited, is_untouched};
use super::findings::{Finding, Findings};
use super::judge::{self, Scene};
use super::{held, unstored};
use crate::active::copy::{Snapshot, WorkingCopy};
use crate::active::record::CopyKind;
use crate::active::record::Tracked;
use crate::digest;
use crate::kubeconfig::{Config, Context, Named};
use crate::store::labels::{self, Labels};
use crate::store::{
    Entry, ImportOptions, Importer, Origin, Reference, Renewal, Result, Status, Summary,
    Transaction, names,
};

/// The labels that a new context takes over from the entries of its cluster.
const GUARDS: [&str; 2] = ["protected", "read-only"];

pub fn collect(
    transaction: &mut Transaction,
    findings: &mut Findings,
    copy: &WorkingCopy,
    snapshot: &Snapshot,
) -> Result<Collected> {
    let tracked = copy.tracked()?;
    if copy.unstored_entry().is_some() {
        return Ok(unstored::collect(copy, &snapshot.config, &tracked));
    }
    let now = &snapshot.config;
    let written = snapshot.modified.try_into().unwrap_or_else(|_| Timestamp::now());
    let stored = entries_concerned(transaction, now, &tracked)?;
    let events = judge::events(&Scene { tracked: &tracked, now, written, stored: &stored });
    let mut collector = Collector {
        transaction,
        findings,
        written,
        renames_entries: *copy.kind() == CopyKind::Link,
        tracked,
        repointed: HashSet::new(),
        overwritten: HashSet::new(),
        puzzles: Vec::new(),
    };
    for event in events {
        collector.act(event)?;
    }
    Ok(collector.finish(now))
}

/// A copy of the whole store must not cost a read of every entry.
fn entries_concerned(
    transaction: &Transaction,
    now: &Config,
    tracked: &[Tracked],
) -> Result<Vec<Entry>> {
    let mut names: HashSet<_> = now.contexts.iter().map(|named| named.name.as_str()).collect();
    let mut ids = HashSet::new();
    for known in tracked {
        if is_untouched(now, &known.context) {
            names.remove(known.context.name());
        } else {
            ids.insert(known.id.as_str());
        }
    }
    let is_concerned = |id: &str, original: &str| ids.contains(id) || names.contains(original);
    let mut entries = transaction.candidates(|entry| is_concerned(&entry.id, &entry.original))?;
    entries.retain(|entry| is_concerned(&entry.id, &entry.original));
    Ok(entries)
}

struct Collector<'t, 'a> {
    transaction: &'t mut Transaction<'a>,
    findings: &'t mut Findings,
    written: Timestamp,
    /// The copy shows the entries under their names, so a new name is meant for the entry.
    renames_entries: bool,
    tracked: Vec<Tracked>,
    /// Places in `tracked`.
    repointed: HashSet<usize>,
    overwritten: HashSet<usize>,
    puzzles: Vec<String>,
}

impl Collector<'_, '_> {
    fn act(&mut self, event: Event) -> Result<()> {
        match event {
            Event::Changed(at, Change::Renewed(after)) => self.renew(at, &after)?,
            Event::Changed(at, Change::Edited(after)) => self.edit(at, &after)?,
            Event::Changed(at, Change::Conflict { copy, winner }) => {
                self.settle(at, &copy, winner)?;
            }
            Event::Changed(at, Change::Outdated(after)) => self.accept(at, &after),
            Event::Changed(at, Change::Renamed(name)) => self.rename(at, &name)?,
            Event::Changed(at, Change::NamespaceSet(namespace)) => {
                self.remember_namespace(at, &namespace)?;
            }
            Event::Changed(at, Change::Deleted) => {
                self.tracked[at].is_deleted = true;
                self.tell(at, Finding::Deleted)?;
            }
            Event::Changed(at, Change::Overwritten) => {
                self.overwritten.insert(at);
                self.tell(at, Finding::Overwritten)?;
            }
            Event::Changed(at, Change::Repointed) => {
                self.repointed.insert(at);
            }
            Event::Added(context) => self.add(context)?,
            Event::Recreated(id, context) => self.recreate(&id, context)?,
            Event::NotUnderstood { name, cause } => {
                self.puzzles.push(format!("kbs does not understand its context '{name}': {cause}"));
            }
        }
        Ok(())
    }

    fn entry(&self, at: usize) -> Result<Option<Entry>> {
        self.transaction.follow(&self.tracked[at].reference())
    }

    fn held(&self, at: usize) -> Result<Entry> {
        held::version(self.transaction.store(), &self.tracked[at], self.entry(at)?)
    }

    fn tell(&mut self, at: usize, finding: Finding) -> Result<()> {
        if let Some(entry) = self.entry(at)? {
            self.findings.note(finding, entry.name());
        }
        Ok(())
    }

    /// Records that the copy has this cluster and user.
    fn accept(&mut self, at: usize, after: &Context) {
        let known = &mut self.tracked[at].context;
        known.cluster.body = after.cluster.body.clone();
        known.set_user_body(after.user_body());
    }

    fn spread(&mut self, of: &Entry, after: &Context) -> Result<()> {
        let renewal = Renewal { of, credential: after.credential(), at: self.written };
        for name in self.transaction.renew(&renewal)? {
            self.findings.note(Finding::Renewed, &name);
        }
        Ok(())
    }

    fn renew(&mut self, at: usize, after: &Context) -> Result<()> {
        let credential = after.credential();
        let is_stored = |entry: Option<Entry>| entry.is_some_and(|entry| entry.holds(&credential));
        if !is_stored(self.entry(at)?) {
            let mut held = self.held(at)?;
            self.spread(&held, after)?;
            // The entry was removed, or has another server or identity now.
            if !is_stored(self.entry(at)?) {
                held.refresh(&credential, self.written);
                self.findings.note(Finding::Shelved, held.name());
                self.transaction.shelve(held);
            }
        }
        self.accept(at, after);
        Ok(())
    }

    fn edit(&mut self, at: usize, after: &Context) -> Result<()> {
        if let Some(mut entry) = self.entry(at)? {
            entry.edit(edited(&self.tracked[at].context, after, &entry.context));
            self.findings.note(Finding::Edited, entry.name());
            self.transaction.put(entry);
        }
        self.accept(at, after);
        Ok(())
    }

    /// The winner's version goes to the entry, and the loser's to the journal.
    fn settle(&mut self, at: usize, copy: &Context, winner: Side) -> Result<()> {
        let before = &self.tracked[at].context;
        let is_renewal = copy.renews(before) && copy.same_cluster(before);
        let mut held = self.held(at)?;
        self.findings.note(Finding::Conflict, held.name());
        let Some(stored) = self.entry(at)?.filter(|_| winner == Side::Copy) else {
            if is_renewal {
                held.refresh(&copy.credential(), self.written);
            }
            held.edit(edited(before, copy, &held.context));
            self.transaction.shelve(held);
            self.accept(at, copy);
            return Ok(());
        };
        self.transaction.shelve(stored.clone());
        if !is_renewal {
            return self.edit(at, copy);
        }
        self.spread(&stored, copy)?;
        self.spread(&held, copy)?;
        self.accept(at, copy);
        Ok(())
    }

    /// As a rule the entry keeps its name, and the copy the one that the program gave.
    fn rename(&mut self, at: usize, name: &str) -> Result<()> {
        let is_free = names::validate(name).is_ok() && !self.transaction.has(name);
        if let Some(mut entry) = self.entry(at)?.filter(|_| self.renames_entries && is_free) {
            self.transaction.remove(entry.name());
            entry.context.set_name(name);
            self.transaction.put(entry);
            self.findings.note(Finding::Renamed, name);
        }
        let is_entrys_name = self.entry(at)?.is_some_and(|entry| entry.name() == name);
        self.tracked[at].context.set_name(name);
        self.tracked[at].has_own_name = !is_entrys_name;
        Ok(())
    }

    fn remember_namespace(&mut self, at: usize, namespace: &str) -> Result<()> {
        let known = &mut self.tracked[at];
        let before = known.context.namespace();
        let store = self.transaction.store();
        store
            .update_usage(&known.reference(), |usage| usage.change_namespace(before, namespace))?;
        known.context.set_namespace(namespace);
        known.has_own_namespace = true;
        Ok(())
    }

    fn add(&mut self, in_copy: Context) -> Result<()> {
        let sharer = self.entry_with_user_of(&in_copy)?;
        let login = sharer.as_ref().map_or_else(digest::random, |entry| entry.login_or_id().into());
        let mut context = in_copy.clone();
        // A copy numbers users that share a name; in the store, one login has one name.
        if let Some(sharer) = sharer.filter(|entry| entry.context.user.is_some()) {
            context.set_user(Some(Named::new(sharer.context.user_name(), in_copy.user_body())));
        }
        let neighbours = self.entries_on_server_of(&context)?;
        // A new login as the same user on the same cluster, as `oc login` makes one.
        for other in &neighbours {
            let is_same_user = other.context.user_name() == context.user_name()
                && other.context.same_cluster(&context);
            if is_same_user
                && context.renews(&other.context)
                && !other.succeeds(&context.credential())
            {
                self.spread(other, &context)?;
            }
        }
        let labels = self.guards_for(&context, &neighbours)?;
        let mut importer = Importer::new(self.transaction);
        let source = Origin::WorkingCopy.into();
        let options = ImportOptions { login: Some(login), ..ImportOptions::default() };
        let outcome = importer.add(&context, &source, &options)?;
        match outcome.status {
            Status::Added => {
                self.guard(&outcome.name, labels)?;
                self.findings.note(Finding::Imported, &outcome.name);
            }
            Status::Updated => self.findings.note(Finding::Updated, &outcome.name),
            Status::Unchanged => {}
            Status::Skipped => {
                self.puzzles.push(outcome.why_skipped());
                return Ok(());
            }
        }
        self.tracked.push(Tracked { has_own_name: true, ..Tracked::new(&outcome.id, in_copy) });
        Ok(())
    }

    fn entries_on_server_of(&self, context: &Context) -> Result<Vec<Entry>> {
        let server = Summary::of_context(context).server;
        let mut entries = self.transaction.candidates(|entry| entry.server == server)?;
        entries.retain(|entry| is_on_one_cluster(&entry.context, context));
        Ok(entries)
    }

    /// A context that shares a user with another one in the copy shares its login.
    fn entry_with_user_of(&self, context: &Context) -> Result<Option<Entry>> {
        let shares_user = |known: &Tracked| {
            known.context.user_name() == context.user_name()
                && known.context.credential().fingerprint() == context.credential().fingerprint()
        };
        match self.tracked.iter().position(shares_user) {
            Some(at) => self.entry(at),
            None => Ok(None),
        }
    }

    /// Those of the copy's entries on that cluster or, if it has none, of the store's.
    fn guards_for(&self, context: &Context, stored: &[Entry]) -> Result<Labels> {
        let mut in_copy = Vec::new();
        for (at, known) in self.tracked.iter().enumerate() {
            if is_on_one_cluster(&known.context, context) {
                in_copy.push(self.held(at)?);
            }
        }
        let models = if in_copy.is_empty() { stored } else { &in_copy };
        let is_set =
            |guard: &&str| models.iter().any(|entry| labels::is_true(&entry.labels, guard));
        Ok(GUARDS.into_iter().filter(is_set).map(|guard| (guard.into(), "true".into())).collect())
    }

    fn guard(&mut self, name: &str, labels: Labels) -> Result<()> {
        if let Some(mut entry) = self.transaction.get(name)? {
            entry.labels.extend(labels);
            self.transaction.put(entry);
        }
        Ok(())
    }

    fn recreate(&mut self, id: &str, context: Context) -> Result<()> {
        let reference = Reference::stored(id, context.name());
        let Some(entry) = self.transaction.follow(&reference)? else { return self.add(context) };
        // The journal keeps what the store had, and this version has not reached the store.
        if self.transaction.changed_names().any(|name| name == entry.name()) {
            self.transaction.shelve(entry.clone());
        }
        let source = entry.source.clone();
        let login = Some(digest::random());
        let options = ImportOptions { overwrite: true, login, ..ImportOptions::default() };
        let outcome = Importer::new(self.transaction).update(entry, &context, &source, &options)?;
        self.findings.note(Finding::Recreated, &outcome.name);
        self.tracked.push(Tracked { has_own_name: true, ..Tracked::new(id, context) });
        Ok(())
    }

    fn finish(mut self, now: &Config) -> Collected {
        let mut repaired = None;
        for (at, known) in self.tracked.iter_mut().enumerate() {
            let Some(mut context) = now.context(known.context.name()) else { continue };
            if self.repointed.contains(&at) {
                continue;
            }
            if self.overwritten.contains(&at) {
                let config = repaired.get_or_insert_with(|| now.clone());
                context = give_back(config, context, &known.context);
            }
            known.is_deleted &= context.user.is_none() && known.context.user.is_some();
            if !known.is_deleted {
                known.context.take_part_names(&context);
            }
        }
        let places = self.tracked.into_iter().enumerate();
        let kept = places.filter(|(at, _)| !self.repointed.contains(at)).map(|(_, known)| known);
        Collected { tracked: kept.collect(), repaired, puzzles: self.puzzles }
    }
}

/// For guarding: programs write one remote server with and without its CA.
fn is_on_one_cluster(a: &Context, b: &Context) -> bool {
    a.same_cluster(b) || a.server() == b.server() && !a.is_local()
}
