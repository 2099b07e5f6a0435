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

impl Provider for K3d {
    fn account(&self, _: &str, _: &Choice) -> Result<Account> {
        Ok(Account { id: docker::daemon(), login: String::new() })
    }

    fn list(&self, _: &Scope) -> Result<Listing> {
        let command =
            VendorCommand::new("k3d", &["cluster", "list"], self.0).option("--output", "json");
        let listed: Vec<K3dCluster> = command.json()?;
        let cluster = |K3dCluster { name, servers_running }| Cluster {
            not_ready: (servers_running == Some(0)).then(|| "it is stopped".into()),
            kubeconfig_names: vec![format!("k3d-{name}")],
            ..Cluster::named(&name)
        };
        Ok(listed.into_iter().map(cluster).collect())
    }

    fn kubeconfig(&self, _: &Scope, cluster: &Cluster) -> Result<Vec<u8>> {
        VendorCommand::new("k3d", &["kubeconfig", "get"], self.0)
            .words(&[safe_argument(&cluster.name)?])
            .stdout()
    }
}
