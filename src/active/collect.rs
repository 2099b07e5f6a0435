//! From a working copy to the store: what other programs changed and added.

use std::collections::{BTreeSet, HashSet};

use jiff::Timestamp;

use super::copy::{Snapshot, Tracked};
use crate::kubeconfig::meaning::{apply_changes, is_alike};
use crate::kubeconfig::{Config, Context};
use crate::store::{
    Entry, ImportOptions, Importer, Kind, Origin, Result, Source, Status, Transaction, labels,
};
use crate::text;

/// What was taken from the copies, by entry name.
#[derive(Default)]
pub struct Findings {
    credentials: BTreeSet<String>,
    settings: BTreeSet<String>,
    added: BTreeSet<String>,
    pub notices: Vec<String>,
}

impl Findings {
    pub fn kind(&self) -> Kind {
        let is_refresh = self.settings.is_empty() && self.added.is_empty();
        if is_refresh { Kind::Refresh } else { Kind::Automatic }
    }

    pub fn description(&self) -> String {
        let parts = [
            ("import", &self.added),
            ("new settings of", &self.settings),
            ("new credential of", &self.credentials),
        ];
        let parts = parts.into_iter().filter(|(_, names)| !names.is_empty());
        let parts: Vec<_> =
            parts.map(|(what, names)| format!("{what} {}", text::some_of(names))).collect();
        format!("write-back: {}", parts.join("; "))
    }
}

/// `before` with the changes that the copy has made to its cluster and user, if there are any.
/// Deletions do not count.
pub fn news(config: &Config, before: &Context) -> Option<Context> {
    let now = config.context(before.name())?;
    let mut after = before.clone();
    after.cluster.body =
        apply_changes(&before.cluster.body, &now.cluster.body, &before.cluster.body);
    after.set_user_body(apply_changes(&before.user_body(), &now.user_body(), &before.user_body()));
    (!is_alike(before, &after)).then_some(after)
}

pub struct Collector<'t, 'a> {
    pub transaction: &'t mut Transaction<'a>,
    pub findings: &'t mut Findings,
    pub snapshot: &'t Snapshot,
    /// The copy is about to be deleted.
    pub is_last_chance: bool,
}

impl Collector<'_, '_> {
    /// Brings the store, and `tracked`, up to date with the copy.
    pub fn collect(&mut self, tracked: &mut Vec<Tracked>) -> Result<()> {
        let config = &self.snapshot.config;
        let mut kept = Vec::new();
        for known in tracked.drain(..) {
            kept.extend((!self.is_something_else(&known)?).then_some(known));
        }
        *tracked = kept;
        let known: HashSet<_> =
            tracked.iter().map(|known| known.context.name().to_owned()).collect();
        let added: Vec<_> =
            config.usable().filter(|context| !known.contains(context.name())).collect();
        for known in tracked.iter_mut() {
            let Some(now) = config.context(known.context.name()) else { continue };
            self.remember_namespace(known, now.namespace())?;
            let Some(after) = news(config, &known.context) else { continue };
            // A newcomer that reuses a name such as `default` has overwritten ours by accident.
            let is_overwritten = added.iter().any(|new| {
                let shares_cluster = new.cluster.name == now.cluster.name;
                let shares_user = new.user_name() == now.user_name();
                (shares_cluster || shares_user) && !new.same_cluster(&known.context)
            });
            if is_overwritten {
                self.findings.notices.push(format!(
                    "a new context has overwritten the cluster or user of '{}' in a working copy; \
                     the entry is unchanged, and `kbs set` gives a fresh copy",
                    now.name()
                ));
            } else if !self.write(known, &after)? {
                continue;
            }
            known.context = after;
        }
        self.import(added, tracked)
    }

    /// Whether the context now names another user or cluster, or has moved a protected entry to
    /// another server. It then becomes an entry of its own, and the old one is left alone.
    fn is_something_else(&self, known: &Tracked) -> Result<bool> {
        let (config, before) = (&self.snapshot.config, &known.context);
        let Some(now) = config.context(before.name()) else { return Ok(false) };
        let has_other_user =
            before.user.is_some() && now.user.is_some() && now.user_name() != before.user_name();
        let is_repointed = has_other_user || now.cluster.name != before.cluster.name;
        if !is_repointed && now.server() == before.server() {
            return Ok(false);
        }
        let Some(after) = news(config, before) else { return Ok(false) };
        let entry = self.transaction.follow(&known.reference())?;
        let is_protected = entry.is_some_and(|entry| labels::is_protected(&entry.labels));
        Ok(is_repointed || is_protected && after.server() != before.server())
    }

    fn remember_namespace(&self, known: &mut Tracked, namespace: &str) -> Result<()> {
        let before = known.context.namespace();
        if before != namespace {
            let store = self.transaction.store();
            store.update_usage(&known.id, |usage| usage.change_namespace(before, namespace))?;
            known.context.set_namespace(namespace);
            known.has_own_namespace = true;
        }
        Ok(())
    }

