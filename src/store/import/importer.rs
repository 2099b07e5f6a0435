//! Turns contexts into entries: which are known already, and what the new ones are called.

use jiff::Timestamp;
use std::collections::HashMap;

use super::known::KnownEntries;
use super::seen::Removed;
use crate::kubeconfig::{self, Config, Context, meaning};
use crate::store::labels::Labels;
use crate::store::merge::{Incoming, MergePolicy, Sharing, SourceChanges};
use crate::store::{
    Entry, Origin, Outcome, Result, Source, Status, Store, Summary, Transaction, names,
};
use crate::{digest, text};

#[derive(Clone, Default)]
pub struct ImportOptions {
    pub name: Option<String>,
    pub short: bool,
    pub labels: Labels,
    pub overwrite: bool,
    /// Entries that exist are left as they are, and removed ones stay removed.
    pub only_new: bool,
    /// For a source whose origin does not tell which of its contexts share a user.
    pub login: Option<String>,
    pub policy: MergePolicy,
}

pub struct Importer<'t, 'a> {
    pub transaction: &'t mut Transaction<'a>,
    pub known: KnownEntries,
    last_numbers: HashMap<String, usize>,
    /// The positions of the entries in the index, by their source.
    by_source: HashMap<u64, Vec<usize>>,
    removed: Option<Removed>,
}

impl<'t, 'a> Importer<'t, 'a> {
    pub fn new(transaction: &'t mut Transaction<'a>) -> Self {
        let mut by_source: HashMap<_, Vec<_>> = HashMap::new();
        for (at, entry) in transaction.index.entries.iter().enumerate() {
            by_source.entry(entry.origin).or_default().push(at);
        }
        Self {
            known: KnownEntries::of(&transaction.index),
            transaction,
            last_numbers: HashMap::new(),
            by_source,
            removed: None,
        }
    }

    /// The positions in the index of the entries from this source.
    pub fn entries_from(&self, origin: &Origin) -> Vec<usize> {
        self.by_source.get(&digest::quick(origin)).cloned().unwrap_or_default()
    }

    /// Whether the user has removed the entry of this context.
    pub fn was_removed(&mut self, context: &Context) -> Result<bool> {
        if self.removed.is_none() {
            self.removed = Some(self.transaction.store().removed()?);
        }
        Ok(self.removed.as_ref().is_some_and(|removed| removed.has(context)))
    }

    /// Updates the entry that the context is a version of, or else adds one.
    pub fn add(
        &mut self,
        context: &Context,
        source: &Source,
        options: &ImportOptions,
    ) -> Result<Outcome> {
        let context = &self.as_before_export(context)?;
        let incoming = match Incoming::new(context, source) {
            Ok(incoming) => incoming,
            Err(error) => return Ok(Outcome::skipped(context.name(), error)),
        };
        let wanted = options.name.as_deref();
        match self.known.find(self.transaction, context, &incoming, &source.origin, wanted)? {
            Some(entry) if options.only_new => Ok(Outcome::unchanged(entry.reference())),
            None if options.only_new && self.was_removed(context)? => {
                Ok(Outcome { status: Status::Unchanged, ..Outcome::skipped(context.name(), "") })
            }
            Some(entry) => self.update(&entry, context, source, options),
            None => self.add_new(context, incoming, source, options),
        }
    }

    /// An export numbers clusters and users that share a name; this takes the numbers off again.
    fn as_before_export(&self, context: &Context) -> Result<Context> {
        let mut context = context.clone();
        let is_numbered =
            |name: &str| name.rsplit_once('-').is_some_and(|(_, n)| n.parse::<u32>().is_ok());
        if (is_numbered(&context.cluster.name) || is_numbered(context.user_name()))
            && let Some(entry) = self.transaction.get(context.name())?
            && meaning::is_alike(&entry.context, &context)
        {
            context.set_cluster(entry.context.cluster);
            if entry.context.user.is_some() {
                context.set_user(entry.context.user);
            }
        }
        Ok(context)
    }

