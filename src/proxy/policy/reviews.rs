//! Making `kubectl auth can-i` tell what read-only lets through, and not only what RBAC does.

use serde_json::{Value, json};

use super::body;
use super::judge::refuses_verb;
use super::request::Resource;
use crate::guard::Policy;

pub const ACCESS_REVIEWS: &str = "/apis/authorization.k8s.io/v1/selfsubjectaccessreviews";
pub const RULES_REVIEWS: &str = "/apis/authorization.k8s.io/v1/selfsubjectrulesreviews";
const READ_VERBS: [&str; 3] = ["get", "list", "watch"];

/// The answer to a SelfSubjectAccessReview, if it asks about something that the proxy refuses.
pub fn denial(policy: &Policy, review: &[u8], reason: &str) -> Option<Value> {
    let attribute = |name, number| {
        body::text(review, &[("spec", 2), ("resourceAttributes", 1), (name, number)])
    };
    let is_refused = match attribute("verb", 2) {
        Some(verb) => {
            let found = Resource {
                group: attribute("group", 3).unwrap_or_default(),
                resource: attribute("resource", 5).unwrap_or_default(),
                subresource: attribute("subresource", 6).unwrap_or_default(),
                ..Resource::default()
            };
            refuses_verb(policy, &verb, &found)
        }
        None => {
            body::text(review, &[("spec", 2), ("nonResourceAttributes", 2), ("verb", 2)])? != "get"
        }
    };
    is_refused.then(|| {
        json!({
            "apiVersion": "authorization.k8s.io/v1",
            "kind": "SelfSubjectAccessReview",
            "metadata": {},
            "spec": {},
            "status": {"allowed": false, "denied": true, "reason": reason},
        })
    })
}

/// Takes out of the server's SelfSubjectRulesReview the verbs that the proxy refuses.
/// A rule for `*` cannot say "all but Secrets", so it keeps its verbs for reading.
pub fn narrow_rules(policy: &Policy, review: &mut Value) {
    if let Some(Value::Array(rules)) = review.pointer_mut("/status/resourceRules") {
        *rules = rules.iter().flat_map(|rule| narrowed(policy, rule)).collect();
    }
    if let Some(Value::Array(rules)) = review.pointer_mut("/status/nonResourceRules") {
        rules.retain(|rule| words(&rule["verbs"]).any(|verb| ["get", "*"].contains(&verb)));
        for rule in rules {
            rule["verbs"] = json!(["get"]);
        }
    }
}

/// One rule for each group and resource that has a verb left.
fn narrowed(policy: &Policy, rule: &Value) -> Vec<Value> {
    let mut rules = Vec::new();
    for group in words(&rule["apiGroups"]) {
        for name in words(&rule["resources"]) {
            let (resource, subresource) = name.split_once('/').unwrap_or((name, ""));
            let found = Resource {
                group: group.into(),
                resource: resource.into(),
                subresource: subresource.into(),
                ..Resource::default()
            };
            let mut verbs: Vec<_> = words(&rule["verbs"]).collect();
            if verbs.contains(&"*") {
                verbs = READ_VERBS.into();
            }
            verbs.retain(|verb| !refuses_verb(policy, verb, &found));
            if !verbs.is_empty() {
                let names = &rule["resourceNames"];
                rules.push(json!({
                    "apiGroups": [group], "resources": [name], "resourceNames": names, "verbs": verbs,
                }));
            }
        }
    }
    rules
}

fn words(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().filter_map(Value::as_str)
}
