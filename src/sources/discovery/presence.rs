//! Whether an entry's provider still lists its cluster.

use super::limits::CallLimits;
use super::list::{Listings, Query, ScopeListing};
use super::search::Searches;
use crate::store::{Discovered, Entry, Result, Store, Transaction};
use crate::text;

#[derive(Clone, Debug, PartialEq)]
pub enum Presence {
    /// The provider lists the cluster, which may still be stopped or unreachable.
    Listed,
    /// A complete listing lacks the cluster. The text says which listing.
    Gone(String),
    /// The listing failed, was partial or was made as someone else. The text says which.
    Unknown(String),
}

/// Returns a result for each entry, which is `None` if the entry has no provider.
pub fn ask_providers(
    store: &Store,
    entries: &[Entry],
    limits: &CallLimits,
) -> Vec<Option<Presence>> {
    let queries = Query::about(entries.iter().filter_map(provider_record));
    let outcome = Listings::make(store, &queries, limits);
    let presence = |cluster: &Discovered| {
        let index = queries.iter().position(|query| query.is_about(cluster));
        let mut listings = outcome.listings.iter().filter(|listed| Some(listed.query) == index);
        listings.find_map(|listed| listed.presence_of(cluster)).unwrap_or_else(|| {
            let mut failures =
                outcome.failures.iter().filter(|failure| Some(failure.query) == index);
            let failure =
                failures.find(|m| m.regions.is_empty() || m.regions.contains(&cluster.region));
            let error = failure.map(|failure| failure.error());
            Presence::Unknown(error.map(|f| format!("{}; {}", f.cause, f.hint)).unwrap_or_default())
        })
    };
    entries.iter().map(|entry| provider_record(entry).map(presence)).collect()
}

/// `None` also if the user changed the entry's server, since it may then be another cluster.
fn provider_record(entry: &Entry) -> Option<&Discovered> {
    let server = text::without_userinfo(entry.context.server());
    entry.source.origin.discovered().filter(|cluster| cluster.given.server == server)
}

/// Records that these entries were removed because their clusters are gone, and not because they
/// are unwanted. If such a cluster is created again, `sync` adds it.
pub fn note_gone<'a>(
    transaction: &mut Transaction,
    entries: impl IntoIterator<Item = &'a Entry>,
) -> Result<()> {
    let gone: Vec<_> =
        entries.into_iter().filter_map(provider_record).map(Discovered::key).collect();
    if gone.is_empty() {
        return Ok(());
    }
    Searches::change(transaction, |searches| {
        searches.forget_seen(|seen| gone.contains(&seen.key()))
    })
}

impl ScopeListing {
    /// `None` if the listing is of another provider or region.
    pub(super) fn presence_of(&self, cluster: &Discovered) -> Option<Presence> {
        if self.spec != cluster.provider || self.scope.region != cluster.region {
            return None;
        }
        let subject = self.subject();
        let account = &self.scope.account;
        let is_listed = self.listing.clusters.iter().any(|other| other.id == cluster.id);
        let otherwise = |now, then| {
            Presence::Unknown(format!("{subject}: listed as '{now}', and it was found as '{then}'"))
        };
        Some(match &self.listing.incomplete {
            _ if account.id != cluster.account => otherwise(&account.id, &cluster.account),
            _ if is_listed => Presence::Listed,
            _ if account.login != cluster.login => otherwise(&account.login, &cluster.login),
            Some(incomplete) => Presence::Unknown(format!("{subject}: {incomplete}")),
            None => Presence::Gone(format!("no longer listed by {subject}")),
        })
    }
}
