//! Bringing kubeconfigs into the store.

use std::collections::{BTreeSet, HashMap, HashSet};

use anyhow::Result;

use super::discovery::FetchedClusters;
use super::{Input, Update, Watched};
use crate::kubeconfig::{Config, Context};
use crate::store::{
    ImportOptions, Importer, Kind, Origin, Outcome, Reference, Source, Status, Store, names,
};
use crate::system::environment;
use crate::{active, digest, text};

#[derive(Default)]
pub struct Options {
    pub import: ImportOptions,
    /// If not empty, only the contexts with these names.
    pub contexts: Vec<String>,
    pub embed: bool,
    pub proxy_url: String,
}

impl Options {
    pub fn wants(&self, context: &str) -> bool {
        self.contexts.is_empty() || self.contexts.iter().any(|wanted| wanted == context)
    }
}

/// Imports the inputs as one operation. Returns the outcomes of each input.
pub fn import(store: &Store, inputs: &[Input], options: &Options) -> Result<Vec<Vec<Outcome>>> {
    if inputs.is_empty() {
        return Ok(Vec::new());
    }
    let lock = active::change(store)?;
    let mut transaction = lock.begin()?;
    let mut importer = Importer::new(&mut transaction);
    let mut outcomes = Vec::new();
    for input in inputs {
        outcomes.push(add(&mut importer, input, options)?);
    }
    mark_overwritten(&mut outcomes);
    let description = format!("import {}", text::some_of(transaction.changed_names()));
    active::commit(transaction, Kind::Change, &description)?;
    for (input, outcomes) in inputs.iter().zip(&outcomes) {
        store.mark_seen(&input.update).unwrap_or_else(|error| store.warn(error));
        let current = outcomes
            .iter()
            .filter(|outcome| !outcome.id.is_empty())
            .min_by_key(|outcome| !outcome.is_current);
        if let Some(Outcome { id, name, .. }) =
            current.filter(|_| input.is_last && !store.dry_run && store.last().is_none())
        {
            let last = Reference::stored(&id, &name);
            store.set_last(last).unwrap_or_else(|error| store.warn(error));
        }
    }
    Ok(outcomes)
}

fn mark_overwritten(outcomes: &mut [Vec<Outcome>]) {
    let mut updated_later = HashSet::new();
    for outcome in outcomes.iter_mut().flatten().rev() {
        outcome.is_overwritten = updated_later.contains(&outcome.id);
        if outcome.status == Status::Updated {
            updated_later.insert(outcome.id.clone());
        }
    }
}

/// A login for each user of a kubeconfig that has no path to be known by: the same whenever the
/// same contexts come with that user.
fn logins_by_content(config: &Config) -> HashMap<String, String> {
    let mut contexts: HashMap<String, Vec<_>> = HashMap::new();
    for context in config.usable() {
        let of_user = contexts.entry(context.user_name().into()).or_default();
        of_user.push([context.user_name(), context.name(), context.server()].map(String::from));
    }
    let login = |of_user| digest::stable(serde_json::json!(of_user).to_string().as_bytes());
    contexts.into_iter().map(|(user, of_user)| (user, login(of_user))).collect()
}

fn add(importer: &mut Importer, input: &Input, options: &Options) -> Result<Vec<Outcome>> {
    let Update { origin, found, .. } = &input.update;
    let is_linked = active::link::is_among(importer.transaction.store(), origin.files());
    let source = Source {
        origin: if is_linked { Origin::WorkingCopy } else { origin.clone() },
        embed: options.embed,
        proxy_url: options.proxy_url.clone(),
    };
    importer.notice_replacement(&source.origin, &found.configs)?;
    let mut own = options.import.clone();
    own.labels = input.labels.clone().into_iter().chain(own.labels).collect();
    let mut outcomes = Vec::new();
    for config in &found.configs {
        let shared_labels =
            if own.short { names::shared_host_labels(config.usable()) } else { Default::default() };
        let has_path = origin.has_address();
        let logins = if has_path { HashMap::new() } else { logins_by_content(config) };
        let is_alone = found.configs.len() == 1 && config.contexts.iter().count() == 1;
        for named in config.contexts.iter().filter(|named| options.wants(&named.name)) {
            let is_current = named.name == config.current;
            let outcome = match config.resolve(named) {
                Ok(context) => {
                    // A host that serves several contexts is the name of none of them.
                    let is_shared = names::host_label(&context)
                        .is_some_and(|label| shared_labels.contains(&label));
                    let short =
                        own.short && (!is_shared || names::from_cloud(context.name()).is_some());
                    let name = own
                        .name
                        .clone()
                        .or_else(|| foreign_name(input, &context, is_alone || is_current));
                    let login = logins.get(context.user_name()).cloned();
                    let options = ImportOptions { name, short, login, ..own.clone() };
                    let mut outcome = importer.add(&context, &source, &options)?;
                    outcome.context = Some(context);
                    outcome
                }
                Err(problem) => Outcome::skipped(
                    &named.name,
                    format!("{}: {problem}", environment::tilde(origin.to_string())),
                ),
            };
            outcomes.push(Outcome { is_current, ..outcome });
        }
    }
    Ok(outcomes)
}

/// The other tool's name for a file goes to the context that it would have switched to.
fn foreign_name(input: &Input, context: &Context, is_main: bool) -> Option<String> {
    input
        .name
        .as_ref()
        .map(|name| if is_main { name.clone() } else { format!("{name}/{}", context.name()) })
}

/// Takes in what changed in watched files.
pub fn take_in_watched(store: &Store, updates: &[Update]) -> Result<()> {
    if updates.is_empty() {
        return Ok(());
    }
    let outcomes = sync(store, updates, None, None, Kind::Automatic)?;
    let place = Watched::of(store)?.describe(updates);
    for (status, verb) in [(Status::Added, "imported"), (Status::Updated, "updated")] {
        let names: Vec<_> = outcomes
            .iter()
            .filter(|outcome| outcome.status == status)
            .map(|outcome| &outcome.name)
            .collect();
        if !names.is_empty() && !store.dry_run {
            store.status(format_args!("kbs: {verb} {} from {place}", text::some_of(names)));
        }
    }
    for Outcome { name, note, .. } in outcomes
        .iter()
        .filter(|outcome| outcome.status == Status::Updated && !outcome.note.is_empty())
    {
        store.warn(format_args!("{name}: {note}"));
    }
    Ok(())
}

/// Brings the entries of these sources up to date as one operation; with `only`, just those IDs.
pub fn sync(
    store: &Store,
    updates: &[Update],
    fetched: Option<&FetchedClusters>,
    only: Option<&BTreeSet<String>>,
    kind: Kind,
) -> Result<Vec<Outcome>> {
    let lock = active::change(store)?;
    let mut transaction = lock.begin()?;
    let mut outcomes = Importer::new(&mut transaction).sync(updates, &Watched::of(store)?, only)?;
    if let Some(fetched) = fetched {
        outcomes.extend(fetched.enter(&mut transaction)?);
    }
    let description = format!("sync {}", text::some_of(transaction.changed_names()));
    active::commit(transaction, kind, &description)?;
    if only.is_none() {
        for update in updates {
            store.mark_seen(update).unwrap_or_else(|error| store.warn(error));
        }
    }
    Ok(outcomes)
}
