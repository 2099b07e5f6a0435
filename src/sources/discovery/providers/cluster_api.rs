//! Cluster API: the clusters that a management cluster holds.

use std::collections::HashMap;
use std::time::Duration;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Deserialize;

use crate::cluster::{self, Client, Settings};
use crate::sources::discovery::error::{ProviderError, Result};
use crate::sources::discovery::provider::{Account, Choice, Cluster, Listing, Provider, Scope};
use crate::store::Store;
use crate::{digest, kubeconfig, text};

const GROUP: &str = "/apis/cluster.x-k8s.io";
const NOT_FOUND: cluster::Error = cluster::Error::Status(404);
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-');

pub struct ClusterApi {
    client: Client,
    parent: String,
    account: Account,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Group {
    preferred_version: Version,
}

#[derive(Deserialize)]
struct Version {
    version: String,
}

#[derive(Deserialize)]
struct ClusterObject {
    metadata: Metadata,
    #[serde(default)]
    spec: serde_json::Value,
}

#[derive(Deserialize)]
struct Metadata {
    name: String,
    namespace: String,
}

#[derive(Deserialize)]
struct Secret {
    #[serde(default)]
    data: HashMap<String, String>,
}

impl ClusterApi {
    /// `parent` is the ID of the management cluster's entry.
    pub fn connect(store: &Store, parent: &str, limit: Duration) -> Result<Self> {
        let unreadable =
            |error| ProviderError::new(error, "`kbs check` shows what is wrong with it");
        let index = store.index().map_err(unreadable)?;
        let summary = index.by_id(parent).ok_or_else(|| {
            let hint = "bring it back with `kbs restore`, or use `kbs discover --forget`";
            ProviderError::new("the management cluster's entry has been removed", hint)
        })?;
        let entry = store.load(summary).map_err(unreadable)?;
        let client = Client::new(&entry.context, &entry.settings(&Settings::new(limit)))
            .map_err(|error| explain(entry.name(), error))?;
        // The entry may later point to another cluster at the same address, so the CA counts too.
        let authority = entry.context.certificate("certificate-authority").unwrap_or_default();
        let server = text::without_userinfo(entry.context.server());
        let id = format!("{server} (CA {})", digest::stable(&authority));
        let account = Account { id, login: String::new() };
        Ok(Self { client, parent: entry.name().into(), account })
    }
}

impl Provider for ClusterApi {
    fn account(&self, _: &str, _: &Choice) -> Result<Account> {
        Ok(self.account.clone())
    }

    fn list(&self, _: &Scope) -> Result<Listing> {
        let explain = |error| match error {
            NOT_FOUND => ProviderError::new(
                format!("'{}' has no Cluster API", self.parent),
                "name the management cluster with --from",
            ),
            error => explain(&self.parent, error),
        };
        let group: Group = self.client.get_json(GROUP).map_err(explain)?;
        let path = format!("{GROUP}/{}/clusters", escaped(&group.preferred_version.version));
        let listed: Vec<ClusterObject> =
            self.client.list(&path, "application/json").map_err(explain)?;
        Ok(listed.into_iter().map(cluster_of).collect())
    }

    fn kubeconfig(&self, _: &Scope, cluster: &Cluster) -> Result<Vec<u8>> {
        let namespace = &cluster.group;
        let mut name = String::new();
        for suffix in secret_suffixes(&cluster.kind) {
            name = format!("{}-{suffix}", cluster.name);
            let path =
                format!("/api/v1/namespaces/{}/secrets/{}", escaped(namespace), escaped(&name));
            let secret: Secret = match self.client.get_json(&path) {
                Err(NOT_FOUND) => continue,
                result => result.map_err(|error| explain(&self.parent, error))?,
            };
            let value = secret.data.get("value").and_then(|value| kubeconfig::decode_base64(value));
            return value.ok_or_else(|| {
                let cause = format!("the Secret {namespace}/{name} has no key 'value'");
                ProviderError::new(cause, "check the cluster with `clusterctl describe cluster`")
            });
        }
        Err(ProviderError::not_ready(format!("it has no Secret {namespace}/{name} yet")))
    }
}

/// How the Secrets that may hold the user's kubeconfig end, in the order in which to try them. On a
/// managed cloud, `NAME-kubeconfig` holds the controller's own credential.
fn secret_suffixes(control_plane_kind: &str) -> &'static [&'static str] {
    match control_plane_kind {
        "AWSManagedControlPlane" | "GCPManagedControlPlane" => &["user-kubeconfig"],
        // A cluster without Entra ID has no Secret for users.
        "AzureManagedControlPlane" | "AzureASOManagedControlPlane" => {
            &["kubeconfig-user", "kubeconfig"]
        }
        _ => &["kubeconfig"],
    }
}

fn cluster_of(
    ClusterObject { metadata: Metadata { name, namespace }, spec }: ClusterObject,
) -> Cluster {
    let endpoint = &spec["controlPlaneEndpoint"];
    let server = endpoint["host"].as_str().map(|host| match host.contains("://") {
        // The AWS provider gives an EKS cluster's whole URL as its host.
        true => host.into(),
        false => format!("https://{host}:{}", endpoint["port"]),
    });
    Cluster {
        id: format!("{namespace}/{name}"),
        group: namespace,
        kind: spec["controlPlaneRef"]["kind"].as_str().unwrap_or_default().into(),
        kubeconfig_names: server.into_iter().collect(),
        ..Cluster::named(&name)
    }
}

fn escaped(segment: &str) -> String {
    utf8_percent_encode(segment, ESCAPED).to_string()
}

fn explain(parent: &str, error: cluster::Error) -> ProviderError {
    let hint = match error {
        cluster::Error::Forbidden => {
            "ask for the right to list clusters.cluster.x-k8s.io and to get their Secrets".into()
        }
        _ => format!("`kbs check {}` tells more", text::shell_word(parent)),
    };
    ProviderError::new(format!("'{parent}': {error}"), hint)
}
