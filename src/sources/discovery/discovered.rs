//! A cluster that a provider listed, and what the store knows of it.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use url::{Host, Url};

use super::list::ScopeListing;
use super::provider::Cluster;
use super::search::Searches;
use crate::kubeconfig::Context;
use crate::store::labels::{self, Labels};
use crate::store::{ClusterKey, Discovered, Entry, Origin, Result, Store};

pub struct DiscoveredCluster {
    pub(super) listed: Arc<ScopeListing>,
    pub(super) cluster: Cluster,
    pub entry_match: EntryMatch,
    pub selection: Selection,
    /// The listing lacks the server that the provider last gave one of this cluster's entries.
    pub(super) has_new_server: bool,
}

/// How a listed cluster relates to the store. A variant's text is the name of the entry.
#[derive(Clone, PartialEq, PartialOrd, Eq, Ord)]
pub enum EntryMatch {
    New,
    /// An earlier search offered the cluster, and the user left it out or removed it.
    LeftOut,
    /// An imported entry has the cluster's name or server. Only the fetched kubeconfig can confirm
    /// that it is the same cluster.
    Likely(String),
    /// An entry is kept up to date from this listing.
    Followed(String),
    /// An entry has the cluster, and is kept up to date from another profile or source.
    Elsewhere(String),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Selection {
    /// The user was not asked: a new cluster is added, unless its context was removed earlier.
    Unasked,
    Ticked,
    Unticked,
}

impl DiscoveredCluster {
    pub fn name(&self) -> &str {
        &self.cluster.name
    }

    pub fn provider(&self) -> &str {
        &self.listed.spec.name
    }

    /// Empty if the provider has no accounts.
    pub fn account(&self) -> &str {
        if self.listed.provider.account_label().is_some() {
            &self.listed.scope.account.id
        } else {
            ""
        }
    }

    pub fn region(&self) -> &str {
        &self.cluster.region
    }

    /// The cluster's resource group or namespace.
    pub fn group(&self) -> &str {
        &self.cluster.group
    }

    /// Why the cluster has no kubeconfig at present.
    pub fn not_ready(&self) -> Option<&str> {
        self.cluster.not_ready.as_deref()
    }

    pub(super) fn record(&self) -> Discovered {
        self.listed.record_of(&self.cluster)
    }

    pub(super) fn labels(&self) -> Labels {
        let account_label = self.listed.provider.account_label().unwrap_or_default();
        let all = [
            ("provider", self.provider()),
            ("region", self.region()),
            (account_label, self.account()),
        ];
        let all = all.into_iter().map(|(key, value)| (key.into(), labels::fitted(value)));
        all.filter(|(_, value)| !value.is_empty()).collect()
    }

    /// Whether `server` is one of the addresses that the provider lists for the cluster.
    pub(super) fn has_address(&self, server: &str) -> bool {
        self.cluster.address(server).is_some()
    }

    /// The fetched context, moved to the entry's own address if the cluster has several. An entry
    /// that was made for a private address stays private when the cluster's addresses change.
    pub(super) fn context_for(&self, entry: &Entry, fetched: &Context) -> Context {
        let own = entry.context.server();
        let addresses = &self.cluster.addresses;
        let (server, address) = match self.cluster.address(own) {
            Some(address) => (own, address),
            None => match addresses.iter().find(|address| is_private_ip(&address.url)) {
                Some(address) if is_private_ip(own) => (address.url.as_str(), address),
                _ => return fetched.clone(),
            },
        };
        let mut context = fetched.clone();
        if self.has_address(fetched.server()) {
            context.cluster.body.set("server", server);
            if address.is_publicly_trusted {
                let cluster = &context.cluster.body;
                context.cluster.body = cluster.filter(|key, _| key != "certificate-authority-data");
            }
        }
        context
    }

