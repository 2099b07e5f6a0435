//! Azure Kubernetes Service, through `az`.

use std::time::Duration;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::sources::discovery::command::{VendorCommand, safe_argument};
use crate::sources::discovery::error::{ProviderError, Result};
use crate::sources::discovery::provider::{Account, Choice, Cluster, Listing, Provider, Scope};

pub struct Aks(pub Duration);

#[derive(Deserialize)]
struct Subscription {
    id: String,
    state: Option<String>,
    user: Option<User>,
}

#[derive(Deserialize)]
struct User {
    name: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ManagedCluster {
    name: String,
    resource_group: String,
    location: String,
    fqdn: Option<String>,
    private_fqdn: Option<String>,
}

impl Aks {
    fn az(&self, subcommand: &[&str], subscription: &str) -> VendorCommand {
        VendorCommand::new("az", subcommand, self.0).option("--subscription", subscription)
    }

    fn ask<T: DeserializeOwned>(&self, subcommand: &[&str], subscription: &str) -> Result<T> {
        self.az(subcommand, subscription).option("--output", "json").json().map_err(with_hint)
    }
}

impl Provider for Aks {
    fn profile_word(&self) -> Option<&'static str> {
        Some("subscription")
    }

    fn account_label(&self) -> Option<&'static str> {
        Some("subscription")
    }

    fn current_profile(&self) -> Result<String> {
        Ok(self.ask::<Subscription>(&["account", "show"], "")?.id)
    }

    fn all_profiles(&self) -> Result<Vec<String>> {
        let mut all: Vec<Subscription> = self.ask(&["account", "list"], "")?;
        all.retain(|one| !matches!(one.state.as_deref(), Some("Disabled" | "Deleted")));
        Ok(all.into_iter().map(|subscription| subscription.id).collect())
    }

    fn account(&self, subscription: &str, _: &Choice) -> Result<Account> {
        let Subscription { id, user, .. } = self.ask(&["account", "show"], subscription)?;
        Ok(Account { id, login: user.map(|user| user.name).unwrap_or_default() })
    }

    fn list(&self, scope: &Scope) -> Result<Listing> {
        // A default resource group in the user's settings would narrow the list to that group.
        let command =
            self.az(&["aks", "list"], &scope.profile).variable("AZURE_DEFAULTS_GROUP", "");
        let listed: Vec<ManagedCluster> =
            command.option("--output", "json").json().map_err(with_hint)?;
        let cluster = |listed: ManagedCluster| {
            let hosts = [listed.fqdn, listed.private_fqdn].into_iter().flatten();
            Cluster {
                // Azure ignores case in names, and is not consistent in it.
                id: format!("{}/{}", listed.resource_group, listed.name).to_lowercase(),
                region: listed.location,
                group: listed.resource_group,
                kubeconfig_names: hosts.map(|host| format!("https://{host}:443")).collect(),
                ..Cluster::named(&listed.name)
            }
        };
        Ok(listed.into_iter().map(cluster).collect())
    }

    fn kubeconfig(&self, scope: &Scope, cluster: &Cluster) -> Result<Vec<u8>> {
        // Older versions ignore KUBECONFIG, and would write to ~/.kube/config.
        self.az(&["aks", "get-credentials"], &scope.profile)
            .option("--resource-group", safe_argument(&cluster.group)?)
            .option("--name", safe_argument(&cluster.name)?)
            .words(&["--file", "-"])
            .stdout()
            .map_err(with_hint)
    }
}

fn with_hint(error: ProviderError) -> ProviderError {
    error.hint_if(&["az login", "aadsts", "expired"], "run `az login`")
}
