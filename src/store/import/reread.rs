//! Merging a source that is read again into the entries that came from it.

use std::collections::{HashMap, HashSet};

use jiff::Timestamp;

use super::importer::{ImportOptions, Importer};
use super::seen::SeenContexts;

use crate::kubeconfig::{Config, Context};
use crate::store::merge::{
    self, Change, Event, Incoming, MergeInputs, MergePolicy, SourceChanges, Versions,
};
use crate::store::{Entry, Outcome, Result, Source, Summary};

/// A source as it is now, and what to do with it.
pub struct RereadRequest<'a> {
    pub configs: &'a [Config],
    pub source: &'a Source,
    pub options: &'a ImportOptions,
    pub seen: &'a SeenContexts,
    pub written: Timestamp,
    /// Only the entries that pass may change.
    pub is_chosen: &'a dyn Fn(&Summary) -> bool,
}

#[derive(Default)]
pub struct Reread {
    /// Each outcome, with the position of the entry's context, if the source still has that.
    pub outcomes: Vec<(Option<Position>, Outcome)>,
    /// The contexts that are new, or whose names stand for another cluster or user than before.
    pub arrivals: Vec<Context>,
    /// The names in the source of the entries that have stopped following it.
    pub detached: Vec<String>,
    /// The entries for which the source has no usable context.
    pub missing: Vec<String>,
}

/// A context, by the number of its kubeconfig in the source and by its name.
pub type Position = (usize, String);

/// An entry whose context may have changed.
struct Pending {
    entry: Entry,
    config: usize,
    /// The context as the source has it.
    given: Context,
    incoming: Incoming,
    is_chosen: bool,
}

/// The usable contexts by name, each with the number of its kubeconfig. Nearly always a name has one.
type ByName = HashMap<String, Vec<(usize, Context)>>;

impl Importer<'_, '_> {
    /// Within a source, a context's name says which entry it stands for. Only the entries whose
    /// context has changed are read.
    pub fn reread(&mut self, request: &RereadRequest) -> Result<Reread> {
        let mut by_name = ByName::new();
        for (number, config) in request.configs.iter().enumerate() {
            for context in config.usable() {
                by_name.entry(context.name().into()).or_default().push((number, context));
            }
        }
        let mut result = Reread::default();
        let mut pending = Vec::new();
        let mut claimed = HashSet::new();
        let mut without_context = Vec::new();
        let index = self.transaction.index.clone();
        for summary in
            self.entries_from(&request.source.origin).iter().map(|&at| &index.entries[at])
        {
            let Some(contexts) = by_name.get(&summary.original) else {
                without_context.push(summary);
                continue;
            };
            let found = self.match_entry(request, summary, contexts, &mut result)?;
            claimed.extend(found.iter().map(|(number, _)| (*number, summary.original.clone())));
            pending.extend(found.and_then(|(_, changed)| changed));
        }

        let mut new = new_contexts(request, &claimed);
        for summary in without_context {
            match self.find_renamed(request, summary, &mut new)? {
                Some(renamed) => pending.push(renamed),
                None if (request.is_chosen)(summary) => result.missing.push(summary.name.clone()),
                None => {}
            }
        }
        for (number, names) in new.iter().enumerate() {
            let of_config: Vec<_> = pending.iter().filter(|it| it.config == number).collect();
            self.merge_config(request, &request.configs[number], &of_config, names, &mut result)?;
        }
        Ok(result)
    }

    /// The number of the kubeconfig that has the entry's context, and what is left to merge.
    fn match_entry(
        &mut self,
        request: &RereadRequest,
        summary: &Summary,
        contexts: &[(usize, Context)],
        result: &mut Reread,
    ) -> Result<Option<(usize, Option<Pending>)>> {
        let is_chosen = (request.is_chosen)(summary);
        let mut report = |number, outcome| {
            let position = (number, summary.original.clone());
            result.outcomes.extend(is_chosen.then_some((Some(position), outcome)));
        };
        // An import may bring labels or options, and says if the entry has another credential.
        let is_import = request.options.policy == MergePolicy::IMPORT;
        if let [(number, context)] = contexts
            && !is_import
            && Incoming::new(context, request.source)
                .is_ok_and(|it| it.baseline.key() == summary.baseline)
        {
            report(*number, Outcome::unchanged(summary.reference()));
            return Ok(Some((*number, None)));
        }

        let entry = self.transaction.follow(&summary.reference())?;
        let Some(entry) = entry.filter(|entry| entry.source.origin == request.source.origin) else {
            return Ok(None);
        };
        let source = request.source.with_options_of(&entry.source);
        let mut fitting = Vec::new();
        for (number, given) in contexts {
            match Incoming::new(given, &source) {
                Ok(incoming) => {
                    let (entry, given) = (entry.clone(), given.clone());
                    fitting.push(Pending { entry, config: *number, given, incoming, is_chosen });
                }
                Err(error) => {
                    report(*number, Outcome::skipped(entry.name(), error));
                    return Ok(Some((*number, None)));
                }
            }
        }
        let is_unchanged = |it: &Pending| it.incoming.is_unchanged_for(&entry);
        if fitting.iter().any(is_unchanged) {
            fitting.retain(is_unchanged);
            fitting.truncate(1);
        } else if fitting.len() > 1 {
            fitting.retain(|it| it.incoming.has_cluster_of(&entry));
        }
        if fitting.len() != 1 {
            let outcome =
                Outcome::skipped(entry.name(), "its source has several contexts of its name");
            result.outcomes.extend(is_chosen.then_some((None, outcome)));
            return Ok(None);
        }
        Ok(fitting.pop().map(|pending| (pending.config, Some(pending))))
    }

