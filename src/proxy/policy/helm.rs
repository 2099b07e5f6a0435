//! Reading Helm's release Secrets and no others.
//!
//! Anyone can give a Secret Helm's label or name. Its type is what marks a release.

use hyper::Method;
use hyper::http::request::Parts;
use url::form_urlencoded::{Serializer, parse};

use super::request::Resource;

const RELEASE_TYPE: &str = "helm.sh/release.v1";
const RELEASE_PREFIX: &str = "sh.helm.release.v1.";
/// The parameters of a list that are passed on as they came.
const LIST_PARAMETERS: [&str; 8] = [
    "labelSelector",
    "limit",
    "continue",
    "watch",
    "resourceVersion",
    "resourceVersionMatch",
    "timeout",
    "timeoutSeconds",
];

pub enum Read {
    /// `query` is the client's, narrowed to releases.
    List {
        query: String,
    },
    One {
        namespace: String,
        name: String,
    },
}

/// Returns `None` unless this request for Secrets has a form that Helm uses.
pub fn read_of_releases(found: &Resource, request: &Parts) -> Option<Read> {
    if request.method != Method::GET {
        return None;
    }
    if found.name.is_empty() {
        return narrowed(request.uri.query()?).map(|query| Read::List { query });
    }
    let is_plain = found.name.chars().all(|c| c.is_ascii_alphanumeric() || ".-".contains(c));
    let is_release = is_plain && found.name.starts_with(RELEASE_PREFIX);
    is_release.then(|| Read::One { namespace: found.namespace.clone(), name: found.name.clone() })
}

fn narrowed(query: &str) -> Option<String> {
    let mut narrowed = Serializer::new(String::new());
    let mut fields = Vec::new();
    let mut asks_for_helm = false;
    for (key, value) in parse(query.as_bytes()).take(2 * LIST_PARAMETERS.len()) {
        asks_for_helm |= key == "labelSelector" && value.split(',').any(|it| it == "owner=helm");
        // A backslash could escape the comma before the added requirement.
        if key == "fieldSelector" && value.contains('\\') {
            return None;
        } else if key == "fieldSelector" && !value.is_empty() {
            fields.push(value.into_owned());
        } else if LIST_PARAMETERS.contains(&&*key) {
            narrowed.append_pair(&key, &value);
        }
    }
    fields.push(format!("type={RELEASE_TYPE}"));
    asks_for_helm.then(|| narrowed.append_pair("fieldSelector", &fields.join(",")).finish())
}

/// The path of a list that holds the named Secret only if that is not a release.
pub fn list_if_no_release(namespace: &str, name: &str) -> String {
    let fields = format!("metadata.name={name},type!={RELEASE_TYPE}");
    let query = Serializer::new(String::new()).append_pair("fieldSelector", &fields).finish();
    format!("/api/v1/namespaces/{namespace}/secrets?{query}")
}
