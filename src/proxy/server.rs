//! Accepting requests, and doing with each what the policy's verdict says.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use http_body_util::{BodyExt, Either, Full, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::header::{ACCEPT, ACCEPT_ENCODING, HeaderValue};
use hyper::http::request::Parts;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::upgrade::OnUpgrade;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use serde_json::Value;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::oneshot;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;

use super::confirm::{Client, Confirmations, Declined, Question};
use super::keys::Keys;
use super::policy::{Condition, Refusal, Verdict, headers, helm, judge, request, reviews};
use super::upstream::Upstream;
use super::{lifetime, status};
use crate::cluster::{Error, runtime};
use crate::guard::Policy;

const HANDSHAKE_LIMIT: Duration = Duration::from_secs(30);
/// Longer than Go keeps an idle socket, so that the client is the one to close it.
const IDLE_LIMIT: Duration = Duration::from_secs(120);
const PAUSE_WITHOUT_DESCRIPTORS: Duration = Duration::from_millis(100);
/// Above the API server's own limit, so that the server is the one to refuse a large object.
const MAX_BODY: usize = 32 << 20;
const MAX_DESCRIPTION: usize = 200;
const JSON: HeaderValue = HeaderValue::from_static("application/json");

type Answer = Response<Either<Incoming, Full<Bytes>>>;

pub struct Server {
    /// The ID in the `ProxyHandle` of each copy that leads here.
    pub id: String,
    pub keys: Keys,
    pub policy: Policy,
    pub upstream: Upstream,
    pub confirmations: Confirmations,
}

impl Server {
    /// Returns only if it cannot start.
    pub fn serve(self, listener: std::net::TcpListener) -> Result<Infallible> {
        let acceptor = TlsAcceptor::from(Arc::new(self.keys.server_config()?));
        let server = Arc::new(self);
        listener.set_nonblocking(true)?;
        runtime()?.block_on(async {
            let listener = TcpListener::from_std(listener)?;
            let port = listener.local_addr()?.port();
            loop {
                match listener.accept().await {
                    Ok((socket, peer)) => {
                        let client = Arc::new(Client::new(peer.port(), port));
                        tokio::spawn(server.clone().serve_client(acceptor.clone(), socket, client));
                    }
                    Err(_) => sleep(PAUSE_WITHOUT_DESCRIPTORS).await,
                }
            }
        })
    }

    /// Ignores errors of the socket, which the client sees and reports.
    async fn serve_client(
        self: Arc<Self>,
        acceptor: TlsAcceptor,
        socket: TcpStream,
        client: Arc<Client>,
    ) {
        let _ = socket.set_nodelay(true);
        let Ok(Ok(stream)) = timeout(HANDSHAKE_LIMIT, acceptor.accept(socket)).await else {
            return;
        };
        let service = service_fn(|request| async {
            let answer = self.answer(request, &client).await.unwrap_or_else(|error| {
                status::failed(&error, &self.upstream.name(), self.policy.writes).map(Either::Right)
            });
            Ok::<_, Infallible>(answer)
        });
        let mut server = http1::Builder::new();
        server.timer(TokioTimer::new()).header_read_timeout(IDLE_LIMIT);
        let _ = server.serve_connection(TokioIo::new(stream), service).with_upgrades().await;
    }

    async fn answer(
        self: &Arc<Self>,
        request: Request<Incoming>,
        client: &Arc<Client>,
    ) -> Result<Answer, Error> {
        let (mut head, body) = request.into_parts();
        if !headers::has_token(&head.headers, &self.keys.token) {
            return Ok(status::without_token().map(Either::Right));
        }
        // Read before any refusal: a client that is cut off while it writes prints no message.
        let Ok(body) = Limited::new(body, MAX_BODY).collect().await.map(|body| body.to_bytes())
        else {
            return Ok(self.refuse(&head, status::why_refused(Refusal::Ambiguous)));
        };
        let mut verdict = judge(&self.policy, &head, &body);
        loop {
            verdict = match verdict {
                Verdict::Pass => return self.pass(head, body).await,
                Verdict::Refuse(refusal) => {
                    return Ok(self.refuse(&head, status::why_refused(refusal)));
                }
                Verdict::PassWithQuery(query) => {
                    let uri = format!("{}?{query}", head.uri.path()).parse();
                    head.uri = uri.map_err(|_| Error::Invalid("the query is too long".into()))?;
                    Verdict::Pass
                }
                Verdict::PassIf(condition, _) if self.holds(&condition).await? => Verdict::Pass,
                Verdict::PassIf(_, otherwise) => *otherwise,
                Verdict::Ask => match self.confirm(&head, &body, client).await {
                    Ok(()) => Verdict::Pass,
                    Err(declined) => return Ok(self.refuse(&head, status::why_declined(declined))),
                },
            };
        }
    }

