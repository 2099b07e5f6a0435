//! Running a context's credential plugin.

use std::io::IsTerminal;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use serde_json::json;

use super::cached::PLUGIN_VARIABLE;
use super::credential::ExecCredential;
use super::policy::PluginPolicy;
use super::program;
use crate::cluster::error::Error;
use crate::cluster::settings::{Settings, Terminal};
use crate::cluster::transport::uses_tls;
use crate::kubeconfig::{self, Context, Value};
use crate::system::child;

const V1: &str = "client.authentication.k8s.io/v1";
const V1_BETA: &str = "client.authentication.k8s.io/v1beta1";
pub const API_VERSIONS: [&str; 2] = [V1, V1_BETA];
const UNATTENDED_LIMIT: Duration = Duration::from_secs(60);

/// All that decides how a plugin runs. It has no `Debug`: arguments may be secrets.
#[derive(Clone, Default)]
pub struct PluginCommand {
    pub command: String,
    pub args: Vec<String>,
    /// The `env` of the kubeconfig, which overrides the variables of the settings.
    pub env: Vec<(String, String)>,
    pub api_version: String,
    /// `KUBERNETES_EXEC_INFO`.
    pub info: String,
    /// Whether the plugin gets stdin.
    pub is_interactive: bool,
    pub needs_terminal: bool,
    pub install_hint: String,
    pub settings: Settings,
}

/// Any other credential beats the plugin, and over plain HTTP none is sent.
pub fn is_needed(context: &Context) -> bool {
    let user = context.user_body();
    let others =
        ["token", "tokenFile", "username", "client-certificate", "client-certificate-data"];
    user.has("exec") && !others.iter().any(|field| user.has(field)) && uses_tls(context)
}

/// Why kubectl refuses the context's `exec`, even if it would not run it.
pub fn fault(context: &Context) -> Option<&'static str> {
    let user = context.user_body();
    let exec = user.get("exec");
    let version = exec.get("apiVersion").text();
    let mode = exec.get("interactiveMode").text();
    let is_known_version = matches!(version, V1 | V1_BETA);
    // The versions before v1 have a default.
    let is_known_mode =
        matches!(mode, "Never" | "IfAvailable" | "Always") || mode.is_empty() && version != V1;
    if exec.is_empty() {
        None
    } else if exec.get("command").is_empty() {
        Some("has no command")
    } else if version.is_empty() || !is_known_version && uses_tls(context) {
        Some("needs the apiVersion client.authentication.k8s.io/v1 or v1beta1")
    } else if !is_known_mode {
        Some("needs an interactiveMode of Never, IfAvailable or Always")
    } else if exec.get("env").list().iter().any(|pair| pair.get("name").is_empty()) {
        Some("has a variable without a name")
    } else {
        None
    }
}

impl PluginCommand {
    pub fn of(context: &Context, settings: &Settings) -> Result<Self, Error> {
        let user = context.user_body();
        let exec = user.get("exec");
        let api_version = exec.get("apiVersion").text();
        let mode = exec.get("interactiveMode").text();
        let has_terminal = settings.terminal != Terminal::Never && std::io::stdin().is_terminal();
        let is_interactive = has_terminal && mode != "Never";
        let mut spec = json!({"interactive": is_interactive});
        if exec.get("provideClusterInfo").bool() == Some(true) {
            spec["cluster"] = cluster_info(context)?;
        }
        let variable =
            |pair: &Value| (pair.get("name").text().into(), pair.get("value").text().into());
        Ok(Self {
            command: exec.get("command").text().into(),
            args: exec.get("args").list().iter().map(|arg| arg.text().into()).collect(),
            env: exec.get("env").list().iter().map(variable).collect(),
            api_version: api_version.into(),
            // In client-go's order, by which the token cache knows a client that asks again after a 401.
            info: format!(
                r#"{{"kind":"ExecCredential","apiVersion":{},"spec":{spec}}}"#,
                json!(api_version)
            ),
            is_interactive,
            needs_terminal: mode == "Always",
            install_hint: exec.get("installHint").text().into(),
            settings: settings.clone(),
        })
    }

    /// The program, if it is there and the user's kuberc lets it run.
    pub fn permitted(&self) -> Result<PathBuf, Error> {
        let policy = PluginPolicy::load(&self.settings).map_err(|cause| self.failure(&cause))?;
        let program = program::find(&self.command);
        policy.admit(&self.command, program.as_deref()).map_err(|cause| self.failure(&cause))?;
        program.ok_or_else(|| self.not_found())
    }

    pub fn run(&self) -> Result<ExecCredential, Error> {
        self.run_timed().map(|(credential, _)| credential)
    }

    /// Plugins run one at a time, since each may want the terminal or a browser. The duration
    /// leaves out the wait for a turn.
    pub fn run_timed(&self) -> Result<(ExecCredential, Duration), Error> {
        static TURN: Mutex<()> = Mutex::new(());
        let program = self.permitted()?;
        if self.needs_terminal && !self.is_interactive {
            return Err(self.failure("needs a terminal"));
        }
        let mut command = Command::new(program);
        command.arg0(&self.command).args(&self.args);
        for (name, value) in self.settings.variables.iter().chain(&self.env) {
            command.env(name, value);
        }
        command.env("KUBERNETES_EXEC_INFO", &self.info);
        command.stdin(if self.is_interactive { Stdio::inherit() } else { Stdio::null() });

        let _turn = TURN.lock();
        let start = Instant::now();
        let output = match self.settings.terminal {
            // The plugin may wait for a user who cannot answer.
            Terminal::Never => child::capture(&mut command, Some(UNATTENDED_LIMIT)),
            _ => child::output(&mut command),
        };
        let Output { status, stdout, .. } = output.map_err(|error| self.unfinished(&error))?;
        if !status.success() {
            return Err(self.failure(&format!("failed ({status})")));
        }
        let credential = ExecCredential::parse(stdout, &self.api_version)
            .map_err(|cause| self.failure(&cause))?;
        Ok((credential, start.elapsed()))
    }

    fn unfinished(&self, error: &child::Error) -> Error {
        match error {
            child::Error::Io(error) => Error::out_of_files()
                .unwrap_or_else(|| self.failure(&format!("cannot start: {error}"))),
            child::Error::TimedOut => {
                self.failure("gave no reply within a minute, and may be waiting for a login")
            }
            other => self.failure(&other.to_string()),
        }
    }

    fn failure(&self, cause: &str) -> Error {
        let behind_cache = self.env.iter().find(|(name, _)| name == PLUGIN_VARIABLE);
        let name = behind_cache.map_or(&self.command, |(_, plugin)| plugin);
        Error::Plugin(format!("'{name}' {cause}"))
    }

    fn not_found(&self) -> Error {
        if self.command.contains('/') {
            return self.failure("is not a program that can be run");
        }
        let words: Vec<_> = self.install_hint.split_whitespace().collect();
        let hint = if words.is_empty() { "install it".into() } else { words.join(" ") };
        self.failure(&format!("is not on PATH; {hint}"))
    }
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
    let authority = context.certificate("certificate-authority").map_err(Error::unreadable)?;
    cluster.set_or_remove("certificate-authority-data", kubeconfig::encode_base64(&authority));
    let config = context.cluster_extension("client.authentication.k8s.io/exec");
    cluster.set("config", config.cloned().unwrap_or_default());
    serde_json::to_value(cluster).map_err(Error::invalid)
}
