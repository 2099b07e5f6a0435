//! Bringing kubeconfigs into the store.

use std::collections::{HashMap, HashSet};

use anyhow::Result;

use super::{Input, Update};
use crate::kubeconfig::{Config, Context};
use crate::store::{
    ImportOptions, Importer, Kind, Origin, Outcome, Reference, RereadRequest, Source, Status,
    Store, Summary, names,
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
        input.update.note_seen(store).unwrap_or_else(|error| store.warn(error));
        let current = outcomes
            .iter()
            .filter(|outcome| !outcome.id.is_empty())
            .min_by_key(|outcome| !outcome.is_current);
        if let Some(Outcome { id, name, .. }) =
            current.filter(|_| input.is_last && !store.dry_run && store.last().is_none())
        {
            let last = Reference::stored(id, name);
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

/// Gives a login ID to each user of a kubeconfig that has no path, such as stdin. The ID is the
/// same whenever the same contexts come with that user.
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

    let mut own = options.import.clone();
    own.labels = input.labels.clone().into_iter().chain(own.labels).collect();
    let mut merged = merge_into_own_entries(importer, input, &source, &own, options)?;
    let mut added = Vec::new();
    let mut outcomes = Vec::new();
    for (number, config) in found.configs.iter().enumerate() {
        let shared_labels =
            if own.short { names::shared_host_labels(config.usable()) } else { Default::default() };
        let has_path = origin.has_address();
        let logins = if has_path { HashMap::new() } else { logins_by_content(config) };
        let is_alone = found.configs.len() == 1 && config.contexts.iter().count() == 1;
        for named in config.contexts.iter().filter(|named| options.wants(&named.name)) {
            let is_current = named.name == config.current;
            if let Some(of_entries) = merged.remove(&(number, named.name.clone())) {
                let context = config.resolve(named).ok();
                let complete =
                    |outcome| Outcome { is_current, context: context.clone(), ..outcome };
                outcomes.extend(of_entries.into_iter().map(complete));
                continue;
            }
            let outcome = match config.resolve(named) {
                Ok(context) => {
                    // A host name that several contexts share is not used as an entry's name.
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
                    if outcome.status != Status::Skipped && !options.only_new {
                        added.push(context.clone());
                    }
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
    importer.detach_earlier_entries(&source.origin, &found.configs, &added)?;
    Ok(outcomes)
}

/// Merges the source into the entries that came from it, unless the user asks for something else
/// than an update. Returns the outcomes by the number of the kubeconfig and the context's name.
fn merge_into_own_entries(
    importer: &mut Importer,
    input: &Input,
    source: &Source,
    own: &ImportOptions,
    options: &Options,
) -> Result<HashMap<(usize, String), Vec<Outcome>>> {
    let mut merged: HashMap<_, Vec<_>> = HashMap::new();
    let is_update = own.name.is_none() && !own.overwrite && !own.only_new;
    if !is_update
        || !source.origin.has_address()
        || importer.entries_from(&source.origin).is_empty()
    {
        return Ok(merged);
    }
    let reread = importer.reread(&RereadRequest {
        configs: &input.update.found.configs,
        source,
        options: own,
        seen: &importer.transaction.store().seen(&source.origin)?,
        written: input.update.written(),
        is_chosen: &|entry: &Summary| options.wants(&entry.original),
    })?;
    for (position, outcome) in reread.outcomes {
        if let Some(position) = position {
            merged.entry(position).or_default().push(outcome);
        }
    }
    Ok(merged)
}

/// The other tool's name for a file goes to the context that it would have switched to.
fn foreign_name(input: &Input, context: &Context, is_main: bool) -> Option<String> {
    input
        .name
        .as_ref()
        .map(|name| if is_main { name.clone() } else { format!("{name}/{}", context.name()) })
}