    /// A download's path is often reused. After an import from it, this detaches the entries of other
    /// clusters that had the `imported` contexts' names there, or a sync would move them. If no
    /// context of the file is an earlier entry's, its users are other logins too.
    pub fn detach_earlier_entries(
        &mut self,
        origin: &Origin,
        configs: &[Config],
        imported: &[Context],
    ) -> Result<()> {
        if !origin.can_be_read() {
            return Ok(());
        }
        let index = self.transaction.index.clone();
        let earlier: Vec<_> =
            self.entries_from(origin).into_iter().map(|at| &index.entries[at]).collect();
        let has_context =
            |entry: &&Summary| configs.iter().any(|it| it.contexts.get(&entry.original).is_some());
        let is_another_download = !earlier.iter().any(has_context);
        let imported: HashMap<_, _> =
            imported.iter().map(|context| (context.name(), context)).collect();
        let salt = digest::random();
        for summary in earlier {
            let namesake = imported.get(&*summary.original);
            let has_its_user = is_another_download
                && configs.iter().any(|it| it.users.get(&summary.user).is_some());
            if namesake.is_none() && !has_its_user || self.known.is_touched(&summary.id) {
                continue;
            }
            let entry = self.transaction.follow(&summary.reference())?;
            let Some(mut entry) = entry.filter(|entry| entry.source.origin == *origin) else {
                continue;
            };
            let is_other_cluster = |context: &&Context| {
                Incoming::new(context, &entry.source).is_ok_and(|it| !it.has_cluster_of(&entry))
            };
            if namesake.is_some_and(is_other_cluster) {
                self.detach(&entry)?;
            } else if has_its_user && entry.leave_sources_login(&salt) {
                self.transaction.put(entry);
            }
        }
        Ok(())
    }

    /// Merges a context into the entry that it is known to be a version of, whichever source that
    /// entry came from.
    pub fn update(
        &mut self,
        old: &Entry,
        given: &Context,
        source: &Source,
        options: &ImportOptions,
    ) -> Result<Outcome> {
        let source =
            if options.overwrite { source.clone() } else { source.with_options_of(&old.source) };
        let mut incoming = match Incoming::new(given, &source) {
            Ok(incoming) => incoming,
            Err(error) => return Ok(Outcome::skipped(given.name(), error)),
        };
        incoming.context.set_name(&old.original);
        if options.overwrite {
            return Ok(self.overwrite(old, incoming, given, source, options));
        }
        let mut policy = options.policy.for_known_entry();
        let mut versions = incoming.versions(old, &Config::default());
        if old.source.origin != source.origin {
            // Secrets from elsewhere are another login, so they do not conflict with the entry's.
            versions.base.take_secrets(&old.context.credential());
            policy.sharing = Sharing::Never;
        }
        let changes = versions.changes_alone(policy);
        let merge = SourceChanges {
            entry: old,
            incoming: &incoming,
            changes: &changes,
            policy,
            written: Timestamp::now(),
        };
        self.update_entry(&merge, given, &source, options)
    }

    /// Every merge into an entry that exists ends here. `given` is the context as its source has it.
    pub(super) fn update_entry(
        &mut self,
        merge: &SourceChanges,
        given: &Context,
        source: &Source,
        options: &ImportOptions,
    ) -> Result<Outcome> {
        let old = merge.entry;
        self.known.touch(old, given);
        let store = self.transaction.store();
        self.transaction.apply_from_source(merge, |entry| {
            take_labels(store, entry, given, options);
            if !source.proxy_url.is_empty() {
                entry.context.cluster.body.set("proxy-url", &*source.proxy_url);
            }
            take_source(entry, old, source.with_options_of(&old.source), options);
        })
    }

    /// Gives the entry the source's version, whatever the user has changed and even a spent token.
    fn overwrite(
        &mut self,
        old: &Entry,
        incoming: Incoming,
        given: &Context,
        source: Source,
        options: &ImportOptions,
    ) -> Outcome {
        let mut entry = Entry { baseline: incoming.baseline, ..old.clone() };
        entry.edit(incoming.context);
        entry.context.set_name(old.name());
        take_labels(self.transaction.store(), &mut entry, given, options);
        take_source(&mut entry, old, source, options);
        self.known.touch(old, given);
        let outcome = Outcome::of_update(old, &entry, Vec::new());
        if entry != *old {
            self.transaction.put(entry);
        }
        outcome
    }

    pub fn add_new(
        &mut self,
        context: &Context,
        incoming: Incoming,
        source: &Source,
        options: &ImportOptions,
    ) -> Result<Outcome> {
        let mut entry = incoming.into_entry(source.clone());
        let stem = source.origin.files().first().and_then(|file| file.file_stem()?.to_str());
        let wanted = match self.name_by_rule(context, options)? {
            Some(short) => {
                self.offer_labels_of_name(&mut entry, &names::propose(context, stem))?;
                short
            }
            None => text::printable(&wanted_name(context, stem, options)).into_owned(),
        };
        let holder = if options.overwrite { self.transaction.get(&wanted)? } else { None };
        let (status, name, note) = match holder.filter(|old| !self.known.is_touched(&old.id)) {
            Some(old) => {
                self.transaction
                    .store()
                    .update_usage(&old.reference(), |usage| usage.namespace = None)?;
                entry.id = old.id;
                entry.labels = old.labels;
                entry.variables = old.variables;
                entry.before = old.before;
                (Status::Updated, wanted, "replaced; `kbs undo` brings the old one back".into())
            }
            None if self.transaction.has(&wanted) => {
                let note =
                    format!("'{wanted}' is taken by something else; --overwrite replaces it");
                (Status::Added, self.free_name(&wanted, context, stem), note)
            }
            None if wanted == context.name() => (Status::Added, wanted, String::new()),
            None => (Status::Added, wanted, format!("from context '{}'", context.name())),
        };
        entry.context.set_name(&name);
        take_labels(self.transaction.store(), &mut entry, context, options);
        if let Some(login) = &options.login {
            entry.login.clone_from(login);
        }
        let keeps_credential =
            !options.overwrite && self.transaction.give_newest_secrets(&mut entry)?;
        self.known.learn(context.name(), &Summary::of(&entry));
        self.known.touch(&entry, context);
        let outcome = Outcome { keeps_credential, ..Outcome::new(status, &entry, note) };
        self.transaction.put(entry);
        Ok(outcome)
    }

