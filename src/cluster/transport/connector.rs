//! Opens a socket to the server: directly or through a proxy, then TLS.

use std::net::IpAddr;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll};
use std::time::Duration;

use hyper::Uri;
use hyper_util::client::legacy::connect::proxy::{SocksV5, Tunnel};
use hyper_util::rt::TokioIo;
use tower_service::Service;
use url::Url;

use super::dial::dial;
use super::proxy::Proxy;
use super::resolve::resolve;
use super::stream::{OpenSocket, Socket, Stream};
use super::tls::Tls;
use crate::cluster::error::{Error, NetworkFailure};

/// How a connection was attempted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Route {
    /// There was no address to try.
    Unknown,
    /// The first of the server's addresses.
    Direct(IpAddr),
    Proxied,
}

/// How to reach one server, and what the connections to it have shown.
pub struct Dialer {
    server: Url,
    proxy: Option<Proxy>,
    tls: Tls,
    timeout: Duration,
    address: OnceLock<IpAddr>,
    has_answered: Arc<AtomicBool>,
}

impl Dialer {
    pub fn new(server: Url, proxy: Option<Proxy>, tls: Tls, timeout: Duration) -> Self {
        Self { server, proxy, tls, timeout, address: OnceLock::new(), has_answered: Arc::default() }
    }

    pub fn has_answered(&self) -> bool {
        self.has_answered.load(Ordering::Relaxed)
    }

    pub fn route(&self) -> Route {
        match self.address.get() {
            _ if self.proxy.is_some() => Route::Proxied,
            Some(address) => Route::Direct(*address),
            None => Route::Unknown,
        }
    }

    /// The proxy, if requests are sent to it without a tunnel. That happens only for plain HTTP.
    pub fn forwarding_proxy(&self) -> Option<&Proxy> {
        self.proxy.as_ref().filter(|proxy| !proxy.is_socks() && self.server.scheme() == "http")
    }

    /// Attributes a failure to the proxy until the server has sent something.
    pub fn attribute(&self, error: Error) -> Error {
        match error {
            Error::Local(_) | Error::Invalid(_) | Error::Proxy(_) => error,
            Error::NoAnswer(failure) if self.has_answered() => Error::IncompleteResponse(failure),
            _ if self.proxy.is_some() && !self.has_answered() => Error::Proxy(error.to_string()),
            _ => error,
        }
    }

    async fn connect(&self, destination: Uri) -> Result<Stream, Error> {
        let first_hop = self.proxy.as_ref().map_or(&self.server, |proxy| &proxy.url);
        let addresses = resolve(first_hop, self.timeout).await?;
        if let Some(first) = addresses.first() {
            self.address.get_or_init(|| first.ip());
        }
        let tcp: Socket = Box::new(dial(addresses, self.timeout).await?);
        let handshakes = async {
            let socket = match &self.proxy {
                Some(proxy) => self.tunnel_through(proxy, tcp, destination).await?,
                None => tcp,
            };
            let watched = Box::new(Stream::noting_input(socket, self.has_answered.clone()));
            self.tls.secure_if_https(&self.server, watched).await
        };
        let socket = tokio::time::timeout(self.timeout, handshakes).await;
        let mut stream = Stream::new(socket.map_err(|_| NetworkFailure::TimedOut)??);
        stream.is_forwarded = self.forwarding_proxy().is_some();
        Ok(stream)
    }

    /// Turns a socket to the proxy into one that leads to the server.
    async fn tunnel_through(
        &self,
        proxy: &Proxy,
        tcp: Socket,
        destination: Uri,
    ) -> Result<Socket, Error> {
        // As in Go, an https proxy is verified with the cluster's settings.
        let socket = self.tls.secure_if_https(&proxy.url, tcp).await?;
        if self.forwarding_proxy().is_some() {
            return Ok(socket);
        }
        let passed = if proxy.is_socks() {
            // The proxy resolves the server's name, which may be known only behind it.
            let mut socks = SocksV5::new(Uri::default(), OpenSocket::from(socket));
            if let Some(credentials) = proxy.credentials() {
                socks = socks.with_auth(credentials.name, credentials.password);
            }
            socks.call(destination).await.map_err(|error| error.to_string())
        } else {
            let mut tunnel = Tunnel::new(Uri::default(), OpenSocket::from(socket));
            if let Some(authorization) = proxy.authorization() {
                tunnel = tunnel.with_auth(authorization);
            }
            tunnel.call(destination).await.map_err(|error| error.to_string())
        };
        passed.map(TokioIo::into_inner).map_err(Error::Proxy)
    }
}

/// A [`Dialer`] as a connector for hyper's pool.
#[derive(Clone)]
pub struct Connector(pub Arc<Dialer>);

impl Service<Uri> for Connector {
    type Response = TokioIo<Stream>;
    type Error = Error;
    type Future = Pin<Box<dyn Future<Output = Result<Self::Response, Error>> + Send>>;

    fn poll_ready(&mut self, _: &mut Context) -> Poll<Result<(), Error>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, destination: Uri) -> Self::Future {
        let dialer = self.0.clone();
        Box::pin(async move { dialer.connect(destination).await.map(TokioIo::new) })
    }
}
