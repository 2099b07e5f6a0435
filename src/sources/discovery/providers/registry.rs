//! Which providers there are.

use std::sync::Arc;
use std::time::Duration;

use super::cluster_api::ClusterApi;
use super::external::{self, External};
use super::{aks, digitalocean, eks, gke, k3d, kind, minikube};
use crate::sources::discovery::error::{ProviderError, Result};
use crate::sources::discovery::provider::Provider;
use crate::store::{ProviderSpec, Store};
use crate::system::environment;

pub const CLUSTER_API: &str = "cluster-api";

struct BuiltIn {
    name: &'static str,
    program: &'static str,
    open: fn(Duration) -> Arc<dyn Provider>,
}

const BUILT_IN: [BuiltIn; 7] = [
    BuiltIn { name: "eks", program: "aws", open: |limit| Arc::new(eks::Eks::new(limit)) },
    BuiltIn { name: "gke", program: "gcloud", open: |limit| Arc::new(gke::Gke(limit)) },
    BuiltIn { name: "aks", program: "az", open: |limit| Arc::new(aks::Aks(limit)) },
    BuiltIn {
        name: "digitalocean",
        program: "doctl",
        open: |limit| Arc::new(digitalocean::DigitalOcean(limit)),
    },
    BuiltIn { name: "kind", program: "kind", open: |limit| Arc::new(kind::Kind(limit)) },
    BuiltIn { name: "k3d", program: "k3d", open: |limit| Arc::new(k3d::K3d(limit)) },
    BuiltIn {
        name: "minikube",
        program: "minikube",
        open: |limit| Arc::new(minikube::Minikube(limit)),
    },
];

/// A provider that `kbs discover` accepts.
pub struct ProviderInfo {
    pub name: String,
    /// `None` if kbs asks a cluster itself.
    pub program: Option<String>,
    pub is_external: bool,
}

impl ProviderInfo {
    pub fn is_installed(&self) -> bool {
        let is_on_path = |program| environment::find_program(program, &environment::path());
        self.program.as_ref().is_some_and(|program| is_on_path(program).is_some())
    }
}

/// The built-in providers, then those on `PATH`, which cannot take a built-in one's name.
pub fn all_providers() -> Vec<ProviderInfo> {
    let mut all = Vec::new();
    for BuiltIn { name, program, .. } in BUILT_IN {
        all.push(ProviderInfo {
            name: name.into(),
            program: Some(program.into()),
            is_external: false,
        });
    }
    all.push(ProviderInfo { name: CLUSTER_API.into(), program: None, is_external: false });
    for name in external::names() {
        if all.iter().all(|info| info.name != name) {
            all.push(ProviderInfo {
                program: Some(external::program(&name)),
                name,
                is_external: true,
            });
        }
    }
    all
}

/// `limit` is the time that each call of the provider may take.
pub fn open(store: &Store, spec: &ProviderSpec, limit: Duration) -> Result<Arc<dyn Provider>> {
    if spec.name == CLUSTER_API {
        return Ok(Arc::new(ClusterApi::connect(store, &spec.parent, limit)?));
    }
    if let Some(built_in) = BUILT_IN.iter().find(|built_in| built_in.name == spec.name) {
        return Ok((built_in.open)(limit));
    }
    if !external::names().contains(&spec.name) {
        let cause = format!("{} is not on PATH", external::program(&spec.name));
        return Err(ProviderError::new(
            cause,
            "put it back, or drop its search with `kbs discover --forget`",
        ));
    }
    Ok(Arc::new(External { spec: spec.clone(), limit }))
}
