//! TCP to whichever of a host's addresses answers. hyper's connector reports only one address's
//! failure, and `prune` must know them all.

use std::net::SocketAddr;
use std::time::Duration;

use hyper_util::client::legacy::connect::HttpConnector;
use tokio::net::TcpStream;
use tokio::task::JoinSet;
use tokio::time::timeout;
use tower_service::Service;

use super::failure;
use crate::cluster::error::{Error, NetworkFailure};

/// How long an address has before the next is tried beside it.
const HEAD_START: Duration = Duration::from_millis(300);
const KEEP_ALIVE: Duration = Duration::from_secs(30);

pub async fn dial(addresses: Vec<SocketAddr>, limit: Duration) -> Result<TcpStream, Error> {
    let mut waiting = addresses.into_iter();
    let mut attempts = JoinSet::new();
    let mut failures = Vec::new();
    loop {
        if let Some(address) = waiting.next() {
            attempts.spawn(connect(address, limit));
        }
        match timeout(HEAD_START, attempts.join_next()).await {
            Ok(Some(Ok(Ok(socket)))) => return Ok(socket),
            Ok(Some(Ok(Err(failure)))) => failures.push(failure),
            Ok(Some(Err(lost))) => return Err(Error::Local(lost.to_string())),
            Ok(None) => return Err(least_conclusive(failures)),
            Err(_still_trying) => {}
        }
    }
}

struct Failure {
    error: Error,
    /// True for an IPv6 address on a machine without IPv6. The other addresses then decide.
    is_unusable_address: bool,
}

async fn connect(address: SocketAddr, limit: Duration) -> Result<TcpStream, Failure> {
    let mut connector = HttpConnector::new();
    connector.set_nodelay(true);
    connector.set_keepalive(Some(KEEP_ALIVE));
    connector.set_keepalive_interval(Some(KEEP_ALIVE));
    connector.set_connect_timeout(Some(limit));
    let uri = format!("http://{address}").parse();
    let uri =
        uri.map_err(|error| Failure { error: Error::invalid(error), is_unusable_address: true })?;
    match connector.call(uri).await {
        Ok(socket) => Ok(socket.into_inner()),
        Err(error) => Err(Failure {
            error: failure::classify(&error),
            is_unusable_address: address.is_ipv6() && failure::is_unroutable(&error),
        }),
    }
}

/// The failure that is the weakest evidence of the server being gone.
fn least_conclusive(failures: Vec<Failure>) -> Error {
    let doubt = |failure: &Failure| match failure.error {
        _ if failure.is_unusable_address => 0,
        Error::NoAnswer(NetworkFailure::Refused) => 1,
        Error::NoAnswer(_) => 2,
        _ => 3,
    };
    let chosen = failures.into_iter().max_by_key(doubt);
    chosen.map_or(Error::Resolver("it gave no address"), |failure| failure.error)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_host_has_refused_only_if_every_usable_address_has() {
        let failed = |error: &Error| Failure { error: error.clone(), is_unusable_address: false };
        let local = Error::Local("too many open files".into());
        let no_ipv6 = || Failure { error: local.clone(), is_unusable_address: true };
        let refused = Error::from(NetworkFailure::Refused);
        let timed_out = Error::from(NetworkFailure::TimedOut);
        assert_eq!(least_conclusive(vec![failed(&refused), no_ipv6()]), refused);
        assert_eq!(least_conclusive(vec![failed(&timed_out), failed(&refused)]), timed_out);
        assert_eq!(least_conclusive(vec![failed(&local), failed(&timed_out)]), local);
        assert_eq!(least_conclusive(vec![no_ipv6()]), local);
    }
}
