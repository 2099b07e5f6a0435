//! The flags that give a new entry its credential.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;

use crate::cli::complete;
use crate::failure::{fail, usage_error};
use crate::kubeconfig::{self, Map, Value};
use crate::system::environment;

#[derive(Args)]
#[command(next_help_heading = "Credential (one kind)")]
pub struct CredentialArgs {
    /// Take the user of this entry, with its variables
    #[arg(long, value_name = "ENTRY", group = "kind", add = complete::entries())]
    pub user_from: Option<String>,
    /// A client certificate
    #[arg(long, value_name = "FILE", group = "kind", requires = "client_key", add = complete::files())]
    client_certificate: Option<PathBuf>,
    /// The client certificate's key
    #[arg(long, value_name = "FILE", requires = "client_certificate", add = complete::files())]
    client_key: Option<PathBuf>,
    /// Read a bearer token from stdin
    #[arg(long, group = "kind")]
    token_stdin: bool,
    /// A file that kubectl reads the token from each time
    #[arg(long, value_name = "FILE", group = "kind", add = complete::files())]
    token_file: Option<PathBuf>,
    /// A credential plugin
    #[arg(long, value_name = "PROGRAM", group = "kind", add = complete::files())]
    exec_command: Option<PathBuf>,
    /// An argument for the plugin; may be repeated
    #[arg(long, value_name = "ARG", requires = "exec_command", allow_hyphen_values = true)]
    exec_arg: Vec<String>,
    /// The version of ExecCredential that the plugin prints [default: v1beta1]
    #[arg(long, value_name = "VERSION", requires = "exec_command", value_parser = ["v1", "v1beta1"])]
    exec_api_version: Option<String>,
    /// Log in at this OIDC provider, with kubelogin (`kubectl oidc-login`)
    #[arg(long, value_name = "URL", group = "kind", requires = "oidc_client_id")]
    oidc_issuer_url: Option<String>,
    /// The OIDC client
    #[arg(long, value_name = "ID", requires = "oidc_issuer_url")]
    oidc_client_id: Option<String>,
    /// The OIDC client's secret, if it has one
    #[arg(long, value_name = "SECRET", requires = "oidc_issuer_url", allow_hyphen_values = true)]
    oidc_client_secret: Option<String>,
    /// A further scope, such as groups; may be repeated
    #[arg(long, value_name = "SCOPE", requires = "oidc_issuer_url", value_delimiter = ',')]
    oidc_extra_scope: Vec<String>,
    /// Further arguments for kubelogin or the plugin, such as --grant-type=device-code
    #[arg(last = true, value_name = "ARG")]
    plugin_args: Vec<String>,
}

impl CredentialArgs {
    /// The user's fields, or `None` if the flags describe no credential.
    pub fn fields(&self) -> Result<Option<Map>> {
        self.refuse_stray_flags()?;
        let mut user = Map::default();
        if let (Some(certificate), Some(key)) = (&self.client_certificate, &self.client_key) {
            user.set("client-certificate-data", pem_data(certificate)?);
            user.set("client-key-data", pem_data(key)?);
        } else if self.token_stdin {
            user.set("token", read_token()?);
        } else if let Some(file) = &self.token_file {
            kubeconfig::read_file(file)?;
            user.set("tokenFile", &*environment::absolute(file)?.to_string_lossy());
        } else if let Some(program) = &self.exec_command {
            let is_path = program.iter().count() > 1;
            let program = if is_path { &environment::absolute(program)? } else { program };
            user.set("exec", self.plugin(&program.to_string_lossy(), &self.exec_arg));
        } else if let Some(issuer) = &self.oidc_issuer_url {
            if !url::Url::parse(issuer).is_ok_and(|url| url.has_host()) {
                let hint = "write one such as https://auth.example/realms/main";
                return Err(usage_error("--oidc-issuer-url is not a URL", hint));
            }
            user.set("exec", self.plugin("kubectl", &self.oidc_arguments()));
        } else {
            return Ok(None);
        }
        Ok(Some(user))
    }

    /// clap waives a requirement when the required flag conflicts with one that is given.
    fn refuse_stray_flags(&self) -> Result<()> {
        let has_exec_flags = !self.exec_arg.is_empty() || self.exec_api_version.is_some();
        let has_oidc_flags = self.oidc_client_id.is_some()
            || self.oidc_client_secret.is_some()
            || !self.oidc_extra_scope.is_empty();
        let has_plugin = self.exec_command.is_some() || self.oidc_issuer_url.is_some();
        let cause = if self.client_key.is_some() && self.client_certificate.is_none() {
            "--client-key needs --client-certificate"
        } else if has_exec_flags && self.exec_command.is_none() {
            "the --exec flags need --exec-command"
        } else if has_oidc_flags && self.oidc_issuer_url.is_none() {
            "the --oidc flags need --oidc-issuer-url"
        } else if !self.plugin_args.is_empty() && !has_plugin {
            "arguments after -- need --oidc-issuer-url or --exec-command"
        } else {
            return Ok(());
        };
        Err(usage_error(cause, "give one kind of credential"))
    }

    /// Every version of kubelogin prints v1beta1 when asked to; before 1.31 it prints nothing else.
    fn plugin(&self, command: &str, arguments: &[String]) -> Map {
        let version = self.exec_api_version.as_deref().unwrap_or("v1beta1");
        let mut exec = Map::default()
            .with("apiVersion", format!("client.authentication.k8s.io/{version}"))
            .with("command", command);
        let arguments = arguments.iter().chain(&self.plugin_args);
        exec.set_or_remove("args", arguments.map(String::as_str).collect::<Value>());
        exec.with("interactiveMode", "IfAvailable")
    }

    fn oidc_arguments(&self) -> Vec<String> {
        let flags = [
            ("issuer-url", self.oidc_issuer_url.as_slice()),
            ("client-id", self.oidc_client_id.as_slice()),
            ("client-secret", self.oidc_client_secret.as_slice()),
            ("extra-scope", &self.oidc_extra_scope),
        ];
        let flags = flags.into_iter().flat_map(|(flag, values)| {
            values.iter().map(move |value| format!("--oidc-{flag}={value}"))
        });
        ["oidc-login".into(), "get-token".into()].into_iter().chain(flags).collect()
    }
}

/// A PEM file as the value of a `-data` field.
pub fn pem_data(path: &Path) -> Result<String> {
    let bytes = kubeconfig::read_file(path)?;
    ensure!(!bytes.is_empty(), "{} is empty; name a PEM file", path.display());
    Ok(kubeconfig::encode_base64(&bytes))
}

fn read_token() -> Result<String> {
    let text = if io::stdin().is_terminal() {
        let terminal = console::Term::stderr();
        terminal.write_str("Token (not shown): ")?;
        terminal.read_secure_line().ok()
    } else {
        String::from_utf8(kubeconfig::read_stream(io::stdin(), "stdin")?).ok()
    };
    let token = text.as_deref().unwrap_or_default().trim_start_matches('\u{feff}').trim();
    if token.is_empty() || token.contains(|c: char| c.is_whitespace() || c.is_control()) {
        return Err(fail("stdin does not hold one token", "pipe in the token alone, on one line"));
    }
    Ok(token.into())
}
