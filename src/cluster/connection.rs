//! Asynchronous requests as a context's user, with a credential that is renewed when needed.

use std::sync::Arc;
use std::time::Duration;

use hyper::body::{Bytes, Incoming};
use hyper::header::{AUTHORIZATION, HOST, HeaderName};
use hyper::{Request, Response, StatusCode};
use tokio::sync::Mutex;

use super::error::Error;
use super::identity::RequestAuth;
use super::inspect::validation_errors;
use super::plugin::ExecCredential;
use super::runtime::run_blocking;
use super::settings::Settings;
use super::transport::{Transport, Verifier};
use crate::kubeconfig::Context;

/// Pools its sockets, and keeps the credential fresh.
pub struct Connection {
    server: Arc<Server>,
    authenticated: Arc<Mutex<Option<Arc<Authenticated>>>>,
}

struct Server {
    context: Context,
    settings: Settings,
    verifier: Arc<Verifier>,
}

/// A credential and its socket pool. A socket keeps the client certificate that opened it, so a new
/// certificate needs a new pool.
struct Authenticated {
    identity: RequestAuth,
    transport: Transport,
}

impl Connection {
    /// Uses no network and runs no plugin yet.
    pub fn new(context: &Context, settings: &Settings) -> Result<Self, Error> {
        Ok(Self {
            server: Server::verified(context, settings)?.into(),
            authenticated: Arc::default(),
        })
    }

    /// Starts with a credential that the context's plugin has already given.
    pub fn with_credential(
        context: &Context,
        settings: &Settings,
        credential: ExecCredential,
    ) -> Result<Self, Error> {
        let server = Server::verified(context, settings)?;
        Self::with_identity(server, RequestAuth::from_credential(context, credential)?)
    }

    pub(super) fn anonymous(context: &Context, settings: &Settings) -> Result<Self, Error> {
        Self::with_identity(Server::verified(context, settings)?, RequestAuth::default())
    }

    fn with_identity(server: Server, identity: RequestAuth) -> Result<Self, Error> {
        let authenticated = server.authenticated(identity, None)?;
        Ok(Self { server: server.into(), authenticated: Arc::new(Mutex::new(Some(authenticated))) })
    }

    /// Sends a request whose URI is a path and query. An HTTP error status is returned as a response.
    pub async fn send(&self, request: Request<Bytes>) -> Result<Response<Incoming>, Error> {
        self.send_within(request, None).await
    }

    /// `head_timeout` limits the wait for the response's headers.
    pub(super) async fn send_within(
        &self,
        request: Request<Bytes>,
        head_timeout: Option<Duration>,
    ) -> Result<Response<Incoming>, Error> {
        let authenticated = self.authenticated(None).await?;
        let response = authenticated.send(request.clone(), head_timeout).await?;
        if response.status() != StatusCode::UNAUTHORIZED || !authenticated.identity.can_change() {
            return Ok(response);
        }
        let renewed = self.authenticated(Some(&authenticated)).await?;
        if renewed.identity.is_same_as(&authenticated.identity) {
            return Ok(response);
        }
        renewed.send(request, head_timeout).await
    }

    /// Gets the credential now, and says whether there is one.
    pub(super) async fn has_credential(&self) -> Result<bool, Error> {
        Ok(!self.authenticated(None).await?.identity.is_anonymous())
    }

    /// The current credential and its transport. However many requests wait, the plugin runs once.
    async fn authenticated(
        &self,
        rejected: Option<&Arc<Authenticated>>,
    ) -> Result<Arc<Authenticated>, Error> {
        let mut current = self.authenticated.clone().lock_owned().await;
        if let Some(authenticated) = &*current {
            let is_rejected = rejected.is_some_and(|rejected| Arc::ptr_eq(rejected, authenticated));
            if !is_rejected && !authenticated.identity.is_stale() {
                return Ok(authenticated.clone());
            }
        }
        let server = self.server.clone();
        let runs_plugin = super::plugin::is_needed(&server.context);
        // The closure owns the lock, so that a cancelled request cannot start a second run.
        let mut renew = move || {
            let identity = RequestAuth::of(&server.context, &server.settings)?;
            let authenticated = server.authenticated(identity, current.as_deref())?;
            Ok(current.insert(authenticated).clone())
        };
        if runs_plugin { run_blocking(renew).await } else { renew() }
    }
}

impl Server {
    fn verified(context: &Context, settings: &Settings) -> Result<Self, Error> {
        if let Some(error) = validation_errors(context).into_iter().next() {
            return Err(Error::Invalid(error));
        }
        let verifier = Verifier::of(context)?.into();
        Ok(Self { context: context.clone(), settings: settings.clone(), verifier })
    }

    fn authenticated(
        &self,
        identity: RequestAuth,
        old: Option<&Authenticated>,
    ) -> Result<Arc<Authenticated>, Error> {
        let transport = match old {
            Some(old) if old.identity.key_pair == identity.key_pair => old.transport.clone(),
            _ => {
                let key_pair = identity.key_pair.as_ref();
                Transport::new(&self.context, &self.settings, self.verifier.clone(), key_pair)?
            }
        };
        Ok(Arc::new(Authenticated { identity, transport }))
    }
}

impl Authenticated {
    async fn send(
        &self,
        mut request: Request<Bytes>,
        head_timeout: Option<Duration>,
    ) -> Result<Response<Incoming>, Error> {
        let headers = request.headers_mut();
        headers.remove(AUTHORIZATION);
        headers.remove(HOST);
        let is_impersonation = |name: &HeaderName| name.as_str().starts_with("impersonate-");
        // As with `kubectl --as`, a request's own impersonation replaces the context's.
        let has_own = headers.keys().any(is_impersonation);
        for (name, value) in &self.identity.headers {
            if !(has_own && is_impersonation(name)) {
                headers.append(name, value.clone());
            }
        }
        self.transport.send(request, head_timeout).await
    }
}
