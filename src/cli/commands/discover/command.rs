use anyhow::Result;
use clap::Args;

use super::{choose, searches};
use crate::cli::args::CallLimitArgs;
use crate::cli::invocation::Invocation;
use crate::cli::{complete, entries, outcomes};
use crate::failure::usage_error;
use crate::shell::dialect::typed;
use crate::sources::discovery::{
    self, CLUSTER_API, CallLimits, Choice, EntryMatch, FetchedClusters, ProviderInfo, Query,
    Search, SearchResults,
};
use crate::store::{Outcome, ProviderSpec, Status, Store, labels};
use crate::{text, ui};

#[derive(Args)]
#[command(
    after_help = "The providers are eks, gke, aks, digitalocean, kind, k3d, minikube and cluster-api. A program named \
kbs-discover-NAME on PATH adds the provider NAME. kbs remembers the search: `kbs sync` runs it again, and \
`kbs prune` asks the provider which clusters it still lists. One `kbs undo` reverses the whole search.

Examples:
  kbs discover                                    # choose among the installed providers
  kbs discover eks --region eu-west-1 --yes
  kbs discover eks --all-profiles --all-regions
  kbs discover gke --project shop-prod -l protected=true
  kbs discover cluster-api --from management
  kbs discover vault -- secret/clusters"
)]
pub struct Discover {
    /// Where to search [default: choose among those that are installed]
    #[arg(add = complete::providers())]
    provider: Option<String>,
    #[command(flatten)]
    scope: ScopeArgs,
    /// More labels for the new entries, now and at each sync
    #[arg(short, long, value_name = "K=V", value_delimiter = ',', value_parser = labels::parse_pair, add = complete::labels())]
    labels: Vec<(String, String)>,
    /// Add every new cluster without asking
    #[arg(short, long)]
    yes: bool,
    /// Only show what is found
    #[arg(long)]
    dry_run: bool,
    /// List the remembered searches
    #[arg(long, conflicts_with_all = ["ScopeArgs", "labels", "yes", "dry_run", "forget"])]
    list: bool,
    /// Forget the search with this number in --list, or all searches of PROVIDER; their entries stay
    #[arg(long, value_name = "NUMBER", num_args = 0..=1, conflicts_with_all = ["ScopeArgs", "labels"], add = complete::searches())]
    forget: Option<Option<String>>,
    #[command(flatten)]
    limits: CallLimitArgs,
}

#[derive(Args)]
#[group(requires = "provider")]
struct ScopeArgs {
    /// The AWS profile, Google project, Azure subscription or doctl context; may be repeated [default: the current one]
    #[arg(short, long = "profile", value_name = "NAME", visible_aliases = ["project", "subscription", "context"], value_parser = non_empty, add = complete::profiles())]
    profiles: Vec<String>,
    /// Search every profile, project, subscription or context that the provider's program knows
    #[arg(long, visible_aliases = ["all-projects", "all-subscriptions", "all-contexts"], conflicts_with = "profiles")]
    all_profiles: bool,
    /// Only this region; may be repeated [default: the profile's for eks, and otherwise all]
    #[arg(short, long = "region", value_name = "NAME", value_delimiter = ',', value_parser = non_empty, add = complete::regions())]
    regions: Vec<String>,
    /// Search every region that the account has enabled
    #[arg(long, conflicts_with = "regions")]
    all_regions: bool,
    /// The entry of the management cluster, for cluster-api
    #[arg(long, value_name = "ENTRY", add = complete::entries())]
    from: Option<String>,
    /// Arguments for a kbs-discover-NAME program
    #[arg(last = true)]
    arguments: Vec<String>,
}

fn non_empty(text: &str) -> Result<String, &'static str> {
    if text.is_empty() { Err("it cannot be empty") } else { Ok(text.into()) }
}

