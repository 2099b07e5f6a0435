//! Whether a cluster answers, and whether it accepts the credential.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde::Serialize;
use serde_json::Value;

use super::client::parse;
use super::identity::Identity;
use super::verify::Verifier;
use super::{Client, Error, Settings, plugin};
use crate::kubeconfig::Context;

const JSON: &str = "application/json";
const REVIEWS: &str = "/apis/authentication.k8s.io/v1/selfsubjectreviews";
const REVIEW: &str = r#"{"apiVersion":"authentication.k8s.io/v1","kind":"SelfSubjectReview"}"#;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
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

impl Status {
    pub fn is_trouble(self) -> bool {
        !matches!(self, Self::Ok | Self::Reachable | Self::Unchecked)
    }
}

/// How far a probe goes.
#[derive(Clone, Copy, PartialEq)]
pub enum Probe {
    /// Sends no credential.
    Server,
    /// Sends a credential that needs no plugin.
    Credential,
    Plugins,
}

pub struct Health {
    pub status: Status,
    pub version: Option<String>,
    pub latency: Option<Duration>,
    pub error: Option<Error>,
}

pub fn probe(context: &Context, settings: &Settings, depth: Probe) -> Health {
    let mut health =
        Health { status: Status::Reachable, version: None, latency: None, error: None };
    if let Err(error) = health.examine(context, settings, depth) {
        health.status = match error {
            Error::Invalid(_) | Error::Plugin(_) => Status::Invalid,
            Error::NeedsRefresh => Status::Expired,
            Error::NoAnswer(_) | Error::Proxy(_) | Error::Status(_) | Error::Garbled(_) => {
                Status::Unreachable
            }
            Error::Untrusted(_) => Status::Untrusted,
            Error::Unauthorized | Error::Forbidden => Status::Unauthorized,
        };
        health.error = Some(error);
    }
    health
}

/// Whether anything at all answers at the server's address. It needs none of the context's files,
/// trusts any certificate and sends no credential.
pub fn knock(context: &Context, settings: &Settings) -> Result<(), Error> {
    let verifier = Arc::new(Verifier::accepting_all());
    match Client::with(context, settings, Identity::default(), verifier)?.get("/version", JSON) {
        Err(error @ (Error::NoAnswer(_) | Error::Proxy(_) | Error::Invalid(_))) => Err(error),
        _ => Ok(()),
    }
}

impl Health {
    fn examine(
        &mut self,
        context: &Context,
        settings: &Settings,
        depth: Probe,
    ) -> Result<(), Error> {
        let has_plugin = plugin::is_needed(context);
        // No browser opens for a server that is away.
        if depth == Probe::Server || has_plugin {
            self.ask_version(&Client::anonymous(context, settings)?)?;
            if depth != Probe::Plugins {
                return Ok(());
            }
        }
        static PLUGIN_TURN: Mutex<()> = Mutex::new(());
        let turn = has_plugin.then(|| PLUGIN_TURN.lock());
        let client = Client::new(context, settings);
        drop(turn);
        let client = match client {
            Err(Error::NeedsRefresh) => {
                self.ask_version(&Client::anonymous(context, settings)?)?;
                return Err(Error::NeedsRefresh);
            }
            client => client?,
        };
        self.ask_version(&client)?;
        if !client.is_anonymous() && is_accepted(&client, context, settings)? {
            self.status = Status::Ok;
        }
        Ok(())
    }

    fn ask_version(&mut self, client: &Client) -> Result<(), Error> {
        let start = Instant::now();
        match client.get("/version", JSON) {
            Ok(body) => {
                self.version = parse::<Value>(&body)?["gitVersion"].as_str().map(Into::into)
            }
            Err(Error::Unauthorized | Error::Forbidden | Error::Status(404)) => {}
            Err(error) => return Err(error),
        }
        self.latency = Some(start.elapsed());
        Ok(())
    }
}

/// False if the server gives no way to tell.
fn is_accepted(client: &Client, context: &Context, settings: &Settings) -> Result<bool, Error> {
    match client.send(REVIEWS, JSON, Some(REVIEW)).and_then(|body| parse::<Value>(&body)) {
        Ok(review) => match review["status"]["userInfo"]["username"].as_str() {
            Some("system:anonymous") => return Err(Error::Unauthorized),
            Some(_) => return Ok(true),
            None => {}
        },
        Err(Error::Forbidden | Error::Status(_) | Error::Garbled(_)) => {}
        Err(error) => return Err(error),
    }
    // Before Kubernetes 1.28 there is no review. Discovery is for all who are known, and none else.
    match client.get("/api", JSON) {
        Ok(body) => parse::<Value>(&body).map(|_| true),
        Err(Error::Forbidden) => match Client::anonymous(context, settings)?.get("/api", JSON) {
            Err(Error::Unauthorized) => Ok(true),
            _ => Err(Error::Forbidden),
        },
        Err(Error::Status(404)) => Ok(false),
        Err(error) => Err(error),
    }
}
