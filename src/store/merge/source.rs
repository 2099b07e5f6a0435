//! Merging a source's context into its entry. kbs never writes to a source, so the base comes from
//! the entry's baseline, and what the merge leaves out is remembered there.

use std::collections::{BTreeSet, HashSet};

use jiff::Timestamp;

use super::event::{Change, Event, HoldReason, Side, Versions};
use super::file::{MergeInputs, events, is_renamed};
use super::outcome::Outcome;
use super::policy::{MergePolicy, Sharing};
use crate::cluster::plugin::CachedPlugin;
use crate::kubeconfig::meaning::same;
use crate::kubeconfig::{self, Config, Context};
use crate::store::entry::EXTENSION;
use crate::store::{Baseline, Entry, Parts, Result, Source, Transaction};
use crate::text;

/// A source's context as the store would take it.
#[derive(Clone)]
pub struct Incoming {
    pub context: Context,
    pub baseline: Baseline,
}

impl Incoming {
    /// Applies the source's `--embed` and `--proxy-url`, and leaves out all that is kbs's own.
    pub fn new(given: &Context, source: &Source) -> std::result::Result<Self, kubeconfig::Error> {
        if given.is_proxied() {
            return Err(kubeconfig::Error::Proxied);
        }
        let mut context = given.clone();
        context.set_extension(EXTENSION, None);
        CachedPlugin::take_from_context(&mut context);
        if source.embed {
            context.embed_certificates()?;
        }
        if !source.proxy_url.is_empty() {
            context.cluster.body.set("proxy-url", &*source.proxy_url);
        }
        let labels = given.extension(EXTENSION).map(|own| own.get("labels").clone());
        let baseline = Baseline::of(&context).with_labels(&labels.unwrap_or_default());
        Ok(Self { context, baseline })
    }

    pub fn into_entry(self, source: Source) -> Entry {
        Entry { baseline: self.baseline, ..Entry::new(self.context, source) }
    }

    /// Whether the source says just what it said when the entry last took it.
    pub fn is_unchanged_for(&self, entry: &Entry) -> bool {
        entry.baseline.is_current(&self.baseline, &self.context)
    }

    /// Whether it has the entry's server and CA, or those that the entry's source last gave.
    pub fn has_cluster_of(&self, entry: &Entry) -> bool {
        let now = &self.context;
        now.same_cluster(&entry.context)
            || now.same_cluster(&entry.baseline.restore(now, &entry.context))
    }

    /// Whether it is the entry's context under a new name, and not its neighbour in another namespace.
    pub fn is_renamed_from(&self, entry: &Entry) -> bool {
        let base = entry.baseline.restore(&self.context, &entry.context);
        base.namespace() == self.context.namespace() && is_renamed(&base, &self.context)
    }

    /// The versions for a merge into this entry. `file` is the kubeconfig that has the context.
    pub fn versions(&self, entry: &Entry, file: &Config) -> Versions {
        let now = &self.context;
        let stored = &entry.context;
        let mut base = entry.baseline.restore(now, stored);
        base.set_name(&entry.original);
        // An entry that has passed over a token from its source has no credential of its own.
        let has_new_credential = !base.credential().is_same(&now.credential());
        if has_new_credential && entry.baseline.credentials.contains(&entry.fingerprint()) {
            base.set_credential(&stored.credential());
        }

        // An overwritten part stays so until it is the entry's again, or it changes while no other
        // context uses it.
        let is_shared = |key, name: &str| {
            file.contexts
                .iter()
                .any(|other| other.name != now.name() && other.body.text(key) == name)
        };
        let earlier = entry.baseline.overwritten;
        let is_back = Parts {
            cluster: earlier.cluster && now.same_cluster(stored),
            user: earlier.user && same(&now.user_body(), &stored.user_body()),
        };
        let overwritten = Parts {
            cluster: earlier.cluster
                && !is_back.cluster
                && (now.same_cluster(&base) || is_shared("cluster", &now.cluster.name)),
            user: earlier.user
                && !is_back.user
                && (!has_new_credential || is_shared("user", now.user_name())),
        };
        if earlier.cluster {
            base.cluster.body = stored.cluster.body.clone();
        }
        if earlier.user {
            base.set_user_body(stored.user_body());
        }
        let versions = Versions::new(base, Some(now.clone()), Some(entry.clone()));
        Versions { overwritten, is_written_again: is_back.any(), ..versions }
    }
}

impl Versions {
    /// The changes of a context that is merged without the rest of its file.
    pub fn changes_alone(self, policy: MergePolicy) -> Vec<Change> {
        let now = Timestamp::now();
        let inputs = MergeInputs {
            policy,
            file: &Config::default(),
            known: &[self],
            new: &HashSet::new(),
            namesakes: &[],
            written: now,
            clock: now,
        };
        let changes = |event| match event {
            Event::Changed { changes, .. } => changes,
            _ => Vec::new(),
        };
        events(&inputs).into_iter().flat_map(changes).collect()
    }
}

/// A source's changes to one entry.
pub struct SourceChanges<'a> {
    /// The entry as the merge saw it.
    pub entry: &'a Entry,
    pub incoming: &'a Incoming,
    pub changes: &'a [Change],
    pub policy: MergePolicy,
    pub written: Timestamp,
}