impl Discover {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        labels::misspellings(&self.labels).for_each(ui::warn);
        let store = invocation.store_for(self.dry_run)?;
        if self.list {
            return searches::list(&store, self.provider.as_deref());
        }
        if let Some(which) = &self.forget {
            return searches::forget(&store, self.provider.as_deref(), which.as_deref());
        }
        entries::refresh(&store);
        let limits = self.limits.limits();
        let mut has_failed = false;
        let mut searches = Vec::new();
        for provider in self.providers(&store)? {
            match self.search(&store, &provider, &limits) {
                Ok(search) => searches.push(search),
                Err(error) if self.provider.is_some() => return Err(error),
                Err(error) => has_failed |= ui::report_error(error) != 0,
            }
        }
        let mut results = SearchResults::of_typed(&store, searches, &limits)?;
        has_failed |= outcomes::report_search_problems(&mut results);
        if results.clusters.is_empty() && results.has_listings() {
            ui::status("No cluster was found.");
        }
        if self.dry_run {
            choose::show(&results.clusters)?;
            ui::status(ui::DRY_RUN);
            return ui::fail_if(has_failed);
        }
        if !self.yes {
            choose::clusters(&mut results.clusters)?;
        }
        let mut fetched = FetchedClusters::fetch(&store, results, &limits);
        let outcomes = fetched.commit(&store)?;
        outcomes::report(&outcomes, self.dry_run);
        has_failed |= outcomes::report_search_problems(&mut fetched.results);
        self.print_next_step(&fetched.results, &outcomes);
        ui::fail_if(has_failed)
    }

    fn providers(&self, store: &Store) -> Result<Vec<ProviderInfo>> {
        let mut providers = discovery::all_providers();
        let Some(name) = &self.provider else {
            let takes_all = self.yes || self.dry_run && !ui::can_ask();
            return if takes_all {
                choose::installed(providers)
            } else {
                choose::providers(store, providers)
            };
        };
        let names: Vec<_> = providers.iter().map(|provider| provider.name.clone()).collect();
        providers.retain(|provider| provider.name == *name);
        if providers.is_empty() {
            let hint =
                format!("name one of {}, or put kbs-discover-{name} on PATH", names.join(", "));
            return Err(usage_error(format!("no provider is named '{name}'"), hint));
        }
        Ok(providers)
    }

    fn search(
        &self,
        store: &Store,
        provider: &ProviderInfo,
        limits: &CallLimits,
    ) -> Result<Search> {
        let query = self.scope.query(store, provider)?.pinned(store, limits)?;
        Ok(Search::new(query, self.labels.iter().cloned().collect()))
    }

    fn print_next_step(&self, results: &SearchResults, outcomes: &[Outcome]) {
        let left_out = results.clusters.iter().filter(|s| s.entry_match == EntryMatch::LeftOut);
        let left_out: Vec<_> = left_out.map(|found| found.name()).collect();
        if self.yes && !left_out.is_empty() {
            let names = text::some_of(left_out);
            ui::status(format_args!(
                "Left out as before: {names}. Without --yes you can tick them."
            ));
        }
        let added = outcomes.iter().filter(|outcome| outcome.status == Status::Added);
        match added.collect::<Vec<_>>()[..] {
            [] => {}
            [only] => ui::status(format_args!("Next: kbs set {}", typed(&only.name))),
            _ => ui::status("Next: kbs set"),
        }
    }
}

impl ScopeArgs {
    fn query(&self, store: &Store, provider: &ProviderInfo) -> Result<Query> {
        let name = provider.name.clone();
        if !provider.is_external && !self.arguments.is_empty() {
            let cause = format!("{name} takes no arguments after --");
            return Err(usage_error(cause, "`kbs discover --help` shows its flags"));
        }
        let parent = match &self.from {
            Some(entry) if name == CLUSTER_API => entries::find(store, entry)?.id,
            None if name == CLUSTER_API => choose::management_cluster(store)?,
            Some(_) => return Err(usage_error("--from is for cluster-api", "leave it out")),
            None => String::new(),
        };
        Ok(Query {
            provider: ProviderSpec { name, parent, arguments: self.arguments.clone() },
            profiles: if self.all_profiles { Choice::All } else { Choice::of(&self.profiles) },
            regions: if self.all_regions { Choice::All } else { Choice::of(&self.regions) },
        })
    }
}
