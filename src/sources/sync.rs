//! Reading sources again: on request, or by itself for the watched ones.

use std::collections::{BTreeSet, HashMap};

use super::overwritten::is_overwritten;
use super::{Update, Watched};
use crate::active::link;
use crate::digest;
use crate::kubeconfig::{Config, Context};
use crate::store::{
    Entry, ImportOptions, Importer, Origin, Outcome, Result, Source, Status, prepare,
};

impl Importer<'_, '_> {
    /// Brings the entries of these sources up to date. Within a source, a context's name alone
    /// says which entry it is. With `only`, other IDs are left alone and nothing is added.
    pub fn sync(
        &mut self,
        updates: &[Update],
        watched: &Watched,
        only: Option<&BTreeSet<String>>,
    ) -> Result<Vec<Outcome>> {
        let index = self.transaction.index.clone();
        let is_chosen = |name: &String| {
            only.is_none_or(|ids| index.by_name(name).is_some_and(|entry| ids.contains(&entry.id)))
        };
        let mut outcomes = Vec::new();
        let store = self.transaction.store();
        for update in updates.iter().filter(|update| !link::is_among(store, update.origin.files()))
        {
            // Between watched files the order decides, and not whether the credentials differ.
            if watched.rank(&update.origin).is_some() {
                self.known.forget_touches();
            }
            let mut own = self.by_source.remove(&digest::quick(&update.origin)).unwrap_or_default();
            for names in own.values_mut() {
                names.retain(is_chosen);
            }
            let seen = store.seen(&update.origin)?.contexts;
            let contexts: Vec<_> = update.found.configs.iter().flat_map(Config::usable).collect();
            let mut versions: HashMap<&str, Vec<_>> = HashMap::new();
            for context in &contexts {
                versions.entry(context.name()).or_default().push(context);
            }
            let is_shared_file = watched.usual_in(&update.origin).is_some();
            let mut new = Vec::new();
            for context in &contexts {
                let names = own.remove(context.name()).unwrap_or_default();
                if names.is_empty() && only.is_none() && !seen.contains(context.name()) {
                    new.push(context);
                }
                for name in names {
                    let Some(entry) = self.transaction.get(&name)? else { continue };
                    let is_taken = |file| is_overwritten(&entry, context, file, &seen);
                    if is_shared_file
                        && !is_as_last_read(&entry, context)
                        && update.found.configs.iter().any(is_taken)
                    {
                        outcomes.push(self.cut_off(entry));
                    } else {
                        outcomes.push(self.sync_entry(entry, &versions[context.name()])?);
                    }
                }
            }
            for context in new {
                outcomes.extend(self.sync_new(context, &update.origin, watched)?);
            }
            let left: BTreeSet<_> = own.into_values().flatten().collect();
            let cause = format!("kept as it is: {} has no usable context for it", update.origin);
            outcomes.extend(left.into_iter().map(|name| Outcome::skipped(&name, &cause)));
        }
        Ok(outcomes)
    }

    fn cut_off(&mut self, mut entry: Entry) -> Outcome {
        let origin = &entry.source.origin;
        let note = format!(
            "another context has overwritten its cluster or user in {origin}; \
             it keeps its own, and no longer follows that file"
        );
        entry.source.origin = Origin::Overwritten(origin.to_string());
        let outcome = Outcome::new(Status::Updated, &entry, note);
        self.transaction.put(entry);
        outcome
    }

    /// `versions` are the source's contexts of the entry's original name: nearly always one.
    fn sync_entry(&mut self, entry: Entry, versions: &[&Context]) -> Result<Outcome> {
        let source = entry.source.clone();
        if versions.iter().any(|context| is_as_last_read(&entry, context)) {
            return Ok(Outcome::new(Status::Unchanged, &entry, ""));
        }
        let mut fitting = versions.to_vec();
        fitting.retain(|context| versions.len() == 1 || context.same_cluster(&entry.context));
        match fitting[..] {
            [context] => self.update(entry, context, &source, &ImportOptions::default()),
            _ => Ok(Outcome::skipped(entry.name(), "its source has several contexts of its name")),
        }
    }

    fn sync_new(
        &mut self,
        context: &Context,
        origin: &Origin,
        watched: &Watched,
    ) -> Result<Option<Outcome>> {
        let source = Source::from(origin.clone());
        let options = ImportOptions::default();
        let Some(entry) = self.known.find(self.transaction, context, origin, None)? else {
            return (!self.was_removed(context)?)
                .then(|| self.add_new(context, &source, &options))
                .transpose();
        };
        let wins = match (watched.rank(origin), watched.rank(&entry.source.origin)) {
            (Some(ours), Some(theirs)) => ours < theirs || entry.source.origin.has_vanished(),
            (ours, _) => ours.is_some(),
        };
        let entry = Entry { source: Source::default(), ..entry };
        wins.then(|| self.update(entry, context, &source, &options)).transpose()
    }
}

fn is_as_last_read(entry: &Entry, context: &Context) -> bool {
    prepare(context, &entry.source).is_ok_and(|new| new.source_digest == entry.source_digest)
}
