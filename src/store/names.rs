//! The names of entries and of their files.

use std::collections::HashSet;

use url::Host;

use crate::digest;
use crate::kubeconfig::Context;

/// Names that installers give to every cluster.
const GENERIC: [&str; 9] = [
    "",
    "default",
    "default-context",
    "default-system",
    "kubernetes",
    "kubernetes-admin@kubernetes",
    "kubernetes-super-admin@kubernetes",
    "kubernetes-admin@cluster.local",
    "kubernetes-admin-cluster.local@cluster.local",
];

/// Checks a name that the user typed.
pub fn validate(name: &str) -> Result<(), String> {
    match name {
        "" => Err("a name cannot be empty".into()),
        _ if name.contains(char::is_control) => Err("a name cannot hold control characters".into()),
        _ => Ok(()),
    }
}

/// A form of the name that is safe in any path, even on a file system that ignores case.
pub fn slug(name: &str) -> String {
    let safe = |c: char| if c.is_ascii_alphanumeric() || "-_.@".contains(c) { c } else { '-' };
    let slug: String = name.chars().take(80).map(|c| safe(c).to_ascii_lowercase()).collect();
    match slug.trim_start_matches(['.', '-']) {
        "" => "entry".into(),
        slug => slug.into(),
    }
}

/// The file name that an entry with this name normally has.
pub fn file_name(name: &str) -> String {
    match slug(name) {
        slug if slug == name => format!("{slug}.yaml"),
        slug => format!("{slug}~{}.yaml", digest::stable(name.as_bytes())),
    }
}

pub fn konf_id(context: &str, cluster: &str) -> String {
    format!("{context}_{cluster}").replace(['/', ':'], "-")
}

/// The name for a context that is imported from a file with this stem.
pub fn propose(context: &Context, stem: Option<&str>) -> String {
    if !GENERIC.contains(&context.name()) {
        return context.name().into();
    }
    let own = Some(context.name()).filter(|name| !name.is_empty()).unwrap_or("default");
    host(context).map_or_else(|| stem.unwrap_or(own).into(), |host| unbracketed(&host))
}

/// The parts of a context name that EKS, eksctl or GKE made. A part that it lacks is empty.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CloudName<'a> {
    pub cluster: &'a str,
    pub account: &'a str,
    pub region: &'a str,
}

impl<'a> CloudName<'a> {
    pub fn parse(name: &'a str) -> Option<Self> {
        let parsed = if name.starts_with("arn:") {
            // arn:aws:eks:REGION:ACCOUNT:cluster/CLUSTER
            let (prefix, cluster) = name.split_once(":cluster/")?;
            let mut parts = prefix.rsplit(':');
            Self { cluster, account: parts.next()?, region: parts.next().unwrap_or_default() }
        } else if name.ends_with(".eksctl.io") {
            // USER@CLUSTER.REGION.eksctl.io
            let mut parts = name.rsplit('@').next()?.split('.');
            Self { cluster: parts.next()?, region: parts.next()?, account: "" }
        } else {
            // gke_PROJECT_LOCATION_CLUSTER
            let mut parts = name.strip_prefix("gke_")?.splitn(3, '_');
            Self { account: parts.next()?, region: parts.next()?, cluster: parts.next()? }
        };
        Some(parsed).filter(|parsed| !parsed.cluster.is_empty())
    }
}

/// The cluster's own name in a context name that EKS, eksctl or GKE made.
pub fn from_cloud(name: &str) -> Option<&str> {
    Some(CloudName::parse(name)?.cluster)
}

/// Returns the short form of a name that a program made: a cloud provider's name, or the server's
/// host in place of a generic name. A name that a person chose has none.
pub fn short(context: &Context) -> Option<String> {
    let name = context.name();
    if let Some(cluster) = from_cloud(name) {
        return Some(cluster.into());
    }
    let is_host = host(context).is_some_and(|host| unbracketed(&host) == name);
    let is_generated = is_host || GENERIC.contains(&name);
    // Many servers are named `api.CLUSTER.DOMAIN`.
    host_label(context).filter(|label| is_generated && label != "api")
}

/// The first label of the server's host; an IP address has none.
pub fn host_label(context: &Context) -> Option<String> {
    let Host::Domain(domain) = host(context)? else { return None };
    domain.split('.').next().filter(|label| !label.is_empty()).map(Into::into)
}

/// The host labels that more than one of these contexts has.
pub fn shared_host_labels(contexts: impl Iterator<Item = Context>) -> HashSet<String> {
    let mut seen = HashSet::new();
    contexts
        .filter_map(|context| host_label(&context))
        .filter(|label| !seen.insert(label.clone()))
        .collect()
}

/// The server's host, unless that is a loopback or unspecified address.
fn host(context: &Context) -> Option<Host> {
    Some(context.url()?.host()?.to_owned()).filter(|host| match host {
        Host::Domain(domain) => domain != "localhost",
        Host::Ipv4(address) => !address.is_loopback() && !address.is_unspecified(),
        Host::Ipv6(address) => !address.is_loopback() && !address.is_unspecified(),
    })
}

fn unbracketed(host: &Host) -> String {
    host.to_string().trim_matches(['[', ']']).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn file_names_are_distinct_and_stay_in_the_folder() {
        let long = "x".repeat(300);
        let names = ["a", "A", "a/b", "a:b", "..", ".", "-a", "生产", &long, &long[1..], "entry"];
        let files: HashSet<_> = names.map(file_name).into();
        assert_eq!(files.len(), names.len());
        for file in files {
            assert!(file.len() < 120 && !file.contains('/') && !file.starts_with('.'), "{file}");
            assert_eq!(file, file.to_lowercase());
        }
    }

    #[test]
    fn cloud_names_are_shortened() {
        assert_eq!(from_cloud("arn:aws:eks:eu-west-1:0:cluster/shop"), Some("shop"));
        assert_eq!(from_cloud("gke_project_europe-west1-b_shop"), Some("shop"));
        assert_eq!(from_cloud("me@shop.eu-west-1.eksctl.io"), Some("shop"));
        assert_eq!(from_cloud("gke_shop"), None);
        for name in ["arn:aws:eks:eu:7:cluster/shop", "gke_7_eu_shop"] {
            let expected = CloudName { cluster: "shop", account: "7", region: "eu" };
            assert_eq!(CloudName::parse(name), Some(expected));
        }
    }
}