    /// False if the entry is gone; the change then stays in the copy, for an `undo` to find.
    fn write(&mut self, known: &Tracked, after: &Context) -> Result<bool> {
        let before = &known.context;
        let time = self.snapshot.modified.try_into().unwrap_or_else(|_| Timestamp::now());
        let (old, new) = (before.credential().fingerprint(), after.credential().fingerprint());
        let entry = self.transaction.follow(&known.reference())?;
        let is_written = entry.as_ref().is_some_and(|entry| entry.fingerprint() == new);
        if old != new && !old.is_empty() && before.same_cluster(after) && !is_written {
            for mut holder in self.transaction.holders(&old)? {
                holder.refresh(&after.credential(), time);
                self.findings.credentials.insert(holder.name().into());
                self.transaction.put(holder);
            }
        }
        match self.transaction.follow(&known.reference())? {
            Some(entry) => self.merge(entry, before, after, time).map(|()| true),
            None => {
                if self.is_last_chance {
                    let mut lost = Entry::new(before.clone(), source());
                    lost.refresh(&after.credential(), time);
                    self.shelve(Entry { id: known.id.clone(), context: after.clone(), ..lost });
                }
                Ok(false)
            }
        }
    }

    /// A three-way merge of the copy's changes into the entry.
    fn merge(
        &mut self,
        entry: Entry,
        before: &Context,
        after: &Context,
        time: Timestamp,
    ) -> Result<()> {
        let ours = &entry.context;
        let fingerprint = |context: &Context| context.credential().fingerprint();
        let (old, new, stored) = (fingerprint(before), fingerprint(after), fingerprint(ours));
        let mut merged = entry.clone();
        merged.context.cluster.body =
            apply_changes(&before.cluster.body, &after.cluster.body, &ours.cluster.body);
        merged.context.set_user_body(apply_changes(
            &before.user_body(),
            &after.user_body(),
            &ours.user_body(),
        ));
        // A credential is taken whole or not at all, and belongs to the cluster that it came with.
        merged.take_credential_of(&entry);
        if old != new && new != stored {
            merged.refresh(&after.credential(), time);
        }
        if !after.same_cluster(before) {
            merged.refreshed = None;
        }
        if is_alike(ours, &merged.context) {
            return Ok(());
        }
        let has_moved = !ours.same_cluster(before) && !ours.same_cluster(after);
        let both_credential = old != new && stored != old && stored != new;
        let (mut reverse, mut forward) = (after.clone(), merged.context.clone());
        reverse.cluster.body =
            apply_changes(&before.cluster.body, &ours.cluster.body, &after.cluster.body);
        forward.set_user_body(reverse.user_body());
        let both_settings = !is_alike(&reverse, &forward);
        let changed_at =
            entry.refreshed.as_ref().filter(|_| !both_settings).map_or(entry.modified(), |r| r.at);
        if has_moved || (both_credential || both_settings) && changed_at > time {
            merged.context.cluster.body = after.cluster.body.clone();
            self.shelve(merged);
            return Ok(());
        }
        let mut only_credential = ours.clone();
        only_credential.set_credential(&merged.context.credential());
        if is_alike(&only_credential, &merged.context) {
            self.findings.credentials.insert(entry.name().into());
        } else if self.findings.settings.insert(entry.name().into()) {
            let what = if ours.same_cluster(&merged.context) {
                "new settings"
            } else {
                "another server or CA"
            };
            self.findings.notices.push(format!(
                "'{}' took {what} from a working copy; `kbs undo` takes that back",
                entry.name()
            ));
        }
        if both_credential || both_settings {
            // The journal keeps the stored file; a version from another copy was never stored.
            if self.transaction.changed_names().any(|name| name == entry.name()) {
                self.transaction.shelve(entry.clone());
            }
            self.findings.notices.push(conflict(entry.name()));
        }
        self.transaction.put(merged);
        Ok(())
    }

    fn shelve(&mut self, loser: Entry) {
        self.findings.credentials.insert(loser.name().into());
        self.findings.notices.push(conflict(loser.name()));
        self.transaction.shelve(loser);
    }

    fn import(&mut self, added: Vec<Context>, tracked: &mut Vec<Tracked>) -> Result<()> {
        if added.is_empty() {
            return Ok(());
        }
        let mut importer = Importer::new(self.transaction);
        for context in added {
            // `kubectl config rename-context` makes no new entry, and revives no removed one.
            let is_renamed = |known: &&mut Tracked| {
                self.snapshot.config.contexts.get(known.context.name()).is_none()
                    && is_alike(&known.context, &context)
            };
            if let Some(known) = tracked.iter_mut().find(is_renamed) {
                known.context.set_name(context.name());
                known.has_own_name = true;
                continue;
            }
            let outcome = importer.add(&context, &source(), &ImportOptions::default())?;
            if matches!(outcome.status, Status::Added | Status::Updated) {
                let verb = if outcome.status == Status::Added { "imported" } else { "updated" };
                let notice = format!(
                    "{verb} '{}', which another program added to a working copy",
                    outcome.name
                );
                self.findings.notices.push(notice);
                self.findings.added.insert(outcome.name);
            }
            tracked.push(Tracked { has_own_name: true, ..Tracked::new(&outcome.id, context) });
        }
        Ok(())
    }
}

fn source() -> Source {
    Origin::Other("a working copy".into()).into()
}

fn conflict(name: &str) -> String {
    format!(
        "'{name}' changed both in the store and in a working copy; `kbs restore` has the version that gave way"
    )
}
