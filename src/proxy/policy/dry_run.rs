//! Which requests the API server treats as a dry run.
//!
//! Its create, update and patch handlers read `dryRun` from the query. Its delete handlers read
//! their options from the body, and from the query only if the body is empty. Connecting
//! subresources and aggregated APIs do not go through these handlers.

use hyper::Method;
use hyper::header::CONTENT_TYPE;
use hyper::http::request::Parts;
use serde::Deserialize;

use super::request::Resource;

/// `token` is left out: a token is not stored, so a dry run could still issue one.
const SUBRESOURCES: [&str; 6] =
    ["", "status", "scale", "eviction", "ephemeralcontainers", "resize"];
/// The groups, beside the core group, that no extension can take over.
const BUILT_IN_GROUPS: &str = "apps batch autoscaling policy admissionregistration.k8s.io \
    apiextensions.k8s.io apiregistration.k8s.io certificates.k8s.io coordination.k8s.io \
    discovery.k8s.io events.k8s.io flowcontrol.apiserver.k8s.io networking.k8s.io node.k8s.io \
    rbac.authorization.k8s.io resource.k8s.io scheduling.k8s.io storage.k8s.io";
/// Go ignores a query with very many parameters.
const MAX_PARAMETERS: usize = 32;

/// A field that is given twice fails to parse.
#[derive(Deserialize)]
struct DeleteOptions {
    #[serde(rename = "dryRun")]
    dry_run: Vec<String>,
}

pub fn is_built_in(group: &str) -> bool {
    group.is_empty() || BUILT_IN_GROUPS.split(' ').any(|built_in| built_in == group)
}

/// Whether the request asks for a dry run in the place where its handler looks.
pub fn is_asked_for(found: &Resource, request: &Parts, body: &[u8]) -> bool {
    let is_asked = match request.method {
        Method::DELETE if !body.is_empty() => is_in_body(request, body),
        Method::DELETE | Method::POST | Method::PUT | Method::PATCH => is_in_query(request),
        _ => false,
    };
    is_asked && SUBRESOURCES.contains(&found.subresource.as_str())
}

/// Versions of Go differ on whether a semicolon separates parameters.
fn is_in_query(request: &Parts) -> bool {
    let query = request.uri.query().unwrap_or_default();
    let is_plain = !query.contains(';') && query.split('&').count() <= MAX_PARAMETERS;
    is_plain && query.split('&').any(|parameter| parameter == "dryRun=All")
}

fn is_in_body(request: &Parts, body: &[u8]) -> bool {
    let mut types = request.headers.get_all(CONTENT_TYPE).iter();
    let is_json = types.all(|value| value == "application/json") && body.starts_with(b"{");
    is_json && serde_json::from_slice(body).is_ok_and(|it: DeleteOptions| it.dry_run == ["All"])
}
