//! k3d.

use std::time::Duration;

use serde::Deserialize;

use super::docker;
use crate::sources::discovery::command::{VendorCommand, safe_argument};
use crate::sources::discovery::error::Result;
use crate::sources::discovery::provider::{Account, Choice, Cluster, Listing, Provider, Scope};

pub struct K3d(pub Duration);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct K3dCluster {
    name: String,
    servers_running: Option<u32>,
}

impl K3d {
    /// k3d logs to stdout at the level `info` and below, and colours its errors even in a pipe.
    fn k3d(&self, subcommand: &[&str]) -> VendorCommand {
        VendorCommand::new("k3d", subcommand, self.0)
            .variable("LOG_LEVEL", "warn")
            .variable("LOG_COLORS", "false")
    }
}

impl Provider for K3d {
    fn account(&self, _: &str, _: &Choice) -> Result<Account> {
        Ok(Account { id: docker::daemon(), login: String::new() })
    }

    fn list(&self, _: &Scope) -> Result<Listing> {
        let command = self.k3d(&["cluster", "list"]).option("--output", "json");
        let listed: Vec<K3dCluster> = command.json()?;
        let cluster = |K3dCluster { name, servers_running }| Cluster {
            not_ready: (servers_running == Some(0)).then(|| "it is stopped".into()),
            kubeconfig_names: vec![format!("k3d-{name}")],
            ..Cluster::named(&name)
        };
        Ok(listed.into_iter().map(cluster).collect())
    }

    fn kubeconfig(&self, _: &Scope, cluster: &Cluster) -> Result<Vec<u8>> {
        self.k3d(&["kubeconfig", "get"]).words(&[safe_argument(&cluster.name)?]).stdout()
    }
}
