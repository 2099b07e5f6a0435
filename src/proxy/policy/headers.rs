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
/// A gateway's cookie or echoed header may be a credential, so only these response headers pass.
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

/// The handshake of SPDY and of WebSocket, in both directions.
const OF_AN_UPGRADE: [&str; 9] = [
    "connection",
    "upgrade",
    "sec-websocket-accept",
    "sec-websocket-extensions",
    "sec-websocket-key",
    "sec-websocket-protocol",
    "sec-websocket-version",
    "x-accepted-stream-protocol-versions",
    "x-stream-protocol-version",
];

/// For a request that the policy has let through. Read-only refuses those that impersonate.
pub fn for_the_cluster(headers: &HeaderMap) -> HeaderMap {
    let is_upgrade = asks_for_upgrade(headers);
    only(headers, |name| {
        TO_THE_CLUSTER.contains(&name)
            || is_impersonation(name)
            || is_upgrade && OF_AN_UPGRADE.contains(&name)
    })
}

pub fn for_the_client(headers: &HeaderMap) -> HeaderMap {
    let is_upgrade = asks_for_upgrade(headers);
    only(headers, |name| {
        TO_THE_CLIENT.contains(&name) || is_upgrade && OF_AN_UPGRADE.contains(&name)
    })
}

fn only(headers: &HeaderMap, crosses: impl Fn(&str) -> bool) -> HeaderMap {
    let listed = headers.iter().filter(|(name, _)| crosses(name.as_str()));
    listed.map(|(name, value)| (name.clone(), value.clone())).collect()
}

/// It compares digests, so that the time it takes reveals nothing about the token.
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
    headers.keys().any(|name| is_impersonation(name.as_str()))
}

fn is_impersonation(name: &str) -> bool {
    name.starts_with("impersonate-")
}
