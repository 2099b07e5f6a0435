//! Asks providers for their clusters in parallel. A failure of one does not stop the others.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::error::{ProviderError, Result};
use super::limits::CallLimits;
use super::provider::{Choice, Cluster, Listing, Provider, Scope};
use super::providers;
use crate::store::{Discovered, ProviderSpec, Store};
use crate::text;

/// The provider, profiles and regions of a search.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Query {
    pub provider: ProviderSpec,
    pub profiles: Choice,
    pub regions: Choice,
}

/// One successful listing.
pub struct ScopeListing {
    /// The index of the query that this listing answers.
    pub query: usize,
    pub spec: ProviderSpec,
    pub provider: Arc<dyn Provider>,
    pub scope: Scope,
    pub listing: Listing,
}

/// A part of a query that the provider could not list.
pub struct ListFailure {
    pub query: usize,
    /// The provider and the profile.
    subject: String,
    /// Empty if the failure came before any region was asked.
    pub regions: Vec<String>,
    error: ProviderError,
}

#[derive(Default)]
pub struct Listings {
    pub listings: Vec<Arc<ScopeListing>>,
    pub failures: Vec<ListFailure>,
}

/// One profile of one query.
struct ProfileQuery<'a> {
    index: usize,
    query: &'a Query,
    provider: Arc<dyn Provider>,
    profile: String,
}

impl Query {
    /// Fills in the profile and region that this shell's variables choose, so that the query means
    /// the same in any shell. Fails if the provider has no use for a given flag.
    pub fn pinned(mut self, store: &Store, limits: &CallLimits) -> Result<Self> {
        let name = &self.provider.name;
        let provider =
            providers::open(store, &self.provider, limits.limit).map_err(|f| f.of(name))?;
        if self.profiles != Choice::Default && provider.profile_word().is_none() {
            return Err(ProviderError::new(
                format!("{name} has no profiles"),
                "leave that flag out",
            ));
        }
        if self.regions != Choice::Default && !provider.has_regions() {
            return Err(ProviderError::new(
                format!("{name} has no regions"),
                "leave that flag out",
            ));
        }
        if self.profiles == Choice::Default {
            let profile = provider.current_profile().map_err(|error| error.of(name))?;
            if !profile.is_empty() {
                self.profiles = Choice::Named(vec![profile]);
            }
        }
        if self.regions == Choice::Default
            && let Some(region) =
                provider.current_region(&self.profiles).map_err(|error| error.of(name))?
        {
            self.regions = Choice::Named(vec![region]);
        }
        Ok(self)
    }

    /// The queries that list these clusters again, each with the profile that it was found with.
    pub fn about<'a>(clusters: impl IntoIterator<Item = &'a Discovered>) -> Vec<Self> {
        let mut queries: Vec<Self> = Vec::new();
        for cluster in clusters {
            let index = queries.iter().position(|query| query.is_about(cluster));
            let index = index.unwrap_or_else(|| {
                queries.push(Self {
                    provider: cluster.provider.clone(),
                    profiles: Choice::Named(vec![cluster.profile.clone()]),
                    regions: Choice::Default,
                });
                queries.len() - 1
            });
            queries[index].regions.include(&cluster.region);
        }
        queries
    }

    pub fn is_about(&self, cluster: &Discovered) -> bool {
        self.provider == cluster.provider
            && matches!(&self.profiles, Choice::Named(names) if names.contains(&cluster.profile))
    }

    /// Whether the cluster is in a wanted region. A zone counts as part of its region.
    pub fn wants(&self, cluster: &Cluster) -> bool {
        let Choice::Named(regions) = &self.regions else { return true };
        let zone_of = cluster.region.rsplit_once('-').filter(|(_, zone)| zone.len() == 1);
        let holds = |region: &String| {
            region.eq_ignore_ascii_case(&cluster.region) || zone_of.is_some_and(|z| z.0 == region)
        };
        regions.iter().any(holds)
    }
}

impl ScopeListing {
    /// The provider and the profile, for messages.
    pub fn subject(&self) -> String {
        subject(&self.spec, &*self.provider, &self.scope.profile)
    }

    pub fn record_of(&self, cluster: &Cluster) -> Discovered {
        Discovered {
            provider: self.spec.clone(),
            profile: self.scope.profile.clone(),
            region: self.scope.region.clone(),
            account: self.scope.account.id.clone(),
            login: self.scope.account.login.clone(),
            id: cluster.id.clone(),
            given: Default::default(),
        }
    }
}

