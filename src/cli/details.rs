//! Facts about an entry in a few words each, without its secrets.

use jiff::Timestamp;

use crate::cluster::expiry;
use crate::kubeconfig::Context;
use crate::text;

pub fn credential(context: &Context) -> String {
    let describe = |kind: &str| match kind {
        "plugin" => format!("plugin ({})", context.plugin_call().unwrap_or_default()),
        "auth-provider" => {
            format!("auth-provider ({})", context.user_body().get(kind).get("name").text())
        }
        _ => kind.into(),
    };
    let kinds: Vec<_> = context.credential().kinds().into_iter().map(describe).collect();
    if kinds.is_empty() { "none".into() } else { kinds.join(", ") }
}

/// Describes which CAs the context trusts.
pub fn trust(context: &Context) -> &str {
    let cluster = &context.cluster.body;
    match cluster.text("certificate-authority") {
        _ if cluster.has("insecure-skip-tls-verify") => "any certificate",
        "" if cluster.has("certificate-authority-data") => "its own CA",
        "" => "the system's CAs",
        file => file,
    }
}

/// Describes the credential's expiry. The text is empty if the credential does not state one.
pub fn expires(context: &Context) -> String {
    let Some(expiry) = expiry::of(context) else { return String::new() };
    let date = expiry.time.strftime("%F");
    let expired = if expiry.has_passed() { "expired " } else { "" };
    format!("{date} ({expired}{})", text::relative(expiry.seconds_left()))
}

/// From milliseconds since 1970.
pub fn last_use(used: Option<i64>) -> String {
    used.map_or("never".into(), |used| ago(used / 1000))
}

/// From seconds since 1970.
pub fn ago(time: i64) -> String {
    text::relative(time.saturating_sub(Timestamp::now().as_second()))
}
