//! From a working copy to the store: acting on the events that the merge has named.

use std::collections::HashSet;

use jiff::Timestamp;

use super::collected::{Collected, repair_context};
use super::compare::Differences;
use super::findings::{Finding, Findings};
use super::{copy_version, unstored};
use crate::active::copy::{Snapshot, WorkingCopy};
use crate::active::record::CopyKind;
use crate::active::record::Tracked;
use crate::digest;
use crate::kubeconfig::meaning::is_alike;
use crate::kubeconfig::{Config, Context, Named};
use crate::store::merge::{Change, Event, MergePolicy, Side};
use crate::store::{
    Entry, ImportOptions, Importer, Origin, Reference, Renewal, Result, Status, Summary,
    Transaction, names,
};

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
    let policy =
        if *copy.kind() == CopyKind::Link { MergePolicy::LINK } else { MergePolicy::WORKING_COPY };
    let differences = Differences::between(&tracked, now);
    let events =
        differences.events(&entries_concerned(transaction, &differences)?, policy, written);

    let mut collector = Collector {
        transaction,
        findings,
        written,
        policy,
        renames_entries: *copy.kind() == CopyKind::Link,
        shows_whole_store: copy.kind().holds_all_entries(),
        tracked,
        repointed: HashSet::new(),
        to_repair: HashSet::new(),
        problems: Vec::new(),
    };
    for event in events {
        collector.act(event)?;
    }
    Ok(collector.finish(now))
}

/// Reads only the entries that the merge needs, since a copy may hold the whole store.
fn entries_concerned(transaction: &Transaction, differences: &Differences) -> Result<Vec<Entry>> {
    let ids = differences.ids();
    let names = differences.names();
    let is_concerned = |id: &str, original: &str| ids.contains(id) || names.contains(original);
    transaction.filtered(
        |entry| is_concerned(&entry.id, &entry.original),
        |entry| is_concerned(&entry.id, &entry.original),
    )
}

struct Collector<'t, 'a> {
    transaction: &'t mut Transaction<'a>,
    findings: &'t mut Findings,
    written: Timestamp,
    /// The copy shows the entries under their names, so a new name is meant for the entry.
    renames_entries: bool,
    shows_whole_store: bool,
    policy: MergePolicy,
    tracked: Vec<Tracked>,
    /// The indexes in `tracked` of the contexts whose names have passed to another cluster or user.
    repointed: HashSet<usize>,
    /// The indexes of the contexts that get their tracked cluster, user and namespace back.
    to_repair: HashSet<usize>,
    problems: Vec<String>,
}

impl Collector<'_, '_> {
    fn act(&mut self, event: Event) -> Result<()> {
        match event {
            Event::Changed { at, changes, mut base } => {
                for change in &changes {
                    self.act_on_change(at, change, &mut base)?;
                }
                self.tracked[at].context = *base;
                if let Some(version) = &mut self.tracked[at].version {
                    version.file = None;
                }
            }
            Event::Added(context) => self.add(context)?,
            Event::Recreated(id, context) => self.recreate(&id, context)?,
            Event::NotUnderstood { name, cause } => {
                self.problems
                    .push(format!("kbs does not understand its context '{name}': {cause}"));
            }
        }
        Ok(())
    }

    /// `base` is what the context will be tracked as.
    fn act_on_change(&mut self, at: usize, change: &Change, base: &mut Context) -> Result<()> {
        match change {
            Change::Renewed(_) | Change::Edited(_) | Change::Conflict(..) => {
                self.apply(at, change)?
            }
            Change::Renamed(name) => self.rename(at, name)?,
            Change::NamespaceSet(namespace) => self.remember_namespace(at, namespace)?,
            Change::NamespaceDropped { is_rewritten: false } if !self.shows_whole_store => {
                base.set_namespace("");
                self.tracked[at].has_own_namespace = true;
            }
            Change::NamespaceDropped { .. } => {
                self.to_repair.insert(at);
                self.note(at, Finding::NamespaceKept)?;
            }
            Change::Deleted => {
                self.tracked[at].is_deleted = true;
                self.note(at, Finding::Deleted)?;
            }
            Change::Overwritten(_) => {
                self.to_repair.insert(at);
                self.note(at, Finding::Overwritten)?;
            }
            Change::Repointed => {
                self.repointed.insert(at);
            }
            // No policy for a copy lets an entry move.
            Change::Outdated | Change::Moved | Change::Held(_) => {}
        }
        Ok(())
    }

    fn entry(&self, at: usize) -> Result<Option<Entry>> {
        self.transaction.follow(&self.tracked[at].reference())
    }

    fn version_in_copy(&self, at: usize) -> Result<Entry> {
        copy_version::of(self.transaction.store(), &self.tracked[at], self.entry(at)?)
    }

