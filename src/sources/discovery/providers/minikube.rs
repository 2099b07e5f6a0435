//! minikube.

use std::time::Duration;

use serde::Deserialize;

use crate::sources::discovery::command::VendorCommand;
use crate::sources::discovery::error::Result;
use crate::sources::discovery::provider::{Account, Choice, Cluster, Listing, Provider, Scope};
use crate::system::environment;

/// The statuses in which minikube gives no kubeconfig.
const DOWN: [&str; 5] = ["Stopped", "Stopping", "Starting", "Nonexistent", "NotFound"];

pub struct Minikube(pub Duration);

#[derive(Deserialize)]
struct Profiles {
    valid: Vec<Profile>,
    #[serde(default)]
    invalid: Vec<Profile>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Profile {
    name: String,
    #[serde(default)]
    status: String,
}

impl Minikube {
    /// minikube's notice of a newer version would land in the JSON, and its emoji in errors.
    fn minikube(&self, subcommand: &[&str]) -> VendorCommand {
        VendorCommand::new("minikube", subcommand, self.0)
            .variable("MINIKUBE_WANTUPDATENOTIFICATION", "false")
            .variable("MINIKUBE_IN_STYLE", "false")
    }
}

impl Provider for Minikube {
    /// Each `MINIKUBE_HOME` has its own profiles, so it serves as the account.
    fn account(&self, _: &str, _: &Choice) -> Result<Account> {
        let id = environment::text("MINIKUBE_HOME").unwrap_or("default".into());
        Ok(Account { id, login: String::new() })
    }

    fn list(&self, _: &Scope) -> Result<Listing> {
        let profiles: Profiles =
            self.minikube(&["profile", "list"]).option("--output", "json").json()?;
        let cluster = |name: &str, not_ready| Cluster {
            not_ready,
            kubeconfig_names: vec![name.into()],
            ..Cluster::named(name)
        };
        let valid = profiles.valid.iter().map(|Profile { name, status }| {
            let not_ready = match status.as_str() {
                "" | "Unknown" | "Error" => Some("minikube cannot read its state".into()),
                down if DOWN.contains(&down) => Some(format!("it is {}", down.to_lowercase())),
                _ => None,
            };
            cluster(name, not_ready)
        });
        let invalid = profiles.invalid.iter();
        let invalid = invalid.map(|one| cluster(&one.name, Some("its profile is invalid".into())));
        Ok(valid.chain(invalid).collect())
    }

    fn kubeconfig(&self, _: &Scope, cluster: &Cluster) -> Result<Vec<u8>> {
        self.minikube(&["update-context"]).option("--profile", &cluster.name).written_kubeconfig()
    }
}
