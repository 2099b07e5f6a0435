//! Accepting requests, and passing on those that the rules let through.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use http_body_util::{BodyExt, Either, Full, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::http::request::Parts;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;

use super::keys::Keys;
use super::policy::rules::Refusal;
use super::policy::{headers, request};
use super::status;
use crate::cluster::{Connection, Error, runtime};
use crate::guard::Rules;

const HANDSHAKE_LIMIT: Duration = Duration::from_secs(30);
/// Longer than Go keeps an idle socket, so that the client is the one to close it.
const IDLE_LIMIT: Duration = Duration::from_secs(120);
const PAUSE_WITHOUT_DESCRIPTORS: Duration = Duration::from_millis(100);
/// The API server's own limit.
const MAX_BODY: usize = 3 << 20;
const MAX_DESCRIPTION: usize = 200;

type Answer = Response<Either<Incoming, Full<Bytes>>>;

/// What the proxy needs from whoever runs it.
pub trait Backend: Send + Sync + 'static {
    /// The way to the cluster, with the credential as it is now.
    fn connection(&self) -> Arc<Connection>;
    /// The entry's name, as one would type it.
    fn name(&self) -> String;
    /// Gets a method and a resource, never a query or a body.
    fn note_refusal(&self, request: &str);
}

pub struct Proxy<B> {
    pub keys: Keys,
    pub rules: Rules,
    pub backend: B,
}

impl<B: Backend> Proxy<B> {
    /// Returns only if it cannot start.
    pub fn serve(self, listener: std::net::TcpListener) -> Result<Infallible, Error> {
        let config = self.keys.server_config().map_err(Error::invalid)?;
        let acceptor = TlsAcceptor::from(Arc::new(config));
        let proxy = Arc::new(self);
        listener.set_nonblocking(true).map_err(|error| Error::local(&error))?;
        runtime()?.block_on(async {
            let listener = TcpListener::from_std(listener).map_err(|error| Error::local(&error))?;
            loop {
                match listener.accept().await {
                    Ok((socket, _)) => {
                        tokio::spawn(proxy.clone().converse(acceptor.clone(), socket));
                    }
                    Err(_) => sleep(PAUSE_WITHOUT_DESCRIPTORS).await,
                }
            }
        })
    }

    /// A socket that fails is its client's to report.
    async fn converse(self: Arc<Self>, acceptor: TlsAcceptor, socket: TcpStream) {
        let _ = socket.set_nodelay(true);
        let Ok(Ok(stream)) = timeout(HANDSHAKE_LIMIT, acceptor.accept(socket)).await else {
            return;
        };
        let service =
            service_fn(|request| async { Ok::<_, Infallible>(self.answer(request).await) });
        let mut server = http1::Builder::new();
        server.timer(TokioTimer::new()).header_read_timeout(IDLE_LIMIT);
        let _ = server.serve_connection(TokioIo::new(stream), service).await;
    }

    async fn answer(&self, request: Request<Incoming>) -> Answer {
        let (head, body) = request.into_parts();
        if !headers::has_token(&head.headers, &self.keys.token) {
            return status::without_token().map(Either::Right);
        }
        // Read before any refusal: a client that is cut off while it writes prints no message.
        let body = Limited::new(body, MAX_BODY).collect().await.ok().map(|body| body.to_bytes());
        let plain_body = body.filter(|body| body.is_empty() || head.method == Method::POST);
        match self.rules.judge(&head).and(plain_body.ok_or(Refusal::NotPlain)) {
            Ok(body) => self.forward(head, body).await.unwrap_or_else(|error| {
                status::failed(&error, &self.backend.name()).map(Either::Right)
            }),
            Err(refusal) => {
                let request = describe(&head);
                self.backend.note_refusal(&request);
                status::refused(refusal, &request, &self.backend.name()).map(Either::Right)
            }
        }
    }

    /// The answer's body is passed on frame by frame, at the client's pace.
    async fn forward(&self, head: Parts, body: Bytes) -> Result<Answer, Error> {
        let mut request = Request::new(body);
        *request.headers_mut() = headers::for_the_cluster(&head.headers);
        *request.method_mut() = head.method;
        *request.uri_mut() = head.uri;
        let (head, body) = self.backend.connection().send(request).await?.into_parts();
        let mut answer = Response::new(Either::Left(body));
        *answer.status_mut() = head.status;
        *answer.headers_mut() = headers::for_the_client(&head.headers);
        Ok(answer)
    }
}

fn describe(head: &Parts) -> String {
    let path = head.uri.path();
    let subject = request::parse(path).map_or_else(|| path.into(), |subject| subject.to_string());
    format!("{} {subject}", head.method).chars().take(MAX_DESCRIPTION).collect()
}
