//! kind.

use std::time::Duration;

use super::docker;
use crate::sources::discovery::command::VendorCommand;
use crate::sources::discovery::error::{ProviderError, Result};
use crate::sources::discovery::provider::{Account, Choice, Cluster, Listing, Provider, Scope};
use crate::system::environment;

pub struct Kind(pub Duration);

impl Provider for Kind {
    fn account(&self, _: &str, _: &Choice) -> Result<Account> {
        let runtime = environment::text("KIND_EXPERIMENTAL_PROVIDER");
        let id = runtime.filter(|runtime| runtime != "docker").unwrap_or_else(docker::daemon);
        Ok(Account { id, login: String::new() })
    }

    fn list(&self, _: &Scope) -> Result<Listing> {
        let names = VendorCommand::new("kind", &["get", "clusters"], self.0).text()?;
        let cluster = |name| Cluster {
            kubeconfig_names: vec![format!("kind-{name}")],
            ..Cluster::named(name)
        };
        Ok(names.lines().filter(|name| !name.is_empty()).map(cluster).collect())
    }

    fn kubeconfig(&self, _: &Scope, cluster: &Cluster) -> Result<Vec<u8>> {
        let command = VendorCommand::new("kind", &["get", "kubeconfig"], self.0);
        // kind reads the kubeconfig from inside the cluster's container, which must be running.
        command.option("--name", &cluster.name).stdout().map_err(|error| {
            let is_stopped = error.mentions(&["is not running", "running containers"]);
            if is_stopped { ProviderError::not_ready("it is stopped") } else { error }
        })
    }
}
