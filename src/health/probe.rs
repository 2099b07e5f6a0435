//! Whether a cluster answers, and whether it accepts the credential.

use std::time::{Duration, Instant};

use serde::Serialize;
use serde_json::Value;

use crate::cluster::plugin::{self, PluginCommand};
use crate::cluster::{Client, Error, Settings};
use crate::kubeconfig::Context;

const REVIEWS: &str = "/apis/authentication.k8s.io/v1/selfsubjectreviews";
const REVIEW: &str = r#"{"apiVersion":"authentication.k8s.io/v1","kind":"SelfSubjectReview"}"#;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum CheckStatus {
    Ok,
    /// The credential was not tried.
    Reachable,
    /// Nothing is wrong locally, and the server was not asked.
    Unchecked,
    Unauthorized,
    Expired,
    Untrusted,
    Unreachable,
    Invalid,
}

impl CheckStatus {
    pub fn is_trouble(self) -> bool {
        !matches!(self, Self::Ok | Self::Reachable | Self::Unchecked)
    }

    pub fn word(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    fn of(error: &Error) -> Self {
        match error {
            Error::Invalid(_) | Error::Plugin(_) => Self::Invalid,
            Error::NeedsRefresh => Self::Expired,
            Error::Untrusted(_) => Self::Untrusted,
            Error::Unauthorized | Error::Forbidden => Self::Unauthorized,
            Error::NoAnswer(_)
            | Error::Resolver(_)
            | Error::Local(_)
            | Error::Proxy(_)
            | Error::Status(_)
            | Error::IncompleteResponse(_)
            | Error::InvalidResponse(_) => Self::Unreachable,
        }
    }
}

/// How far a probe goes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Depth {
    /// Sends no credential.
    Server,
    /// Sends a credential that needs no plugin.
    Credential,
    Plugins,
}

pub struct ProbeResult {
    pub status: CheckStatus,
    pub version: Option<String>,
    pub latency: Option<Duration>,
    pub error: Option<Error>,
    pub plugin: Option<PluginRun>,
    /// For completion, if the user may list them.
    pub namespaces: Option<Vec<String>>,
}

#[derive(Clone, Copy)]
pub struct PluginRun {
    pub duration: Duration,
    pub has_expiry: bool,
}

pub fn probe(context: &Context, settings: &Settings, depth: Depth) -> ProbeResult {
    let mut probe = Probe { context, settings, result: ProbeResult::unchecked() };
    match probe.run(depth) {
        Ok(status) => ProbeResult { status, ..probe.result },
        Err(error) => {
            ProbeResult { status: CheckStatus::of(&error), error: Some(error), ..probe.result }
        }
    }
}

impl ProbeResult {
    pub fn unchecked() -> Self {
        Self {
            status: CheckStatus::Unchecked,
            version: None,
            latency: None,
            error: None,
            plugin: None,
            namespaces: None,
        }
    }
}

struct Probe<'a> {
    context: &'a Context,
    settings: &'a Settings,
    result: ProbeResult,
}

impl Probe<'_> {
    fn run(&mut self, depth: Depth) -> Result<CheckStatus, Error> {
        let has_plugin = plugin::is_needed(self.context);
        if depth == Depth::Server || has_plugin && depth == Depth::Credential {
            self.ask_anonymously()?;
            return Ok(CheckStatus::Reachable);
        }
        let client = if has_plugin { self.log_in()? } else { self.plain_client()? };
        match self.ask_version(&client) {
            // The user may have access to the API even without access to `/version`.
            Err(Error::Forbidden | Error::Status(404)) if client.has_credential() => {}
            Err(Error::Status(404)) => is_api_server(&client)?,
            outcome => outcome?,
        }
        if !client.has_credential() {
            return Ok(CheckStatus::Reachable);
        }
        self.try_credential(&client)?;
        self.result.namespaces = client.namespaces().ok();
        Ok(CheckStatus::Ok)
    }

    fn plain_client(&mut self) -> Result<Client, Error> {
        let client = Client::new(self.context, self.settings);
        if matches!(client, Err(Error::NeedsRefresh)) {
            self.ask_anonymously()?;
        }
        client
    }

    fn log_in(&mut self) -> Result<Client, Error> {
        // The plugin may open a browser, so it runs only if the server is there. Some gateways
        // answer anonymous requests with 404.
        match self.ask_anonymously() {
            Ok(()) | Err(Error::Status(404)) => {}
            Err(error) => return Err(error),
        }
        let (credential, duration) = PluginCommand::of(self.context, self.settings)?.run_timed()?;
        self.result.plugin = Some(PluginRun { duration, has_expiry: credential.expires.is_some() });
        Client::with_credential(self.context, self.settings, credential)
    }

    /// A refusal counts as an answer.
    fn ask_anonymously(&mut self) -> Result<(), Error> {
        let client = Client::anonymous(self.context, self.settings)?;
        match self.ask_version(&client) {
            Err(Error::Unauthorized | Error::Forbidden) => Ok(()),
            Err(Error::Status(404)) => is_api_server(&client),
            outcome => outcome,
        }
    }

    fn ask_version(&mut self, client: &Client) -> Result<(), Error> {
        let start = Instant::now();
        let answer = client.get_json::<Value>("/version");
        if matches!(answer, Ok(_) | Err(Error::Unauthorized | Error::Forbidden | Error::Status(_)))
        {
            self.result.latency = Some(start.elapsed());
        }
        self.result.version = answer?["gitVersion"].as_str().map(Into::into);
        Ok(())
    }

    fn try_credential(&self, client: &Client) -> Result<(), Error> {
        match client.post::<Value>(REVIEWS, REVIEW) {
            Ok(review) => match review["status"]["userInfo"]["username"].as_str() {
                Some("system:anonymous") => return Err(Error::Unauthorized),
                Some(_) => return Ok(()),
                None => {}
            },
            Err(Error::Forbidden | Error::Status(_) | Error::InvalidResponse(_)) => {}
            Err(error) => return Err(error),
        }
        // Kubernetes before 1.28 has no SelfSubjectReview. `/api` is open to every authenticated
        // user and to nobody else; where it is forbidden, kubectl cannot work either.
        client.get_json::<Value>("/api").map(drop)
    }
}

/// For a server that has no `/version`.
fn is_api_server(anonymous: &Client) -> Result<(), Error> {
    match anonymous.get_json::<Value>("/api") {
        Ok(_) | Err(Error::Unauthorized | Error::Forbidden) => Ok(()),
        Err(error) => Err(error),
    }
}