    fn note(&mut self, at: usize, finding: Finding) -> Result<()> {
        if let Some(entry) = self.entry(at)? {
            self.findings.note(finding, entry.name());
        }
        Ok(())
    }

    fn share_renewal(&mut self, of: &Entry, after: &Context) -> Result<()> {
        let renewal = Renewal { of, credential: after.credential(), at: self.written };
        for name in self.transaction.renew(&renewal)? {
            self.findings.note(Finding::Renewed, &name);
        }
        Ok(())
    }

    fn apply(&mut self, at: usize, change: &Change) -> Result<()> {
        let version = self.version_in_copy(at)?;
        let applied = self.transaction.apply(&version, change, self.policy, self.written)?;
        for name in &applied.renewed {
            self.findings.note(Finding::Renewed, name);
        }
        let name = version.name();
        match change {
            Change::Edited(_) => self.findings.note(Finding::Edited, name),
            Change::Conflict(lost_or_won, winner) => {
                if *winner == Side::Incoming && matches!(**lost_or_won, Change::Edited(_)) {
                    self.findings.note(Finding::Edited, name);
                }
                self.findings.note_conflict(name, lost_or_won.field_names(), *winner);
            }
            _ if applied.is_shelved => self.findings.note(Finding::Shelved, name),
            _ => {}
        }
        Ok(())
    }

    /// Only a rename in the linked file renames the entry. Any other copy keeps the new name to itself.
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
        let server = Summary::of_context(&context).server;
        let neighbours = self.transaction.filtered(
            |other| other.server == server,
            |other| other.context.server() == context.server(),
        )?;
        // A new login as the same user on the same cluster, as `oc login` makes one.
        for other in &neighbours {
            let is_same_user = other.context.user_name() == context.user_name()
                && other.context.same_cluster(&context);
            if is_same_user
                && context.renews(&other.context)
                && !other.was_renewed_from(&context.credential())
            {
                self.share_renewal(other, &context)?;
            }
        }

        let mut importer = Importer::new(self.transaction);
        let source = Origin::WorkingCopy.into();
        let options = options_for_added(login);
        let outcome = importer.add(&context, &source, &options)?;
        match outcome.status {
            Status::Added => {
                self.findings.note(Finding::Imported, &outcome.name);
            }
            Status::Updated => self.findings.note(Finding::Updated, &outcome.name),
            Status::Unchanged => {}
            Status::Skipped => {
                self.problems.push(outcome.why_skipped());
                return Ok(());
            }
        }
        self.tracked.push(Tracked { has_own_name: true, ..Tracked::new(&outcome.id, in_copy) });
        Ok(())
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

    fn recreate(&mut self, id: &str, context: Context) -> Result<()> {
        let reference = Reference::stored(id, context.name());
        let Some(entry) = self.transaction.follow(&reference)? else { return self.add(context) };
        // The journal gets only the committed version, so an uncommitted one has to be added to it.
        if self.transaction.changed_names().any(|name| name == entry.name()) {
            self.transaction.shelve(entry.clone());
        }
        let source = entry.source.clone();
        let is_workspace = context.is_workspace_on_host_of(&entry.context);
        let login = if is_workspace { entry.login_or_id().into() } else { digest::random() };
        let options = options_for_added(login);
        let outcome =
            Importer::new(self.transaction).update(&entry, &context, &source, &options)?;
        let finding = if is_workspace { Finding::NextWorkspace } else { Finding::Recreated };
        self.findings.note(finding, &outcome.name);
        self.tracked.push(Tracked { has_own_name: true, ..Tracked::new(id, context) });
        Ok(())
    }

    fn finish(mut self, now: &Config) -> Collected {
        let mut repaired = None;
        for (at, known) in self.tracked.iter_mut().enumerate() {
            let in_file = now.context(known.context.name());
            if known.version.is_some()
                && !in_file.as_ref().is_some_and(|it| is_alike(it, &known.context))
            {
                known.version = None;
            }
            let Some(mut context) = in_file else { continue };
            if self.repointed.contains(&at) {
                continue;
            }
            if self.to_repair.contains(&at) {
                let config = repaired.get_or_insert_with(|| now.clone());
                context = repair_context(config, context, &known.context);
            }
            known.is_deleted &= context.user.is_none() && known.context.user.is_some();
            if !known.is_deleted {
                known.context.take_part_names(&context);
            }
        }
        let indexed = self.tracked.into_iter().enumerate();
        let kept = indexed.filter(|(at, _)| !self.repointed.contains(at)).map(|(_, known)| known);
        Collected { tracked: kept.collect(), repaired, problems: self.problems }
    }
}

/// For a context that a program wrote into a copy, if it turns out to be a version of an entry.
fn options_for_added(login: String) -> ImportOptions {
    let policy = MergePolicy { takes_deletions: false, ..MergePolicy::IMPORT };
    ImportOptions { login: Some(login), policy, ..ImportOptions::default() }
}