    /// Whether the cluster is to be added, if the fetch shows that no entry has it.
    pub(super) fn is_wanted(&self) -> bool {
        match self.entry_match {
            EntryMatch::New => self.selection != Selection::Unticked,
            EntryMatch::LeftOut => self.selection == Selection::Ticked,
            EntryMatch::Likely(_) => true,
            EntryMatch::Followed(_) | EntryMatch::Elsewhere(_) => false,
        }
    }
}

/// The entries that came from providers, by their cluster.
pub(super) fn discovered_entries(store: &Store) -> Result<HashMap<ClusterKey, Vec<Entry>>> {
    let mut by_cluster: HashMap<_, Vec<_>> = HashMap::new();
    for summary in &store.index()?.entries {
        if summary.source.starts_with(Origin::DISCOVERED) {
            let entry = store.load(summary)?;
            if let Some(key) = entry.source.origin.discovered().map(Discovered::key) {
                by_cluster.entry(key).or_default().push(entry);
            }
        }
    }
    Ok(by_cluster)
}

/// An entry is kept up to date only with the profile that it was found with.
pub(super) fn follows(entry: &Entry, listed: &ScopeListing) -> bool {
    entry.source.origin.discovered().is_some_and(|cluster| cluster.profile == listed.scope.profile)
}

/// What the store knows of clusters before any kubeconfig is fetched.
pub(super) struct KnownClusters {
    entries: HashMap<ClusterKey, Vec<Entry>>,
    seen: HashSet<ClusterKey>,
    /// Imported entries' names, by their cluster's name and by their server.
    by_kubeconfig_name: HashMap<String, String>,
}

impl KnownClusters {
    pub fn of(store: &Store) -> Result<Self> {
        let seen = Searches::of(store)?.seen().map(Discovered::key).collect();
        let mut by_kubeconfig_name = HashMap::new();
        for summary in store.index()?.entries.iter().rev() {
            if !summary.source.starts_with(Origin::DISCOVERED) {
                by_kubeconfig_name.insert(summary.cluster.clone(), summary.name.clone());
                by_kubeconfig_name.insert(summary.server.clone(), summary.name.clone());
            }
        }
        Ok(Self { entries: discovered_entries(store)?, seen, by_kubeconfig_name })
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values().flatten()
    }

    pub fn found(&self, listed: &Arc<ScopeListing>, cluster: &Cluster) -> DiscoveredCluster {
        let entry_match = self.entry_match(listed, cluster);
        DiscoveredCluster {
            listed: listed.clone(),
            cluster: cluster.clone(),
            entry_match,
            selection: Selection::Unasked,
            has_new_server: self.has_new_server(listed, cluster),
        }
    }

    fn has_new_server(&self, listed: &ScopeListing, cluster: &Cluster) -> bool {
        let entries = self.entries.get(&listed.record_of(cluster).key()).into_iter().flatten();
        let followers = entries.filter(|entry| follows(entry, listed));
        let mut records = followers.filter_map(|entry| entry.source.origin.discovered());
        !cluster.addresses.is_empty()
            && records.any(|record| cluster.address(&record.given.server).is_none())
    }

    fn entry_match(&self, listed: &ScopeListing, cluster: &Cluster) -> EntryMatch {
        let key = listed.record_of(cluster).key();
        let entries = self.entries.get(&key).map_or(&[][..], Vec::as_slice);
        if let Some(entry) = entries.iter().find(|entry| follows(entry, listed)) {
            return EntryMatch::Followed(entry.name().into());
        }
        if let Some(entry) = entries.first() {
            return EntryMatch::Elsewhere(entry.name().into());
        }
        let imported = cluster
            .kubeconfig_names
            .iter()
            .find_map(|name| self.by_kubeconfig_name.get(name))
            .cloned();
        match imported {
            Some(name) if self.seen.contains(&key) => EntryMatch::Elsewhere(name),
            Some(name) => EntryMatch::Likely(name),
            None if self.seen.contains(&key) => EntryMatch::LeftOut,
            None => EntryMatch::New,
        }
    }
}

fn is_private_ip(server: &str) -> bool {
    let Ok(url) = Url::parse(server) else { return false };
    matches!(url.host(), Some(Host::Ipv4(address)) if address.is_private())
}
