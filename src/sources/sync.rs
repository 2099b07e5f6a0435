//! Reading sources again: at `kbs sync`, or automatically for watched files.

use std::collections::{BTreeSet, HashSet};

use super::discovery::FetchedClusters;
use super::{Update, Watched};
use crate::active::{self, link};
use crate::kubeconfig::Context;
use crate::store::merge::{Incoming, MergePolicy};
use crate::store::{
    Entry, ImportOptions, Importer, Kind, Outcome, RereadRequest, Result, SeenContexts, Source,
    Status, Store, Summary, Transaction,
};
use crate::system::environment;
use crate::text;

/// Which entries a sync is for.
#[derive(Clone, Copy)]
pub enum Scope<'a> {
    /// Watched files have changed, and the user has asked for nothing.
    Watching,
    /// All entries. What is new in a source is added.
    All,
    /// The entries with these IDs, which the user named.
    Named(&'a BTreeSet<String>),
    /// All entries, and nothing is added.
    Existing,
}

/// Takes in what changed in watched files, and says what that did.
pub fn take_in_watched(store: &Store, updates: &[Update]) -> anyhow::Result<()> {
    if updates.is_empty() {
        return Ok(());
    }
    let outcomes = sync(store, updates, None, Scope::Watching)?;
    if store.dry_run {
        return Ok(());
    }
    let watched = Watched::of(store)?;
    let index = store.index()?;
    for (status, verb) in [(Status::Added, "imported"), (Status::Updated, "updated")] {
        let of_status = outcomes.iter().filter(|outcome| outcome.status == status);
        let names: Vec<_> = of_status.map(|outcome| &outcome.name).collect();
        if !names.is_empty() {
            let entries = names.iter().filter_map(|name| index.by_name(name));
            let sources: HashSet<_> = entries.map(|entry| &entry.source).collect();
            let origins = updates.iter().map(|update| &update.origin);
            let place = watched.describe(origins.filter(|it| sources.contains(&it.to_string())));
            store.status(format_args!("kbs: {verb} {} from {place}", text::some_of(names)));
        }
    }
    for outcome in outcomes.iter().filter(|outcome| !outcome.note.is_empty()) {
        match outcome.status {
            Status::Added => {}
            Status::Skipped => store.warn(outcome.why_skipped()),
            _ => store.warn(format_args!("{}: {}", outcome.name, outcome.note)),
        }
    }
    Ok(())
}

/// Brings the entries of these sources up to date, as one operation.
pub fn sync(
    store: &Store,
    updates: &[Update],
    fetched: Option<&FetchedClusters>,
    scope: Scope,
) -> anyhow::Result<Vec<Outcome>> {
    let lock = active::change(store)?;
    let mut transaction = lock.begin()?;
    let mut outcomes = merge_all(&mut transaction, updates, &Watched::of(store)?, scope)?;
    if let Some(fetched) = fetched {
        outcomes.extend(fetched.enter(&mut transaction)?);
    }
    let can_be_undone = |outcome: &Outcome| {
        outcome.status == Status::Added || outcome.status == Status::Updated && !outcome.is_login
    };
    let kind = match scope {
        Scope::Watching if outcomes.iter().any(can_be_undone) => Kind::Automatic,
        Scope::Watching => Kind::Refresh,
        _ => Kind::Change,
    };
    let description = format!("sync {}", text::some_of(transaction.changed_names()));
    active::commit(transaction, kind, &description)?;
    if matches!(scope, Scope::Watching | Scope::All) {
        for update in updates {
            update.note_seen(store).unwrap_or_else(|error| store.warn(error));
        }
    }
    Ok(outcomes)
}

pub(super) fn merge_all(
    transaction: &mut Transaction,
    updates: &[Update],
    watched: &Watched,
    scope: Scope,
) -> Result<Vec<Outcome>> {
    let store = transaction.store();
    let mut importer = Importer::new(transaction);
    let mut outcomes = Vec::new();
    for update in updates.iter().filter(|update| !link::is_among(store, update.origin.files())) {
        // Between watched files the order decides, and not whether the credentials differ.
        if watched.rank(&update.origin).is_some() {
            importer.known.forget_touches();
        }
        outcomes.extend(merge_one(&mut importer, update, watched, scope)?);
    }
    Ok(outcomes)
}

