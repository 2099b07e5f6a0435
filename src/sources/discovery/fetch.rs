//! Fetching the kubeconfigs that are needed.

use std::path::Path;

use super::discovered::{DiscoveredCluster, EntryMatch};
use super::error::{self, ProviderError};
use super::limits::CallLimits;
use super::provider::Refetch;
use super::results::SearchResults;
use crate::kubeconfig::{self, Config, Context};
use crate::store::Store;
use crate::text;

pub struct FetchedClusters {
    pub results: SearchResults,
    /// One for each of `results.clusters`.
    pub(super) fetch_results: Vec<FetchResult>,
}

pub(super) enum FetchResult {
    Unneeded,
    /// The kubeconfig is needed, but this is a dry run.
    DryRun,
    NotReady(String),
    Failed,
    Fetched(Box<Context>),
}

impl FetchedClusters {
    /// A dry run makes no token, and fetches no credential that the store does not hold already.
    pub fn fetch(store: &Store, mut results: SearchResults, limits: &CallLimits) -> Self {
        let mut fetch_results = Vec::new();
        let mut due = Vec::new();
        for (index, found) in results.clusters.iter().enumerate() {
            let skipped = reason_to_skip(found, store.dry_run);
            if skipped.is_none() {
                due.push(index);
            }
            fetch_results.push(skipped.unwrap_or(FetchResult::Failed));
        }
        let fetched = limits.map("Fetching", &due, |&index| fetch(&results.clusters[index]));
        for (index, context) in due.into_iter().zip(fetched) {
            fetch_results[index] = match context {
                Ok(context) => FetchResult::Fetched(Box::new(context)),
                Err(error) if error.is_not_ready => FetchResult::NotReady(error.cause),
                Err(error) => {
                    let found = &results.clusters[index];
                    let subject = format!("{}, '{}'", found.listed.subject(), found.name());
                    results.errors.push(error.of(subject));
                    FetchResult::Failed
                }
            };
        }
        Self { results, fetch_results }
    }
}

/// The result for a cluster whose kubeconfig is not to be fetched.
fn reason_to_skip(found: &DiscoveredCluster, dry_run: bool) -> Option<FetchResult> {
    let is_followed = matches!(found.entry_match, EntryMatch::Followed(_));
    let refetch = found.listed.listing.refetch;
    let is_needed = match refetch {
        _ if !is_followed => found.is_wanted(),
        Refetch::Always => true,
        Refetch::WhenServerChanges => found.has_new_server,
        Refetch::Never => false,
    };
    let is_harmless = is_followed && refetch == Refetch::Always;
    match found.not_ready() {
        _ if !is_needed => Some(FetchResult::Unneeded),
        Some(cause) => Some(FetchResult::NotReady(cause.into())),
        None if dry_run && !is_harmless => Some(FetchResult::DryRun),
        None => None,
    }
}

fn fetch(found: &DiscoveredCluster) -> error::Result<Context> {
    if found.name().is_empty() {
        return Err(ProviderError::new("it has no name", "give it one at its provider"));
    }
    let bytes = found.listed.provider.kubeconfig(&found.listed.scope, &found.cluster)?;
    let unusable = |cause: String| {
        ProviderError::new(
            format!("its kubeconfig cannot be used: {cause}"),
            "fetch it yourself to see why",
        )
    };
    let found = kubeconfig::read_leniently(&bytes, Path::new("/"));
    let configs = found.map_err(|error| unusable(error.to_string()))?.configs;
    let config = configs.into_iter().next().unwrap_or_default();
    main_context(&config).map_err(unusable)
}

/// The current context, or the only one.
fn main_context(config: &Config) -> std::result::Result<Context, String> {
    let contexts: Vec<_> = config.contexts.iter().collect();
    let named = match (config.contexts.get(&config.current), &contexts[..]) {
        (Some(current), _) => current,
        (None, [only]) => only,
        (None, all) => {
            return Err(format!(
                "it has {}, and none is current",
                text::count(all.len(), "context")
            ));
        }
    };
    config.resolve(named).map_err(|problem| problem.to_string())
}