    fn refuse(&self, head: &Parts, reason: status::Reason) -> Answer {
        let path = head.uri.path();
        let subject =
            request::parse(path).map_or_else(|| path.into(), |subject| subject.to_string());
        let request: String =
            format!("{} {subject}", head.method).chars().take(MAX_DESCRIPTION).collect();
        self.upstream.note_refusal(&request);
        status::refused(&reason, &request, &self.upstream.name()).map(Either::Right)
    }

    /// Waits on another thread for the user's answer. Dropping the future ends the question.
    async fn confirm(
        self: &Arc<Self>,
        head: &Parts,
        body: &[u8],
        client: &Arc<Client>,
    ) -> Result<(), Declined> {
        let question = Question::about(&self.upstream.name(), head, body);
        let (server, client) = (self.clone(), client.clone());
        let (sender, receiver) = oneshot::channel();
        let _ = std::thread::Builder::new().spawn(move || {
            let owners = lifetime::owners(server.upstream.root(), &server.id);
            let is_wanted = || !sender.is_closed();
            let answer = server.confirmations.confirm(&client, &owners, &question, is_wanted);
            let _ = sender.send(answer);
        });
        receiver.await.unwrap_or(Err(Declined::NotInForeground))
    }

    /// A condition that this user may not look up does not hold.
    async fn holds(&self, condition: &Condition) -> Result<bool, Error> {
        let path = match condition {
            Condition::IsNotAggregated(name) => {
                format!("/apis/apiregistration.k8s.io/v1/apiservices/{name}")
            }
            Condition::IsHelmRelease { namespace, name } => {
                helm::list_if_no_release(namespace, name)
            }
        };
        let Ok(request) = Request::get(path).body(Bytes::new()) else { return Ok(false) };
        let (_, found) = self.ask_for_json(request).await?;
        Ok(match condition {
            Condition::IsNotAggregated(_) => {
                found["kind"] == "APIService" && found["spec"]["service"].is_null()
            }
            Condition::IsHelmRelease { .. } => {
                found["kind"] == "SecretList" && found["items"][0].is_null()
            }
        })
    }

    /// Sends the request to the cluster. The answer streams back at the client's pace.
    async fn pass(&self, mut head: Parts, body: Bytes) -> Result<Answer, Error> {
        let mut request = Request::new(body);
        *request.headers_mut() = headers::for_the_cluster(&head.headers);
        *request.method_mut() = head.method;
        *request.uri_mut() = head.uri;
        let path = request.uri().path();
        if self.policy.is_read_only() && path == reviews::ACCESS_REVIEWS {
            let reason = format!("kbs: {} is read-only here", self.upstream.name());
            if let Some(denial) = reviews::denial(&self.policy, request.body(), &reason) {
                return Ok(status::json(StatusCode::CREATED, &denial).map(Either::Right));
            }
        } else if self.policy.is_read_only() && path == reviews::RULES_REVIEWS {
            let (code, mut review) = self.ask_for_json(request).await?;
            reviews::narrow_rules(&self.policy, &mut review);
            return Ok(status::json(code, &review).map(Either::Right));
        }
        let (mut from_cluster, body) = self.upstream.connection().send(request).await?.into_parts();
        if let Some(upgrades) = head.extensions.remove().zip(from_cluster.extensions.remove()) {
            tokio::spawn(relay(upgrades));
        }
        let mut answer = Response::new(Either::Left(body));
        *answer.status_mut() = from_cluster.status;
        *answer.headers_mut() = headers::for_the_client(&from_cluster.headers);
        Ok(answer)
    }

    /// The value is null if the answer is not JSON.
    async fn ask_for_json(
        &self,
        mut request: Request<Bytes>,
    ) -> Result<(StatusCode, Value), Error> {
        request.headers_mut().insert(ACCEPT, JSON);
        request.headers_mut().remove(ACCEPT_ENCODING);
        let (head, body) = self.upstream.connection().send(request).await?.into_parts();
        let body =
            Limited::new(body, MAX_BODY).collect().await.map_err(|_| Error::not_kubernetes())?;
        Ok((head.status, serde_json::from_slice(&body.to_bytes()).unwrap_or_default()))
    }
}

/// Copies bytes both ways between two connections that have switched protocols.
async fn relay((client, cluster): (OnUpgrade, OnUpgrade)) {
    if let (Ok(client), Ok(cluster)) = (client.await, cluster.await) {
        let _ =
            tokio::io::copy_bidirectional(&mut TokioIo::new(client), &mut TokioIo::new(cluster))
                .await;
    }
}
