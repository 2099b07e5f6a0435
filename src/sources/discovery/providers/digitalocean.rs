//! DigitalOcean Kubernetes, through `doctl`.

use std::time::Duration;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::sources::discovery::command::{VendorCommand, safe_argument};
use crate::sources::discovery::error::{ProviderError, Result};
use crate::sources::discovery::provider::{
    Account, Address, Choice, Cluster, Listing, Provider, Refetch, Scope,
};

const CURRENT: &str = " (current)";
const DEFAULT: &str = "default";
const NO_TOKEN: &str = "access token is required";

pub struct DigitalOcean(pub Duration);

#[derive(Deserialize)]
struct User {
    uuid: String,
    team: Option<Team>,
}

#[derive(Deserialize)]
struct Team {
    uuid: String,
}

#[derive(Deserialize)]
struct DoksCluster {
    id: String,
    name: String,
    region: String,
    endpoint: Option<String>,
    status: Option<DoksStatus>,
}

#[derive(Deserialize)]
struct DoksStatus {
    state: Option<String>,
}

/// With JSON output, errors go to stdout.
#[derive(Deserialize)]
struct ErrorOutput {
    errors: Vec<Detail>,
}

#[derive(Deserialize)]
struct Detail {
    detail: String,
}

impl DigitalOcean {
    fn doctl(&self, subcommand: &[&str], context: &str) -> VendorCommand {
        VendorCommand::new("doctl", subcommand, self.0).option("--context", context)
    }

    fn ask<T: DeserializeOwned>(&self, subcommand: &[&str], context: &str) -> Result<T> {
        let output = self.doctl(subcommand, context).option("--output", "json").attempt()?;
        if let Ok(ErrorOutput { errors }) = output.json()
            && let Some(error) = errors.first()
        {
            return Err(with_hint(output.failure(&error.detail), context));
        }
        output.succeeded().map_err(|error| with_hint(error, context))?.json()
    }

    /// Returns one context on each line, with the current one marked.
    fn contexts(&self) -> Result<String> {
        self.doctl(&["auth", "list"], "").option("--output", "text").text()
    }
}

impl Provider for DigitalOcean {
    fn profile_word(&self) -> Option<&'static str> {
        Some("context")
    }

    fn account_label(&self) -> Option<&'static str> {
        Some("account")
    }

    fn current_profile(&self) -> Result<String> {
        let contexts = self.contexts()?;
        Ok(contexts.lines().find_map(|line| line.strip_suffix(CURRENT)).unwrap_or_default().into())
    }

    fn all_profiles(&self) -> Result<Vec<String>> {
        let contexts = self.contexts()?;
        let mut all: Vec<_> = contexts.lines().map(|line| line.trim_end_matches(CURRENT)).collect();
        // `default` is listed even if it was never given a token.
        let account = self.account(DEFAULT, &Choice::Default);
        if account.is_err_and(|error| error.mentions(&[NO_TOKEN])) {
            all.retain(|context| *context != DEFAULT);
        }
        Ok(all.into_iter().map(Into::into).collect())
    }

    fn account(&self, context: &str, _: &Choice) -> Result<Account> {
        let user: User = self.ask(&["account", "get"], context)?;
        Ok(Account { id: user.team.map_or(user.uuid, |team| team.uuid), login: String::new() })
    }

    fn list(&self, scope: &Scope) -> Result<Listing> {
        let listed: Option<Vec<DoksCluster>> =
            self.ask(&["kubernetes", "cluster", "list"], &scope.profile)?;
        let cluster = |listed: DoksCluster| {
            let state = listed.status.and_then(|status| status.state);
            Cluster {
                id: listed.id,
                region: listed.region,
                not_ready: state
                    .filter(|state| {
                        ["provisioning", "deleting", "deleted"].contains(&state.as_str())
                    })
                    .map(|s| format!("it is {s}")),
                kubeconfig_names: listed.endpoint.iter().cloned().collect(),
                addresses: listed
                    .endpoint
                    .into_iter()
                    .filter(|url| !url.is_empty())
                    .map(Address::new)
                    .collect(),
                ..Cluster::named(&listed.name)
            }
        };
        let listing = listed.into_iter().flatten().map(cluster).collect();
        Ok(Listing { refetch: Refetch::WhenServerChanges, ..listing })
    }

    /// `save` writes a plugin that renews its token, whereas `show` prints a fixed one. Each call
    /// of either makes a week-long token in the user's account.
    fn kubeconfig(&self, scope: &Scope, cluster: &Cluster) -> Result<Vec<u8>> {
        self.doctl(&["kubernetes", "cluster", "kubeconfig", "save"], &scope.profile)
            .words(&[safe_argument(&cluster.id)?])
            .written_kubeconfig()
            .map_err(|error| with_hint(error, &scope.profile))
    }
}

fn with_hint(error: ProviderError, context: &str) -> ProviderError {
    let context = crate::text::shell_word(if context.is_empty() { DEFAULT } else { context });
    let hint = format!("run `doctl auth init --context {context}`");
    error.hint_if(&["unable to authenticate", NO_TOKEN], hint)
}