impl Transaction<'_> {
    /// Applies the changes and advances the baseline. `finish` may then change kbs's own data of
    /// the entry.
    pub fn apply_from_source(
        &mut self,
        merge: &SourceChanges,
        finish: impl FnOnce(&mut Entry),
    ) -> Result<Outcome> {
        let SourceChanges { entry: old, incoming, changes, policy, written } = *merge;
        let mut overwritten = Parts::default();
        for change in changes {
            match change {
                Change::Held(hold) => {
                    // Record an overwritten part now: at the next merge, the context that wrote it
                    // is no longer new, so the overwrite could not be detected.
                    if overwritten.any() && overwritten != old.baseline.overwritten {
                        let mut entry = self.current_version_of(old)?;
                        entry.baseline.overwritten = overwritten;
                        self.put(entry);
                    }
                    return Ok(Outcome::skipped(old.name(), why_held(*hold, old)));
                }
                Change::Overwritten(parts) => overwritten = *parts,
                _ => drop(self.apply(old, change, policy, written)?),
            }
        }
        let stored = self.current_version_of(old)?;
        let mut entry = stored.clone();
        entry.original = incoming.context.name().into();
        if !incoming.is_unchanged_for(old) || overwritten != old.baseline.overwritten {
            entry.baseline = old.baseline.followed_by(&incoming.baseline, overwritten);
        }
        finish(&mut entry);
        let outcome = merge.outcome(&entry);
        if entry != stored {
            self.put(entry);
        }
        Ok(outcome)
    }

    /// The entry with this transaction's changes, such as a renewal of a login that it shares.
    fn current_version_of(&self, entry: &Entry) -> Result<Entry> {
        Ok(self.follow(&entry.reference())?.unwrap_or_else(|| entry.clone()))
    }
}

fn why_held(hold: HoldReason, entry: &Entry) -> String {
    let name = text::shell_word(entry.name());
    match hold {
        HoldReason::Protected => format!(
            "it is protected, and its source has a new server or CA; `kbs sync {name}` takes that"
        ),
        HoldReason::OwnCredential => format!(
            "its cluster has a new server or CA, and its own credential is for the old one; \
             `kbs sync {name}` takes the source's version, and with `kbs edit {name}` you can keep \
             the credential"
        ),
    }
}

impl SourceChanges<'_> {
    fn outcome(&self, new: &Entry) -> Outcome {
        let old = self.entry;
        let given = self.incoming.context.credential();
        let keeps_credential = !given.is_empty() && !given.is_same(&new.context.credential());

        let mut notes: Vec<_> = self.changes.iter().filter_map(|it| self.note_on(it)).collect();
        notes.dedup();
        let is_outdated = self.changes.iter().any(|change| matches!(change, Change::Outdated));
        let is_imported = self.policy.earlier_tokens != MergePolicy::OWN_SOURCE.earlier_tokens;
        if keeps_credential && notes.is_empty() && (is_outdated || is_imported) {
            let which = if is_outdated || new.refreshed.is_some() { "refreshed" } else { "own" };
            let flag = if is_imported { "--overwrite" } else { "`kbs import --overwrite`" };
            notes.push(format!("keeps its {which} credential; {flag} takes the source's"));
        }
        let is_edit = |change: &Change| match change {
            Change::Conflict(change, Side::Incoming) => matches!(**change, Change::Edited(_)),
            change => matches!(change, Change::Edited(_)),
        };
        let is_login = self.policy.sharing == Sharing::Always
            && old.labels == new.labels
            && !self.changes.iter().any(is_edit);
        Outcome { keeps_credential, is_login, ..Outcome::of_update(old, new, notes) }
    }

    fn note_on(&self, change: &Change) -> Option<String> {
        let was_reported = |parts| parts == self.entry.baseline.overwritten;
        Some(match change {
            Change::Conflict(change, winner) => {
                let fields = change.field_names();
                let is_own = self.policy.keeps_own_credential && fields == "the credential";
                let outcome = match winner {
                    Side::Incoming => "takes the source's",
                    Side::Stored if is_own => "keeps its own credential",
                    Side::Stored => "keeps its own",
                };
                format!(
                    "{fields} changed both in the entry and in its source; it {outcome}, and \
                     `kbs restore` has the other version"
                )
            }
            Change::Overwritten(parts) if !was_reported(*parts) => format!(
                "another context has overwritten its {} in {}; it keeps its own, and \
                 `kbs import --overwrite` takes the source's",
                if parts.cluster { "cluster" } else { "user" },
                self.entry.source.origin
            ),
            Change::Renamed(name) => {
                format!("its context is named '{name}' in its source; the entry keeps its name")
            }
            _ => return None,
        })
    }
}

impl Change {
    /// What a renewal or an edit changes, for a message.
    pub fn field_names(&self) -> String {
        let Self::Edited(edits) = self else { return "the credential".into() };
        let name = |edit: &kubeconfig::Edit| match edit.field.is_credential() {
            true => "the credential".into(),
            false => edit.field.to_string(),
        };
        text::some_of(edits.iter().map(name).collect::<BTreeSet<_>>())
    }
}
