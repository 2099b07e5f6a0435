//! The names of a cluster's resources, for `--deny`.

use serde::Deserialize;

use crate::cluster::{Client, Error, parse};
use crate::guard::Denied;

/// Asks for aggregated discovery, which has all groups in one response.
const AGGREGATED: &str =
    "application/json;g=apidiscovery.k8s.io;v=v2;as=APIGroupDiscoveryList,application/json";

pub struct Catalog(Vec<Known>);

struct Known {
    group: String,
    plural: String,
    /// The singular, the kind and the short names.
    aliases: Vec<String>,
    subresources: Vec<String>,
}

/// One type that deserializes every level of both aggregated and legacy discovery.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Node {
    name: String,
    kind: String,
    group_version: String,
    resource: String,
    subresource: String,
    #[serde(alias = "singularResource")]
    singular_name: String,
    short_names: Option<Vec<String>>,
    metadata: Option<Box<Node>>,
    response_kind: Option<Box<Node>>,
    items: Option<Vec<Node>>,
    groups: Option<Vec<Node>>,
    versions: Option<Vec<Node>>,
    resources: Option<Vec<Node>>,
    subresources: Option<Vec<Node>>,
}

impl Catalog {
    pub fn fetch(client: &Client) -> Result<Self, Error> {
        let mut catalog = Self(Vec::new());
        catalog.add_list("", client.get_json("/api/v1")?);
        let all: Node = parse(&client.get("/apis", AGGREGATED)?)?;
        for group in all.items.unwrap_or_default() {
            catalog.add_aggregated(group);
        }
        for group in all.groups.unwrap_or_default() {
            for version in group.versions.unwrap_or_default() {
                match client.get_json(&format!("/apis/{}", version.group_version)) {
                    Ok(list) => catalog.add_list(&group.name, list),
                    // An extension that is down must not hide the other groups.
                    Err(Error::Status(_) | Error::Forbidden) => {}
                    Err(error) => return Err(error),
                }
            }
        }
        Ok(catalog)
    }

    fn add_aggregated(&mut self, group: Node) {
        let name = group.metadata.unwrap_or_default().name;
        let versions = group.versions.into_iter().flatten();
        for mut node in versions.flat_map(|version| version.resources.unwrap_or_default()) {
            node.kind = node.response_kind.take().unwrap_or_default().kind;
            let subresources = node.subresources.iter().flatten();
            self.0.push(Known {
                group: name.clone(),
                plural: node.resource.clone(),
                aliases: node.aliases(),
                subresources: subresources.map(|node| node.subresource.clone()).collect(),
            });
        }
    }

    /// Here a subresource is an item of its own, named `pods/log`.
    fn add_list(&mut self, group: &str, list: Node) {
        let nodes = list.resources.unwrap_or_default();
        for node in nodes.iter().filter(|node| !node.name.contains('/')) {
            let prefix = format!("{}/", node.name);
            let subresources = nodes.iter().filter_map(|other| other.name.strip_prefix(&prefix));
            self.0.push(Known {
                group: group.into(),
                plural: node.name.clone(),
                aliases: node.aliases(),
                subresources: subresources.map(str::to_owned).collect(),
            });
        }
    }

    /// What `NAME[.GROUP][/SUBRESOURCE]` stands for. Without a group, the name is looked up in all.
    pub fn resolve(&self, text: &str) -> Vec<Denied> {
        let asked = Denied::from(text.to_lowercase());
        let matching = self.0.iter().filter(|known| known.answers_to(&asked));
        let denied = |known: &Known| Denied {
            resource: known.plural.clone(),
            group: known.group.clone(),
            subresource: asked.subresource.clone(),
        };
        matching.map(denied).collect()
    }

    /// The resource whose name is most like this one, if any is.
    pub fn nearest(&self, text: &str) -> Option<&str> {
        let names = self.0.iter().map(|known| known.plural.as_str());
        let scored = names.map(|name| (strsim::damerau_levenshtein(name, text), name));
        scored.filter(|(distance, _)| *distance <= 2).min().map(|(_, name)| name)
    }
}

impl Node {
    fn aliases(&self) -> Vec<String> {
        let short_names = self.short_names.iter().flatten();
        let all = short_names.chain([&self.singular_name, &self.kind]);
        all.filter(|name| !name.is_empty()).map(|name| name.to_lowercase()).collect()
    }
}

impl Known {
    fn answers_to(&self, asked: &Denied) -> bool {
        let has_name = self.plural == asked.resource || self.aliases.contains(&asked.resource);
        let has_group = asked.group.is_empty() || asked.group == self.group;
        let has_subresource =
            asked.subresource.is_empty() || self.subresources.contains(&asked.subresource);
        has_name && has_group && has_subresource
    }
}
