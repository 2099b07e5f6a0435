//! What entries and their files are called.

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

/// The part of a name that is safe in any path, on a file system that ignores case too.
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

/// The cluster's own name in what EKS, eksctl or GKE call a context.
pub fn from_cloud(name: &str) -> Option<&str> {
    let own = if name.starts_with("arn:") {
        name.split_once(":cluster/")?.1
    } else if name.ends_with(".eksctl.io") {
        name.rsplit('@').next()?.split('.').next()?
    } else {
        name.strip_prefix("gke_")?.splitn(3, '_').nth(2)?
    };
    Some(own).filter(|own| !own.is_empty())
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
    }
}
