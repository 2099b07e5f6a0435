//! What is wrong with a context, as far as can be told without the network.

use super::expiry;
use super::plugin::{self, PluginCommand};
use super::settings::Settings;
use super::transport::{Proxy, uses_tls};
use crate::kubeconfig::{Context, Map, Value};

const SOON: i64 = 14 * 24 * 60 * 60;

#[derive(Clone, Copy, PartialEq)]
pub enum Severity {
    Invalid,
    Expired,
    Warning,
}

pub struct Finding {
    pub severity: Severity,
    pub message: String,
}

/// Every finding, the worst first.
pub fn inspect(context: &Context, settings: &Settings) -> Vec<Finding> {
    let mut faults = validation_errors(context);
    faults.extend(missing_files(context));
    if faults.is_empty() {
        faults.extend(plugin_fault(context, settings));
    }
    let invalid =
        faults.into_iter().map(|message| Finding { severity: Severity::Invalid, message });
    let warnings = warnings(context)
        .map(|message| Finding { severity: Severity::Warning, message: message.into() });
    invalid.chain(about_expiry(context)).chain(warnings).collect()
}

/// Reports the missing files that kubectl would try to open.
fn missing_files(context: &Context) -> impl Iterator<Item = String> {
    let user = context.user_body();
    let is_opened = move |field: &str| match field {
        "tokenFile" => uses_tls(context) && !user.has("token"),
        "client-key" => has_file(&user, "client-certificate"),
        "exec.command" => plugin::is_needed(context),
        _ => true,
    };
    let missing = context.missing_files().into_iter().filter(move |(field, _)| is_opened(field));
    missing.map(|(field, file)| format!("its {field} file {file} is missing"))
}

fn plugin_fault(context: &Context, settings: &Settings) -> Option<String> {
    if !plugin::is_needed(context) {
        return None;
    }
    let program = PluginCommand::of(context, settings).and_then(|command| command.permitted());
    program.err().map(|error| error.to_string())
}

fn about_expiry(context: &Context) -> Option<Finding> {
    let expiry = expiry::of(context)?;
    let message = expiry.describe();
    if expiry.needs_login() {
        Some(Finding { severity: Severity::Expired, message })
    } else if expiry.has_passed() {
        let message = format!("{message}; run kubectl once to refresh it");
        Some(Finding { severity: Severity::Warning, message })
    } else if expiry.is_final() && expiry.seconds_left() < SOON {
        Some(Finding { severity: Severity::Warning, message })
    } else {
        None
    }
}

fn warnings(context: &Context) -> impl Iterator<Item = &'static str> {
    let is_plain = context.url().is_some_and(|url| url.scheme() == "http");
    violated([
        (
            uses_tls(context) && context.user_body().has("exec") && !plugin::is_needed(context),
            "its plugin never runs, since it has another credential too",
        ),
        (
            context.cluster.body.has("insecure-skip-tls-verify"),
            "TLS verification is turned off (insecure-skip-tls-verify)",
        ),
        (
            is_plain && !context.credential().kinds().is_empty(),
            "its server is plain HTTP, so its credential is never sent",
        ),
    ])
}

/// What makes kubectl refuse the context outright.
pub fn validation_errors(context: &Context) -> Vec<String> {
    let user = context.user_body();
    let mut faults: Vec<String> =
        of_cluster(context).chain(of_user(&user)).map(Into::into).collect();
    if uses_tls(context) {
        faults.extend(under_tls(&context.cluster.body, &user).map(Into::into));
        faults.extend(of_auth_provider(user.get("auth-provider")));
    }
    for field in context.doubled_fields() {
        if field != "client-key" || has_file(&user, "client-certificate") {
            faults.push(format!("it has both {field} and {field}-data"));
        }
    }
    if let Some(fault) = plugin::fault(context) {
        faults.push(format!("its credential plugin {fault}"));
    }
    faults
}

fn of_cluster(context: &Context) -> impl Iterator<Item = &'static str> {
    let server = context.server();
    let url = context.url().filter(|url| matches!(url.scheme(), "http" | "https"));
    // The url crate strips spaces and control characters that Go's parser refuses.
    let has_stray_space = server.starts_with(' ')
        || server.contains(char::is_control)
        || server.ends_with(' ') && url.as_ref().is_some_and(|url| url.path() == "/");
    let has_path = url.as_ref().is_some_and(|url| url.path() != "/");
    let proxy = context.cluster.body.text("proxy-url");
    violated([
        (url.is_none() || has_stray_space, "its server is not an http or https URL"),
        (has_path && !server.contains("://"), "its server has a path but no https://"),
        (
            !proxy.is_empty() && Proxy::of_entry(proxy).is_err(),
            "its proxy-url is not an http, https or socks5 URL",
        ),
    ])
}

fn of_user(user: &Map) -> impl Iterator<Item = &'static str> + use<> {
    let impersonates = ["as-uid", "as-groups", "as-user-extra"].iter().any(|field| user.has(field));
    violated([
        (
            user.has("token") && (user.has("username") || user.has("password")),
            "it has conflicting credentials: a token and a password",
        ),
        (
            user.has("exec") && user.has("auth-provider"),
            "it has conflicting credentials: a plugin and an auth-provider",
        ),
        (
            has_file(user, "client-certificate") && !has_file(user, "client-key"),
            "it has a client certificate without a key",
        ),
        (impersonates && !user.has("as"), "it impersonates a group or UID but no user"),
    ])
}

/// The faults that kubectl reports only if the server uses TLS.
fn under_tls(cluster: &Map, user: &Map) -> impl Iterator<Item = &'static str> + use<> {
    violated([
        (
            has_file(cluster, "certificate-authority") && cluster.has("insecure-skip-tls-verify"),
            "it has both a CA and insecure-skip-tls-verify",
        ),
        (
            user.has("tokenFile") && !user.has("token") && user.has("username"),
            "it has conflicting credentials: a token file and a password",
        ),
    ])
}

fn of_auth_provider(provider: &Value) -> Option<String> {
    let config = provider.get("config");
    match provider.get("name").text() {
        _ if provider.is_empty() => None,
        "oidc" => {
            let required = ["idp-issuer-url", "client-id"];
            let missing = required.into_iter().find(|field| config.get(field).is_empty())?;
            Some(format!("its oidc auth-provider has no {missing}"))
        }
        name => Some(format!("kubectl has dropped its auth-provider '{name}'; use a plugin")),
    }
}

fn has_file(holder: &Map, field: &str) -> bool {
    holder.has(field) || holder.has(&format!("{field}-data"))
}

/// Returns the message of each rule whose condition is true.
fn violated<const N: usize>(
    rules: [(bool, &'static str); N],
) -> impl Iterator<Item = &'static str> {
    rules.into_iter().filter_map(|(is_broken, words)| is_broken.then_some(words))
}
