//! Which headers cross the proxy.

use hyper::HeaderMap;
use hyper::header::{AUTHORIZATION, CONNECTION, UPGRADE};

use crate::digest;

/// None of these says who is asking, or changes the method or the path.
const TO_THE_CLUSTER: [&str; 9] = [
    "accept",
    "accept-encoding",
    "cache-control",
    "content-type",
    "if-modified-since",
    "if-none-match",
    "kubectl-command",
    "kubectl-session",
    "user-agent",
];
/// A gateway's cookie or echoed header may be a credential, so answers have a list too.
const TO_THE_CLIENT: [&str; 13] = [
    "audit-id",
    "cache-control",
    "content-encoding",
    "content-length",
    "content-type",
    "date",
    "etag",
    "expires",
    "last-modified",
    "location",
    "retry-after",
    "vary",
    "warning",
];

pub fn for_the_cluster(headers: &HeaderMap) -> HeaderMap {
    only(&TO_THE_CLUSTER, headers)
}

pub fn for_the_client(headers: &HeaderMap) -> HeaderMap {
    only(&TO_THE_CLIENT, headers)
}

fn only(list: &[&str], headers: &HeaderMap) -> HeaderMap {
    let listed = headers.iter().filter(|(name, _)| list.contains(&name.as_str()));
    listed.map(|(name, value)| (name.clone(), value.clone())).collect()
}

/// Digests are compared, so that the time taken tells nothing of the token.
pub fn has_token(headers: &HeaderMap, token: &str) -> bool {
    let value = headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok());
    let Some((scheme, given)) = value.and_then(|value| value.split_once(' ')) else { return false };
    scheme.eq_ignore_ascii_case("bearer")
        && digest::sha256(given.as_bytes()) == digest::sha256(token.as_bytes())
}

pub fn asks_for_upgrade(headers: &HeaderMap) -> bool {
    let values = headers.get_all(CONNECTION).iter();
    let mut options = values.flat_map(|value| value.as_bytes().split(|byte| *byte == b','));
    headers.contains_key(UPGRADE)
        || options.any(|option| option.trim_ascii().eq_ignore_ascii_case(b"upgrade"))
}

pub fn impersonates(headers: &HeaderMap) -> bool {
    headers.keys().any(|name| name.as_str().starts_with("impersonate-"))
}
