//! Requests over a pool of sockets.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::header::{HeaderValue, PROXY_AUTHORIZATION, USER_AGENT};
use hyper::{Request, Response, Version};
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::capture_connection;
use hyper_util::rt::{TokioExecutor, TokioTimer};
use url::Url;

use super::connector::{Connector, Dialer, Route};
use super::failure;
use super::proxy::Proxy;
use super::tls::{KeyPair, Tls};
use super::verify::Verifier;
use crate::cluster::error::{Error, NetworkFailure};
use crate::cluster::settings::Settings;
use crate::kubeconfig::Context;

const MAX_ANSWER: usize = 64 << 20;
const AGENT: HeaderValue = HeaderValue::from_static(concat!("kbs/", env!("CARGO_PKG_VERSION")));

/// Clones share the pool.
#[derive(Clone)]
pub struct Transport {
    pool: Client<Connector, Full<Bytes>>,
    dialer: Arc<Dialer>,
    /// The server, with its path prefix.
    base: String,
}

impl Transport {
    pub fn new(
        context: &Context,
        settings: &Settings,
        verifier: Arc<Verifier>,
        key_pair: Option<&KeyPair>,
    ) -> Result<Self, Error> {
        let server = context.url().filter(|url| matches!(url.scheme(), "http" | "https"));
        let server = server.ok_or(Error::invalid("its server is not an http or https URL"))?;
        let variable = |name: &str| settings.variable(name);
        let proxy = Proxy::choose(context.cluster.body.text("proxy-url"), &server, variable)?;
        let tls = Tls::new(context, verifier, key_pair)?;
        let base = base(&server);
        let dialer = Arc::new(Dialer::new(server, proxy, tls, settings.timeout));
        let pool = Client::builder(TokioExecutor::new())
            .pool_timer(TokioTimer::new())
            .http1_allow_spaces_after_header_name_in_responses(true)
            .http1_allow_obsolete_multiline_headers_in_responses(true)
            .build(Connector(dialer.clone()));
        Ok(Self { pool, dialer, base })
    }

    /// Whether the server itself, not its proxy, has ever sent a byte.
    pub fn has_answered(&self) -> bool {
        self.dialer.has_answered()
    }

    pub fn route(&self) -> Route {
        self.dialer.route()
    }

    /// `limit` bounds the wait for the response's headers. It starts once there is a socket, so that
    /// a slow resolver is never mistaken for a server that does not answer.
    pub async fn send(
        &self,
        request: Request<Bytes>,
        limit: Option<Duration>,
    ) -> Result<Response<Incoming>, Error> {
        let mut request = self.address(request)?.map(Full::new);
        let mut socket = capture_connection(&mut request);
        let mut answer = pin!(self.pool.request(request));
        let mut time_is_up = pin!(async {
            socket.wait_for_connection_metadata().await;
            match limit {
                Some(limit) => tokio::time::sleep(limit).await,
                None => std::future::pending().await,
            }
        });
        let outcome = poll_fn(|task| match answer.as_mut().poll(task) {
            Poll::Ready(answer) => Poll::Ready(answer.map_err(|error| failure::classify(&error))),
            Poll::Pending => {
                time_is_up.as_mut().poll(task).map(|()| Err(NetworkFailure::TimedOut.into()))
            }
        });
        outcome.await.map_err(|error| self.dialer.attribute(error))
    }

    fn address(&self, mut request: Request<Bytes>) -> Result<Request<Bytes>, Error> {
        let path = request.uri().path_and_query().map_or("/", |path| path.as_str());
        if !path.starts_with('/') {
            return Err(Error::invalid("a request's path must start with '/'"));
        }
        *request.uri_mut() = format!("{}{path}", self.base).parse().map_err(Error::invalid)?;
        *request.version_mut() = Version::HTTP_11;
        request.headers_mut().entry(USER_AGENT).or_insert(AGENT);
        if let Some(credentials) = self.dialer.forwarding_proxy().and_then(Proxy::authorization) {
            request.headers_mut().insert(PROXY_AUTHORIZATION, credentials);
        }
        Ok(request)
    }
}

fn base(server: &Url) -> String {
    let parts = server.path().split('/').filter(|part| !part.is_empty());
    parts.fold(server.origin().ascii_serialization(), |base, part| base + "/" + part)
}

pub async fn read_body(body: Incoming, limit: Duration) -> Result<Vec<u8>, Error> {
    match tokio::time::timeout(limit, Limited::new(body, MAX_ANSWER).collect()).await {
        Ok(Ok(whole)) => Ok(whole.to_bytes().into()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => {
            Err(Error::InvalidResponse("the answer is too large".into()))
        }
        Ok(Err(_)) => Err(Error::InvalidResponse("the answer was cut off".into())),
        Err(_) => Err(Error::IncompleteResponse(NetworkFailure::TimedOut)),
    }
}
