//! Runs a credential plugin as kubectl does.

use std::io::{ErrorKind, IsTerminal};
use std::process::{Command, Stdio};

use serde_json::json;

use super::Error;
use crate::kubeconfig::{self, Context, Value};

const V1: &str = "client.authentication.k8s.io/v1";
const V1_BETA: &str = "client.authentication.k8s.io/v1beta1";

/// What a plugin gave; each may be empty.
pub struct Reply {
    pub token: String,
    pub certificate: String,
    pub key: String,
}

/// A static credential beats the plugin.
pub fn is_needed(context: &Context) -> bool {
    let kinds = context.credential().kinds();
    context.plugin().is_some()
        && kinds.iter().all(|kind| ["plugin", "auth-provider"].contains(kind))
}

pub fn validate(exec: &Value) -> Result<(), &'static str> {
    match (exec.get("apiVersion").text(), exec.get("interactiveMode").text()) {
        _ if exec.get("command").is_empty() => Err("has no command"),
        (V1 | V1_BETA, "Never" | "IfAvailable" | "Always") | (V1_BETA, "") => Ok(()),
        (V1 | V1_BETA, _) => Err("needs an interactiveMode of Never, IfAvailable or Always"),
        _ => Err("needs the apiVersion client.authentication.k8s.io/v1 or v1beta1"),
    }
}

pub fn not_found(command: &str, exec: &Value) -> String {
    let hint: Vec<_> = exec.get("installHint").text().split_whitespace().collect();
    let hint = if hint.is_empty() { "install it".into() } else { hint.join(" ") };
    format!("'{command}' is not on PATH; {hint}")
}

pub fn run(context: &Context) -> Result<Reply, Error> {
    let user = context.user_body();
    let exec = user.get("exec");
    let (program, version) = (exec.get("command").text(), exec.get("apiVersion").text());
    let failed = |cause: &str| Error::Plugin(format!("'{program}' {cause}"));
    let is_interactive = match (exec.get("interactiveMode").text(), std::io::stdin().is_terminal())
    {
        ("Always", false) => return Err(failed("needs a terminal")),
        (mode, has_terminal) => has_terminal && mode != "Never",
    };
    let mut info = json!({"kind": "ExecCredential", "apiVersion": version, "spec": {"interactive": is_interactive}});
    if exec.get("provideClusterInfo").bool() == Some(true) {
        info["spec"]["cluster"] = cluster_info(context)?;
    }
    let mut command = Command::new(program);
    command
        .args(exec.get("args").list().iter().map(Value::text))
        .envs(
            exec.get("env")
                .list()
                .iter()
                .map(|pair| (pair.get("name").text(), pair.get("value").text())),
        )
        .env("KUBERNETES_EXEC_INFO", info.to_string())
        .stdin(if is_interactive { Stdio::inherit() } else { Stdio::null() })
        .stdout(Stdio::piped());
    let mut child = command.spawn().map_err(|error| match error.kind() {
        ErrorKind::NotFound => Error::Plugin(not_found(program, exec)),
        kind => failed(&format!("cannot start: {kind}")),
    })?;
    let output = child.stdout.take().and_then(|pipe| kubeconfig::read_stream(pipe, program).ok());
    let status = child.wait().map_err(|_| failed("was lost"))?;
    if !status.success() {
        return Err(failed(&format!("failed ({status})")));
    }
    let reply: serde_json::Value =
        serde_json::from_slice(&output.unwrap_or_default()).unwrap_or_default();
    if reply["apiVersion"] != version || reply["kind"] != "ExecCredential" {
        return Err(failed(&format!("did not print an ExecCredential of {version}")));
    }
    let field = |name: &str| reply["status"][name].as_str().unwrap_or_default().to_owned();
    let reply = Reply {
        token: field("token"),
        certificate: field("clientCertificateData"),
        key: field("clientKeyData"),
    };
    if reply.certificate.is_empty() != reply.key.is_empty()
        || reply.token.is_empty() && reply.key.is_empty()
    {
        return Err(failed("gave neither a token nor a certificate with its key"));
    }
    Ok(reply)
}

fn cluster_info(context: &Context) -> Result<serde_json::Value, Error> {
    let shared = [
        "server",
        "tls-server-name",
        "insecure-skip-tls-verify",
        "proxy-url",
        "disable-compression",
    ];
    let mut cluster =
        context.cluster.body.filter(|key, value| shared.contains(&key) && !value.is_empty());
    let authority = context.certificate("certificate-authority").map_err(Error::invalid)?;
    cluster.set_or_remove("certificate-authority-data", kubeconfig::encode_base64(&authority));
    let config = context.cluster_extension("client.authentication.k8s.io/exec");
    serde_json::to_value(cluster.with("config", config.cloned().unwrap_or_default()))
        .map_err(Error::invalid)
}
