//! Azure Kubernetes Service, through `az`.

use std::time::Duration;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::sources::discovery::command::{VendorCommand, safe_argument};
use crate::sources::discovery::error::{ProviderError, Result};
use crate::sources::discovery::provider::{
    Account, Address, Choice, Cluster, Listing, Provider, Scope,
};
use crate::system::environment;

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
        VendorCommand::new("az", subcommand, self.0)
            .option("--subscription", subscription)
            .variable("AZURE_CORE_NO_COLOR", "true")
            // Either of these could narrow a list to one resource group.
            .variable("AZURE_DEFAULTS_GROUP", "")
            .variable(&persisted_parameters_switch(), "off")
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
        let listed: Vec<ManagedCluster> = self.ask(&["aks", "list"], &scope.profile)?;
        let cluster = |listed: ManagedCluster| {
            let hosts = [listed.fqdn, listed.private_fqdn].into_iter().flatten();
            let servers: Vec<_> = hosts.map(|host| format!("https://{host}:443")).collect();
            Cluster {
                // Azure ignores case in names, and is not consistent in it.
                id: format!("{}/{}", listed.resource_group, listed.name).to_lowercase(),
                region: listed.location,
                group: listed.resource_group,
                addresses: servers.iter().cloned().map(Address::new).collect(),
                kubeconfig_names: servers,
                ..Cluster::named(&listed.name)
            }
        };
        Ok(listed.into_iter().map(cluster).collect())
    }

    fn kubeconfig(&self, scope: &Scope, cluster: &Cluster) -> Result<Vec<u8>> {
        // az turns a device-code login into `azurecli` only when it writes a file. Some versions
        // convert the file that `--file` names, and some the one that KUBECONFIG names.
        self.az(&["aks", "get-credentials"], &scope.profile)
            .option("--resource-group", safe_argument(&cluster.group)?)
            .option("--name", safe_argument(&cluster.name)?)
            .kubeconfig_option("--file")
            .written_kubeconfig()
            .map_err(with_hint)
    }
}

fn with_hint(error: ProviderError) -> ProviderError {
    error.hint_if(&["az login", "aadsts", "expired"], "run `az login`")
}

/// The variable that overrides `az config param-persist`. It is named after the user, whom az finds
/// as Python's `getpass` does.
fn persisted_parameters_switch() -> String {
    let named = ["LOGNAME", "USER", "LNAME", "USERNAME"].into_iter().find_map(environment::text);
    format!("AZURE_LOCAL_CONTEXT_{}", named.unwrap_or_default().to_uppercase())
}
