//! What a run of searches found: each cluster once, and the errors.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::discovered::{DiscoveredCluster, EntryMatch, KnownClusters};
use super::error::ProviderError;
use super::limits::CallLimits;
use super::list::{ListFailure, Listings, Query, ScopeListing};
use super::presence::Presence;
use super::search::{Search, Searches};
use crate::store::{Entry, Result, Store};

pub struct SearchResults {
    /// The new ones first, then by name.
    pub clusters: Vec<DiscoveredCluster>,
    pub errors: Vec<ProviderError>,
    /// About partial listings, and about entries that no listing has.
    pub warnings: Vec<String>,
    pub(super) mode: SearchMode,
    /// A listing's `query` is an index into these.
    pub(super) searches: Vec<Search>,
    pub(super) listings: Vec<Arc<ScopeListing>>,
}

pub(super) enum SearchMode {
    /// The user typed the searches.
    Typed,
    Remembered,
    /// Only the entries with these IDs are updated.
    Entries(BTreeSet<String>),
}

impl SearchResults {
    pub fn of_typed(store: &Store, mut searches: Vec<Search>, limits: &CallLimits) -> Result<Self> {
        let mut remembered = Searches::of(store)?;
        for search in searches.iter_mut().filter(|search| search.labels.is_empty()) {
            if let Some(old) = remembered.find(&search.query) {
                search.labels.clone_from(&old.labels);
            }
        }
        Self::gather(store, searches, SearchMode::Typed, limits)
    }

    pub fn of_remembered(store: &Store, limits: &CallLimits) -> Result<Self> {
        Self::gather(store, Searches::of(store)?.0, SearchMode::Remembered, limits)
    }

    pub fn of_entries(store: &Store, entries: &[Entry], limits: &CallLimits) -> Result<Self> {
        let clusters = entries.iter().filter_map(|entry| entry.source.origin.discovered());
        let searches = Query::about(clusters).into_iter();
        let searches = searches.map(|query| Search::new(query, Default::default())).collect();
        let ids = entries.iter().map(|entry| entry.id.clone()).collect();
        let mut results = Self::gather(store, searches, SearchMode::Entries(ids), limits)?;
        let is_asked_for = |found: &DiscoveredCluster| {
            let key = found.record().key();
            entries.iter().filter_map(|e| e.source.origin.discovered()).any(|c| c.key() == key)
        };
        results.clusters.retain(is_asked_for);
        Ok(results)
    }

    /// Whether there was nothing to ask.
    pub fn is_idle(&self) -> bool {
        self.searches.is_empty()
    }

    /// Whether any provider gave a list, even an empty one.
    pub fn has_listings(&self) -> bool {
        !self.listings.is_empty()
    }

    fn gather(
        store: &Store,
        searches: Vec<Search>,
        mode: SearchMode,
        limits: &CallLimits,
    ) -> Result<Self> {
        let queries: Vec<_> = searches.iter().map(|search| search.query.clone()).collect();
        let outcome = Listings::make(store, &queries, limits);
        let mut results = Self {
            clusters: Vec::new(),
            errors: outcome.failures.iter().map(ListFailure::error).collect(),
            warnings: Vec::new(),
            mode,
            searches,
            listings: Vec::new(),
        };
        for listed in outcome.listings {
            results.take(listed);
        }
        results.errors.dedup();
        if results.has_listings() {
            let known = KnownClusters::of(store)?;
            results.collect_clusters(&known);
            results.warn_of_unlisted(&known);
        }
        Ok(results)
    }

    /// Keeps a listing, unless its profile logs in to another account than when the search was
    /// made.
    fn take(&mut self, listed: Arc<ScopeListing>) {
        let now = &listed.scope.account.id;
        let before = self.searches[listed.query].accounts.get(&listed.scope.profile);
        if let Some(before) = before.filter(|before| *before != now) {
            let cause = format!("it leads to '{now}' now, and the search was made in '{before}'");
            let hint = "log in as before, or run the search again; `kbs discover --list` shows it";
            self.errors.push(ProviderError::new(cause, hint).of(listed.subject()));
            return;
        }
        if let Some(incomplete) = &listed.listing.incomplete {
            self.warnings.push(format!("{}: {incomplete}", listed.subject()));
        }
        self.listings.push(listed);
    }

    /// If several profiles list a cluster, the first one is used, unless an entry follows another.
    fn collect_clusters(&mut self, known: &KnownClusters) {
        let mut indexes = HashMap::new();
        for listed in &self.listings {
            let query = &self.searches[listed.query].query;
            for cluster in listed.listing.clusters.iter().filter(|cluster| query.wants(cluster)) {
                let found = known.found(listed, cluster);
                let index = *indexes.entry(found.record().key()).or_insert(self.clusters.len());
                if index == self.clusters.len() {
                    self.clusters.push(found);
                } else if matches!(found.entry_match, EntryMatch::Followed(_)) {
                    self.clusters[index] = found;
                }
            }
        }
        self.clusters.sort_by(|a, b| (&a.entry_match, a.name()).cmp(&(&b.entry_match, b.name())));
    }

    fn warn_of_unlisted(&mut self, known: &KnownClusters) {
        let is_concerned = |entry: &&Entry| match &self.mode {
            SearchMode::Entries(ids) => ids.contains(&entry.id),
            SearchMode::Typed | SearchMode::Remembered => true,
        };
        let mut warnings = Vec::new();
        for entry in known.entries().filter(is_concerned) {
            let Some(cluster) = entry.source.origin.discovered() else { continue };
            let mut own =
                self.listings.iter().filter(|listed| listed.scope.profile == cluster.profile);
            let name = entry.name();
            match own.find_map(|listed| listed.presence_of(cluster)) {
                Some(Presence::Gone(evidence)) => {
                    warnings.push(format!(
                        "'{name}' is {evidence}; `kbs prune` removes it unless its server answers"
                    ));
                }
                Some(Presence::Unknown(cause)) if matches!(self.mode, SearchMode::Entries(_)) => {
                    warnings.push(format!("'{name}' stays as it is: {cause}"));
                }
                _ => {}
            }
        }
        warnings.sort();
        self.warnings.extend(warnings);
    }
}
