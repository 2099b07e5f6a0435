//! Google Kubernetes Engine, through `gcloud`.

use std::time::Duration;

use serde::Deserialize;
use serde_json::Value;

use crate::sources::discovery::command::{VendorCommand, safe_argument};
use crate::sources::discovery::error::{self, ProviderError, Result};
use crate::sources::discovery::provider::{
    Account, Address, Choice, Cluster, Listing, Provider, Scope,
};

pub struct Gke(pub Duration);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Project {
    project_id: String,
}

#[derive(Deserialize)]
struct GkeCluster {
    name: String,
    location: String,
    #[serde(default)]
    status: String,
    /// The addresses are spread over several optional objects.
    #[serde(flatten)]
    rest: Value,
}

/// Where a cluster object has the hosts at which the server presents the cluster's own CA.
const HOST_FIELDS: [&str; 6] = [
    "/endpoint",
    "/privateClusterConfig/privateEndpoint",
    "/privateClusterConfig/publicEndpoint",
    "/privateClusterConfig/privateEndpointFqdn",
    "/controlPlaneEndpointsConfig/ipEndpointsConfig/privateEndpoint",
    "/controlPlaneEndpointsConfig/ipEndpointsConfig/publicEndpoint",
];
const DNS_ENDPOINT_FIELD: &str = "/controlPlaneEndpointsConfig/dnsEndpointConfig/endpoint";
const IP_ACCESS_FIELD: &str = "/controlPlaneEndpointsConfig/ipEndpointsConfig/enabled";

fn addresses(cluster: &Value) -> Vec<Address> {
    let address = |field: &str| {
        let host = cluster.pointer(field)?.as_str()?;
        let is_publicly_trusted = field == DNS_ENDPOINT_FIELD;
        Some(Address { url: format!("https://{host}"), is_publicly_trusted })
    };
    // gcloud then gives only the DNS endpoint, without a CA, and entries must move there.
    let is_ip_access_off = cluster.pointer(IP_ACCESS_FIELD) == Some(&Value::Bool(false));
    let host_fields = if is_ip_access_off { &[][..] } else { &HOST_FIELDS };
    [DNS_ENDPOINT_FIELD].iter().chain(host_fields).copied().filter_map(address).collect()
}

impl Gke {
    /// `--quiet` declines what gcloud would ask, such as enabling an API. The rest overrides
    /// settings that change the output or hide the warning that a list is partial.
    fn gcloud(&self, subcommand: &[&str]) -> VendorCommand {
        VendorCommand::new("gcloud", subcommand, self.0)
            .words(&["--quiet", "--verbosity=warning"])
            .variable("CLOUDSDK_CORE_USER_OUTPUT_ENABLED", "true")
            .variable("CLOUDSDK_CORE_SHOW_STRUCTURED_LOGS", "never")
            .variable("CLOUDSDK_CORE_LOG_HTTP", "false")
            .without_variable("CLOUDSDK_CORE_FORMAT")
    }

    fn property(&self, name: &str) -> Result<String> {
        self.gcloud(&["config", "get-value", name]).text().map_err(with_hint)
    }
}

impl Provider for Gke {
    fn profile_word(&self) -> Option<&'static str> {
        Some("project")
    }

    fn account_label(&self) -> Option<&'static str> {
        Some("project")
    }

    fn current_profile(&self) -> Result<String> {
        Some(self.property("project")?).filter(|project| !project.is_empty()).ok_or_else(|| {
            ProviderError::new("gcloud has no project set", "pass --project or --all-projects")
        })
    }

    fn all_profiles(&self) -> Result<Vec<String>> {
        let command = self.gcloud(&["projects", "list"]).option("--format", "json");
        let projects: Vec<Project> = command.json().map_err(with_hint)?;
        Ok(projects.into_iter().map(|project| project.project_id).collect())
    }

    fn account(&self, project: &str, _: &Choice) -> Result<Account> {
        Ok(Account { id: project.into(), login: self.property("account")? })
    }

    fn list(&self, scope: &Scope) -> Result<Listing> {
        let project = &scope.profile;
        let command = self.gcloud(&["container", "clusters", "list"]).option("--project", project);
        let output = command.option("--format", "json").attempt()?;
        let stderr = output.stderr();
        if stderr.contains("SERVICE_DISABLED") || stderr.contains("API has not been used") {
            let incomplete = Some("the Kubernetes Engine API is off in this project".into());
            return Ok(Listing { incomplete, ..Listing::default() });
        }
        let listed: Vec<GkeCluster> = output.succeeded().map_err(with_hint)?.json()?;
        let cluster = |GkeCluster { name, location, status, rest }| Cluster {
            addresses: addresses(&rest),
            id: format!("{location}/{name}"),
            not_ready: ["PROVISIONING", "STOPPING"]
                .contains(&status.as_str())
                .then(|| format!("it is {}", status.to_lowercase())),
            kubeconfig_names: vec![format!("gke_{project}_{location}_{name}")],
            region: location,
            ..Cluster::named(&name)
        };
        let is_incomplete =
            |line: &&str| line.contains("did not respond") || line.contains("incomplete");
        let incomplete = stderr.lines().find(is_incomplete).map(error::quote);
        Ok(Listing { incomplete, ..listed.into_iter().map(cluster).collect() })
    }

    fn kubeconfig(&self, scope: &Scope, cluster: &Cluster) -> Result<Vec<u8>> {
        // With `container/use_client_certificate`, gcloud would fetch the admin certificate.
        self.gcloud(&["container", "clusters", "get-credentials"])
            .variable("CLOUDSDK_CONTAINER_USE_CLIENT_CERTIFICATE", "false")
            .words(&[safe_argument(&cluster.name)?])
            .option("--location", &cluster.region)
            .option("--project", &scope.profile)
            .written_kubeconfig()
            .map_err(with_hint)
    }
}

fn with_hint(error: ProviderError) -> ProviderError {
    let no_login = ["auth login", "reauth", "auth tokens", "active account", "invalid_grant"];
    error.hint_if(&no_login, "run `gcloud auth login`")
}
