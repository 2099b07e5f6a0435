//! A program named `kbs-discover-NAME`. docs/discover.md has the protocol.

use std::collections::BTreeSet;
use std::time::Duration;

use serde::Deserialize;

use crate::sources::discovery::command::VendorCommand;
use crate::sources::discovery::error::{ProviderError, Result};
use crate::sources::discovery::provider::{Account, Cluster, Listing, Provider, Refetch, Scope};
use crate::store::ProviderSpec;
use crate::system::{environment, files};
use crate::text;

const PREFIX: &str = "kbs-discover-";

pub struct External {
    pub spec: ProviderSpec,
    pub limit: Duration,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ListOutput {
    clusters: Vec<ExternalCluster>,
    account: Option<String>,
    login: Option<String>,
    #[serde(default)]
    partial: bool,
    #[serde(default)]
    fetch_once: bool,
}

#[derive(Deserialize)]
struct ExternalCluster {
    name: String,
    id: Option<String>,
    region: Option<String>,
    server: Option<String>,
    ready: Option<bool>,
}

pub fn program(name: &str) -> String {
    format!("{PREFIX}{name}")
}

/// The names of the external providers on `PATH`.
pub fn names() -> BTreeSet<String> {
    let path = environment::path();
    let folders = environment::split(&path);
    let files = folders.iter().flat_map(|folder| files::children(folder));
    let names =
        files.filter_map(|file| Some(file.file_name()?.to_str()?.strip_prefix(PREFIX)?.into()));
    let can_run = |name: &String| environment::find_program(program(name), &path).is_some();
    names.filter(|name: &String| !name.is_empty()).filter(can_run).collect()
}

impl External {
    fn command(&self, verb: &str) -> VendorCommand {
        VendorCommand::new(&program(&self.spec.name), &[verb], self.limit)
            .words(&self.spec.arguments)
    }
}

impl Provider for External {
    fn account_label(&self) -> Option<&'static str> {
        Some("account")
    }

    fn has_own_servers(&self) -> bool {
        false
    }

    fn list(&self, _: &Scope) -> Result<Listing> {
        let output: ListOutput = self.command("list").json()?;
        let cluster = |ExternalCluster { name, id, region, server, ready }| Cluster {
            id: id.filter(|id| !id.is_empty()).unwrap_or(name.clone()),
            region: region.unwrap_or_default(),
            not_ready: (ready == Some(false)).then(|| "it is not ready".into()),
            kubeconfig_names: server.into_iter().collect(),
            ..Cluster::named(&name)
        };
        let account = Account {
            id: output.account.unwrap_or_default(),
            login: output.login.unwrap_or_default(),
        };
        Ok(Listing {
            clusters: output.clusters.into_iter().map(cluster).collect(),
            incomplete: output.partial.then(|| "it says that its list is partial".into()),
            account: Some(account),
            refetch: if output.fetch_once { Refetch::Never } else { Refetch::Always },
        })
    }

    fn kubeconfig(&self, _: &Scope, cluster: &Cluster) -> Result<Vec<u8>> {
        let command = self.command("kubeconfig").variable("KBS_CLUSTER_ID", &cluster.id);
        command.stdout().map_err(|error| {
            let id = text::shell_word(&cluster.id);
            ProviderError {
                hint: format!("{}; it was run with KBS_CLUSTER_ID={id}", error.hint),
                ..error
            }
        })
    }
}