fn policy_for(update: &Update, scope: Scope) -> MergePolicy {
    let usual = environment::usual_kubeconfig();
    if usual.is_ok_and(|usual| update.origin.files().contains(&usual)) {
        return MergePolicy::SHARED_FILE;
    }
    MergePolicy { is_named: matches!(scope, Scope::Named(_)), ..MergePolicy::OWN_SOURCE }
}

fn merge_one(
    importer: &mut Importer,
    update: &Update,
    watched: &Watched,
    scope: Scope,
) -> Result<Vec<Outcome>> {
    let seen = importer.transaction.store().seen(&update.origin)?;
    let source = Source::from(update.origin.clone());
    let options = ImportOptions { policy: policy_for(update, scope), ..ImportOptions::default() };
    let is_chosen = |entry: &Summary| match scope {
        Scope::Named(ids) => ids.contains(&entry.id),
        _ => true,
    };
    let reread = importer.reread(&RereadRequest {
        configs: &update.found.configs,
        source: &source,
        options: &options,
        seen: &seen,
        written: update.written(),
        is_chosen: &is_chosen,
    })?;

    let mut arrived = Vec::new();
    for context in &reread.arrivals {
        let takes_chosen_name = reread.detached.iter().any(|name| name == context.name());
        let is_wanted = match scope {
            Scope::Watching | Scope::All => true,
            Scope::Named(_) => takes_chosen_name,
            Scope::Existing => false,
        };
        if is_wanted {
            arrived.extend(take_new_context(importer, context, &source, &options, watched)?);
        }
    }
    // An entry that was detached may have been recognised again.
    let recognised: HashSet<_> = arrived.iter().map(|outcome| outcome.id.clone()).collect();
    let mut outcomes: Vec<_> = reread.outcomes.into_iter().map(|(_, outcome)| outcome).collect();
    outcomes.retain(|outcome| outcome.id.is_empty() || !recognised.contains(&outcome.id));
    outcomes.append(&mut arrived);

    if !matches!(scope, Scope::Watching) {
        let cause = format!("kept as it is: {} has no usable context for it", update.origin);
        outcomes.extend(reread.missing.iter().map(|name| Outcome::skipped(name, &cause)));
    }
    if matches!(scope, Scope::Watching | Scope::All) {
        outcomes.extend(newly_unusable(update, &seen));
    }
    Ok(outcomes)
}

fn newly_unusable(update: &Update, seen: &SeenContexts) -> Vec<Outcome> {
    let mut outcomes = Vec::new();
    for config in &update.found.configs {
        for named in config.contexts.iter().filter(|named| !seen.unusable.contains(&named.name)) {
            if let Err(problem) = config.resolve(named) {
                let origin = environment::tilde(update.origin.to_string());
                outcomes.push(Outcome::skipped(&named.name, format!("{origin}: {problem}")));
            }
        }
    }
    outcomes
}

/// Handles a context that matches none of its source's entries.
fn take_new_context(
    importer: &mut Importer,
    context: &Context,
    source: &Source,
    options: &ImportOptions,
    watched: &Watched,
) -> Result<Option<Outcome>> {
    let incoming = match Incoming::new(context, source) {
        Ok(incoming) => incoming,
        Err(error) => return Ok(Some(Outcome::skipped(context.name(), error))),
    };
    match importer.known.find(importer.transaction, context, &incoming, &source.origin, None)? {
        None if importer.was_removed(context)? => Ok(None),
        None => importer.add_new(context, incoming, source, options).map(Some),
        Some(entry) if watched.takes_over(&source.origin, &entry.source.origin) => {
            let entry = Entry { source: Source::default(), ..entry };
            importer.update(&entry, context, source, options).map(Some)
        }
        Some(_) => Ok(None),
    }
}