fn subject(spec: &ProviderSpec, provider: &dyn Provider, profile: &str) -> String {
    match provider.profile_word().filter(|_| !profile.is_empty()) {
        Some(word) => format!("{}, {word} '{profile}'", spec.name),
        None => spec.name.clone(),
    }
}

impl ListFailure {
    pub fn error(&self) -> ProviderError {
        match &self.regions[..] {
            [] => self.error.clone().of(&self.subject),
            regions => {
                self.error.clone().of(format!("{}, {}", self.subject, text::some_of(regions)))
            }
        }
    }
}

impl Listings {
    pub fn make(store: &Store, queries: &[Query], limits: &CallLimits) -> Self {
        let mut outcome = Self::default();
        let profile_queries = outcome.profile_queries(store, queries, limits);
        let mut scopes = Vec::new();
        for (profile_query, found) in profile_queries.iter().zip(limits.map(
            "Logging in",
            &profile_queries,
            ProfileQuery::scopes,
        )) {
            match found {
                Ok(found) => scopes.extend(found.into_iter().map(|scope| (profile_query, scope))),
                Err(error) => {
                    outcome.failure(profile_query.index, profile_query.subject(), "", error)
                }
            }
        }
        let listings = limits
            .map("Listing", &scopes, |(profile_query, scope)| profile_query.provider.list(scope));
        for ((profile_query, scope), listing) in scopes.into_iter().zip(listings) {
            match listing {
                Ok(listing) => {
                    outcome.listings.push(Arc::new(profile_query.listed(scope, listing)))
                }
                Err(error) => outcome.failure(
                    profile_query.index,
                    profile_query.subject(),
                    &scope.region,
                    error,
                ),
            }
        }
        outcome
    }

    fn profile_queries<'a>(
        &mut self,
        store: &Store,
        all: &'a [Query],
        limits: &CallLimits,
    ) -> Vec<ProfileQuery<'a>> {
        let mut profile_queries = Vec::new();
        for (index, query) in all.iter().enumerate() {
            let provider = providers::open(store, &query.provider, limits.limit);
            match provider.and_then(|provider| ProfileQuery::all_of(index, query, &provider)) {
                Ok(own) => profile_queries.extend(own),
                Err(error) => self.failure(index, query.provider.name.clone(), "", error),
            }
        }
        profile_queries
    }

    /// Records a failure. Regions that fail in the same way share one record.
    fn failure(&mut self, query: usize, subject: String, region: &str, error: ProviderError) {
        let regions = Vec::from_iter((!region.is_empty()).then(|| region.to_owned()));
        match self.failures.last_mut() {
            Some(last)
                if last.query == query
                    && last.subject == subject
                    && last.error.hint == error.hint =>
            {
                last.regions.extend(regions);
            }
            _ => self.failures.push(ListFailure { query, subject, regions, error }),
        }
    }
}

impl<'a> ProfileQuery<'a> {
    fn all_of(index: usize, query: &'a Query, provider: &Arc<dyn Provider>) -> Result<Vec<Self>> {
        let profiles = match &query.profiles {
            Choice::Default => vec![String::new()],
            Choice::Named(profiles) => profiles.clone(),
            Choice::All => provider.all_profiles()?,
        };
        if profiles.is_empty() {
            let word = provider.profile_word().unwrap_or("profile");
            return Err(ProviderError::new(
                format!("its program has no {word}"),
                "log in with its program first",
            ));
        }
        let profile_query = |profile| Self { index, query, provider: provider.clone(), profile };
        Ok(profiles.into_iter().map(profile_query).collect())
    }

    fn subject(&self) -> String {
        subject(&self.query.provider, &*self.provider, &self.profile)
    }

    fn scopes(&self) -> Result<Vec<Scope>> {
        let account = self.provider.account(&self.profile, &self.query.regions)?;
        let regions = self.provider.regions(&self.profile, &self.query.regions)?;
        let scope =
            |region| Scope { profile: self.profile.clone(), region, account: account.clone() };
        Ok(regions.into_iter().map(scope).collect())
    }

    fn listed(&self, mut scope: Scope, mut listing: Listing) -> ScopeListing {
        if let Some(account) = listing.account.take() {
            scope.account = account;
        }
        let spec = self.query.provider.clone();
        ScopeListing { query: self.index, spec, provider: self.provider.clone(), scope, listing }
    }
}
