//! Adding the fetched clusters to the store.

use std::collections::HashMap;

use super::discovered::{self, DiscoveredCluster, EntryMatch, Selection};
use super::fetch::{FetchResult, FetchedClusters};
use super::follow;
use super::naming::{self, Location};
use super::presence::Presence;
use super::results::{SearchMode, SearchResults};
use super::search::Searches;
use crate::kubeconfig::Context;
use crate::store::Kind;
use crate::store::{
    ClusterKey, Entry, Origin, Outcome, Result, Source, Status, Store, Transaction, prepare,
};
use crate::{active, text};

impl FetchedClusters {
    /// Stores the clusters as one operation.
    pub fn commit(&self, store: &Store) -> Result<Vec<Outcome>> {
        if !self.results.has_listings() {
            return Ok(Vec::new());
        }
        let lock = active::change(store)?;
        let mut transaction = lock.begin()?;
        let outcomes = self.enter(&mut transaction)?;
        let mut providers: Vec<_> = self.results.listings.iter().map(|a| &a.spec.name).collect();
        providers.dedup();
        let mut description = format!("discover {}", text::some_of(providers));
        if transaction.changed_names().next().is_some() {
            description += &format!(": {}", text::some_of(transaction.changed_names()));
        }
        active::commit(transaction, Kind::Change, &description)?;
        Ok(outcomes)
    }

    /// Adds and updates entries, and remembers the searches. It removes nothing.
    pub fn enter(&self, transaction: &mut Transaction) -> Result<Vec<Outcome>> {
        if !self.results.has_listings() {
            return Ok(Vec::new());
        }
        let mut entries = discovered::discovered_entries(transaction.store())?;
        let mut outcomes = Vec::new();
        for (found, result) in self.results.clusters.iter().zip(&self.fetch_results) {
            match entries.remove(&found.record().key()) {
                Some(own) => {
                    outcomes.extend(self.update_entries(transaction, found, result, own)?)
                }
                None => outcomes.extend(self.add_or_adopt(transaction, found, result)?),
            }
        }
        Searches::change(transaction, |searches| self.remember(searches))?;
        Ok(outcomes)
    }

    fn update_entries(
        &self,
        transaction: &mut Transaction,
        found: &DiscoveredCluster,
        result: &FetchResult,
        mut entries: Vec<Entry>,
    ) -> Result<Vec<Outcome>> {
        if let SearchMode::Entries(ids) = &self.results.mode {
            entries.retain(|entry| ids.contains(&entry.id));
        }
        let mut outcomes = Vec::new();
        let is_named = matches!(self.results.mode, SearchMode::Entries(_));
        for entry in entries {
            let unchanged = |note: &str| Outcome::new(Status::Unchanged, &entry, note);
            let outcome = match result {
                FetchResult::Failed => continue,
                FetchResult::NotReady(cause) => unchanged(cause),
                FetchResult::DryRun => Outcome::new(Status::Updated, &entry, "a new server"),
                FetchResult::Fetched(context) if discovered::follows(&entry, &found.listed) => {
                    let context = found.context_for(&entry, context);
                    follow::update(transaction, entry, found.record(), &context, is_named)?
                }
                _ => unchanged(""),
            };
            outcomes.push(outcome);
        }
        Ok(outcomes)
    }

    /// Handles a cluster from which no entry is kept up to date yet.
    fn add_or_adopt(
        &self,
        transaction: &mut Transaction,
        found: &DiscoveredCluster,
        result: &FetchResult,
    ) -> Result<Vec<Outcome>> {
        let known = |name: &str, note| Outcome {
            status: Status::Unchanged,
            ..Outcome::skipped(name, note)
        };
        let outcome = match (&found.entry_match, result) {
            // Its entry was removed while the provider was asked.
            (EntryMatch::Followed(_), _) => None,
            (EntryMatch::Elsewhere(name), _) => Some(known(name, "")),
            (_, FetchResult::Unneeded | FetchResult::Failed) => None,
            (EntryMatch::Likely(name), FetchResult::DryRun) => {
                Some(known(name, "seems to be this cluster"))
            }
            (_, FetchResult::NotReady(cause)) => Some(Outcome::skipped(found.name(), cause)),
            (_, FetchResult::DryRun) => Some(self.add(transaction, found, &Context::default())),
            (_, FetchResult::Fetched(context)) => {
                let adopted = adopt_all(transaction, found, context)?;
                if !adopted.is_empty() {
                    return Ok(adopted);
                }
                let is_unwanted = found.selection != Selection::Ticked
                    && transaction.store().removed()?.has(context);
                Some(match is_unwanted {
                    true => Outcome::skipped(found.name(), "it was removed before"),
                    false => self.add(transaction, found, context),
                })
            }
        };
        Ok(outcome.into_iter().collect())
    }