    /// Has the entry stop following its source, in which its context's name means something else.
    pub(super) fn detach(&mut self, entry: &Entry) -> Result<Option<Outcome>> {
        let Some(mut entry) = self.transaction.follow(&entry.reference())? else { return Ok(None) };
        let origin = entry.source.origin.to_string();
        let note = format!(
            "'{}' in {origin} leads to another cluster or user; this entry stays as it is, and \
             stops following that source",
            entry.original
        );
        entry.source.origin = Origin::Replaced(origin);
        let outcome = Outcome::new(Status::Unchanged, &entry, note);
        self.transaction.put(entry);
        Ok(Some(outcome))
    }

    /// A label rule that matches the long name, such as one that protects an AWS account, must
    /// still apply when the entry is added under its short name.
    fn offer_labels_of_name(&self, entry: &mut Entry, long_name: &str) -> Result<()> {
        for rule in self.transaction.store().label_rules()? {
            if rule.matches(long_name, &entry.labels) {
                for (key, value) in &rule.labels {
                    entry.offer_label(key, value);
                }
            }
        }
        Ok(())
    }

    /// The short name, if `kbs rename --short --always` has made those the rule. The name must be
    /// free, so that the rule never makes an import replace another entry.
    fn name_by_rule(&self, context: &Context, options: &ImportOptions) -> Result<Option<String>> {
        let short = names::short(context).map(|name| text::printable(&name).into_owned());
        match short.filter(|name| options.name.is_none() && !self.transaction.has(name)) {
            Some(name) if self.transaction.store().uses_short_names()? => Ok(Some(name)),
            _ => Ok(None),
        }
    }

    fn free_name(&mut self, wanted: &str, context: &Context, stem: Option<&str>) -> String {
        let hints = names::host_label(context).into_iter().chain(stem.map(Into::into));
        let is_informative = |hint: &String| {
            !wanted.contains(hint.as_str()) && !["api", "config", "kubeconfig"].contains(&&**hint)
        };
        let readable =
            hints.filter(is_informative).map(|hint| format!("{wanted}-{}", text::printable(&hint)));
        let number = self.last_numbers.entry(wanted.into()).or_insert(1);
        let numbered = std::iter::repeat_with(|| {
            *number += 1;
            format!("{wanted}-{number}")
        });
        let mut names = readable.chain(numbered);
        names.find(|name| !self.transaction.has(name)).expect("numbers do not run out")
    }
}

fn wanted_name(context: &Context, stem: Option<&str>, options: &ImportOptions) -> String {
    let short = || names::from_cloud(context.name()).map(Into::into).or(names::host_label(context));
    let chosen = options.name.clone().or_else(|| options.short.then(short)?);
    chosen.unwrap_or_else(|| names::propose(context, stem))
}

/// Gives the entry the labels of the command, and those that its source's context may set.
fn take_labels(store: &Store, entry: &mut Entry, given: &Context, options: &ImportOptions) {
    entry.labels.extend(options.labels.clone());
    if let Some(passed_over) = entry.take_labels_of(given) {
        store.warn(passed_over);
    }
}

/// Has an updated entry follow the source that it was updated from. An entry whose own source can
/// still be read stays with that, unless another readable one has changed the entry.
fn take_source(entry: &mut Entry, old: &Entry, source: Source, options: &ImportOptions) {
    let is_same = meaning::same_context(&old.context, &entry.context);
    let is_other = old.source.origin != source.origin;
    if is_other && old.source.origin.can_be_read() && (is_same || !source.origin.can_be_read()) {
        entry.baseline = old.baseline.clone();
        return;
    }
    if is_other || !is_same {
        let of_user = || source.origin.login_of(entry.context.user_name());
        entry.login = options.login.clone().unwrap_or_else(of_user);
    }
    entry.source = source;
}

/// A new entry for the context, as its source's settings make it.
pub fn prepare(
    context: &Context,
    source: &Source,
) -> std::result::Result<Entry, kubeconfig::Error> {
    Ok(Incoming::new(context, source)?.into_entry(source.clone()))
}