    /// Takes the entry's context out of the new ones, if it is there under another name.
    fn find_renamed(
        &self,
        request: &RereadRequest,
        summary: &Summary,
        new: &mut [HashSet<String>],
    ) -> Result<Option<Pending>> {
        let is_unusable = |config: &Config| config.contexts.get(&summary.original).is_some();
        if !request.options.policy.follows_renames
            || new.iter().all(HashSet::is_empty)
            || request.configs.iter().any(is_unusable)
        {
            return Ok(None);
        }
        let Some(entry) = self.transaction.follow(&summary.reference())? else { return Ok(None) };
        for (number, config) in request.configs.iter().enumerate() {
            let unknown = config.contexts.iter().filter(|named| new[number].contains(&named.name));
            for given in unknown.filter_map(|named| config.resolve(named).ok()) {
                let Ok(incoming) = Incoming::new(&given, &entry.source) else { continue };
                if incoming.has_cluster_of(&entry) && incoming.is_renamed_from(&entry) {
                    new[number].remove(given.name());
                    let is_chosen = (request.is_chosen)(summary);
                    return Ok(Some(Pending { entry, config: number, given, incoming, is_chosen }));
                }
            }
        }
        Ok(None)
    }

    fn merge_config(
        &mut self,
        request: &RereadRequest,
        file: &Config,
        pending: &[&Pending],
        new: &HashSet<String>,
        result: &mut Reread,
    ) -> Result<()> {
        let RereadRequest { options, written, seen, .. } = *request;
        let policy = options.policy;
        let versions = |it: &&Pending| {
            let mut versions = it.incoming.versions(&it.entry, file);
            // A program makes current the context that it writes.
            let is_made_current = file.current == it.given.name() && seen.current != file.current;
            versions.is_written_again |= versions.overwritten.any() && is_made_current;
            versions
        };
        let known: Vec<Versions> = pending.iter().map(versions).collect();
        let clock = Timestamp::now();
        let inputs =
            MergeInputs { policy, file, known: &known, new, namesakes: &[], written, clock };

        let mut arrived = HashSet::new();
        for event in merge::events(&inputs) {
            match event {
                Event::Changed { at, .. } if !pending[at].is_chosen => {}
                Event::Changed { at, changes, .. } => {
                    let Pending { entry, config, given, incoming, .. } = pending[at];
                    if matches!(changes[..], [Change::Repointed]) {
                        result.detached.push(given.name().into());
                        result.outcomes.extend(self.detach(entry)?.map(|outcome| (None, outcome)));
                        continue;
                    }
                    let merge =
                        SourceChanges { entry, incoming, changes: &changes, policy, written };
                    let outcome = self.update_entry(&merge, given, request.source, options)?;
                    result.outcomes.push((Some((*config, given.name().into())), outcome));
                }
                Event::Added(context) if arrived.insert(context.name().to_owned()) => {
                    result.arrivals.extend(file.context(context.name()));
                }
                // The caller reports the unusable contexts.
                Event::Added(_) | Event::Recreated(..) | Event::NotUnderstood { .. } => {}
            }
        }
        Ok(())
    }
}

/// For each kubeconfig, the names of the contexts that no entry claims and that were not seen before.
fn new_contexts(request: &RereadRequest, claimed: &HashSet<Position>) -> Vec<HashSet<String>> {
    let seen = request.seen;
    let of_config = |(number, config): (usize, &Config)| {
        let is_claimed = |name: &String| claimed.contains(&(number, name.clone()));
        let written =
            config.contexts.iter().filter(|it| is_claimed(&it.name) || !seen.has_name(&it.name));
        let written_clusters: HashSet<_> = written.map(|it| it.body.text("cluster")).collect();
        let mut new = HashSet::new();
        for named in config.contexts.iter().filter(|named| !is_claimed(&named.name)) {
            // An unwanted context has not become another one if its cluster was written for others.
            let has_own_new_cluster = || {
                let context = config.resolve(named).ok();
                context.is_some_and(|it| {
                    !seen.has(&it) && !written_clusters.contains(&*it.cluster.name)
                })
            };
            if !seen.has_name(&named.name) || has_own_new_cluster() {
                new.insert(named.name.clone());
            }
        }
        new
    };
    request.configs.iter().enumerate().map(of_config).collect()
}