    fn add(
        &self,
        transaction: &mut Transaction,
        found: &DiscoveredCluster,
        context: &Context,
    ) -> Outcome {
        let mut entry = match prepare(context, &Source::default()) {
            Ok(entry) => entry,
            Err(error) => return Outcome::skipped(found.name(), error),
        };
        entry.source.origin = follow::origin(found.record(), &entry.context);
        entry.labels = found.labels();
        entry.labels.extend(self.results.searches[found.listed.query].labels.clone());
        entry.context.set_name(&self.name_for(transaction, found));
        let mut outcome = Outcome::new(Status::Added, &entry, "");
        outcome.context = Some(context.clone()).filter(|_| !transaction.store().dry_run);
        transaction.put(entry);
        outcome
    }

    fn name_for(&self, transaction: &Transaction, own: &DiscoveredCluster) -> String {
        let is_namesake = |other: &&DiscoveredCluster| {
            let has_entry = !matches!(other.entry_match, EntryMatch::New | EntryMatch::LeftOut);
            other.name() == own.name()
                && !std::ptr::eq(*other, own)
                && (has_entry || other.is_wanted())
        };
        let namesakes = self.results.clusters.iter().filter(is_namesake);
        let mut namesakes: Vec<_> = namesakes.map(location_of).collect();
        // The entry that has this name may come from another search.
        let holder = transaction.index.by_name(own.name()).filter(|_| namesakes.is_empty());
        if let Some(holder) = holder {
            let label = |key| holder.labels.get(key).map_or("", String::as_str);
            let account = label(own.listed.provider.account_label().unwrap_or_default());
            let provider = label("provider");
            namesakes.push(Location { provider, account, region: label("region"), group: "" });
        }
        naming::choose(own.name(), location_of(own), &namesakes, |name| transaction.has(name))
    }

    fn remember(&self, searches: &mut Searches) {
        let SearchResults { mode, listings, clusters, .. } = &self.results;
        if matches!(mode, SearchMode::Entries(_)) {
            return;
        }
        let is_settled = |result: &FetchResult| {
            !matches!(result, FetchResult::NotReady(_) | FetchResult::Failed)
        };
        let handled =
            clusters.iter().zip(&self.fetch_results).filter(|(_, result)| is_settled(result));
        let handled: HashMap<ClusterKey, _> =
            handled.map(|(found, _)| (found.record().key(), found.record())).collect();
        for listed in listings {
            let asked = &self.results.searches[listed.query];
            if matches!(mode, SearchMode::Typed) {
                searches.remember(asked);
            }
            searches
                .forget_seen(|seen| matches!(listed.presence_of(seen), Some(Presence::Gone(_))));
            let Some(search) = searches.find(&asked.query) else { continue };
            search.accounts.insert(listed.scope.profile.clone(), listed.scope.account.id.clone());
            let keys =
                listed.listing.clusters.iter().map(|cluster| listed.record_of(cluster).key());
            search.seen.extend(keys.filter_map(|key| handled.get(&key)).cloned());
        }
    }
}

fn location_of(found: &DiscoveredCluster) -> Location<'_> {
    Location {
        provider: found.provider(),
        account: found.account(),
        region: found.region(),
        group: found.group(),
    }
}

/// Makes the provider the source of the imported entries that already point to this cluster.
fn adopt_all(
    transaction: &mut Transaction,
    found: &DiscoveredCluster,
    context: &Context,
) -> Result<Vec<Outcome>> {
    let index = transaction.index.clone();
    let server = text::without_userinfo(context.server());
    let mut outcomes = Vec::new();
    let is_candidate = |other: &str| other == server || found.has_address(other);
    for summary in index.entries.iter().filter(|summary| is_candidate(&summary.server)) {
        let Some(mut entry) = transaction.get(&summary.name)? else { continue };
        let context = &found.context_for(&entry, context);
        if !is_entry_of(&entry, found, context) {
            continue;
        }
        let before = entry.source.clone();
        outcomes.push(follow::adopt(&mut entry, found.record(), context));
        if entry.source != before {
            transaction.put(entry);
        }
    }
    Ok(outcomes)
}

fn is_entry_of(entry: &Entry, found: &DiscoveredCluster, context: &Context) -> bool {
    // Two clusters in one provider's listing stay separate, even if they have the same server.
    let is_sibling = matches!(&entry.source.origin, Origin::Discovered(other)
        if other.provider == found.listed.spec && other.account == found.record().account);
    let is_same_context = entry.original == context.name()
        && entry.context.cluster.body.text("tls-server-name")
            == context.cluster.body.text("tls-server-name");
    entry.context.same_cluster(context)
        && !is_sibling
        && (found.listed.provider.has_own_servers() || is_same_context)
}
