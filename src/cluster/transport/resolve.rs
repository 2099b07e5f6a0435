//! Host names, through the system's resolver.

use std::net::{IpAddr, SocketAddr};
use std::pin::pin;
use std::time::Duration;

use dns_lookup::{LookupError, LookupErrorKind};
use nix::errno::Errno;
use tokio::sync::Semaphore;
use tokio::time::timeout;
use url::{Host, Url};

use crate::cluster::error::{Error, NetworkFailure};
use crate::cluster::runtime::run_blocking;

/// A name takes two queries, and dnsmasq, as in most home routers, refuses more than 150 at once.
static LOOKUP_SLOTS: Semaphore = Semaphore::const_new(24);
/// A lookup that gets no answer gives up its slot after this long.
const LONGEST_HOLD: Duration = Duration::from_secs(1);

/// The wait for a slot is not part of the time limit.
pub async fn resolve(url: &Url, limit: Duration) -> Result<Vec<SocketAddr>, Error> {
    let addresses = match url.host() {
        Some(Host::Ipv4(address)) => vec![address.into()],
        Some(Host::Ipv6(address)) => vec![address.into()],
        Some(Host::Domain(name)) => match name.parse() {
            // The url crate parses an IPv4 address in a socks5 URL as a domain.
            Ok(address) => vec![address],
            Err(_) => look_up_in_slot(name.to_owned(), limit).await?,
        },
        None => return Err(Error::invalid("its URL has no host")),
    };
    let port = url.port_or_known_default().unwrap_or_default();
    Ok(addresses.into_iter().map(|address| SocketAddr::new(address, port)).collect())
}

async fn look_up_in_slot(name: String, limit: Duration) -> Result<Vec<IpAddr>, Error> {
    let slot = LOOKUP_SLOTS.acquire().await;
    let mut lookup = pin!(timeout(limit, run_blocking(move || look_up(&name))));
    let early = timeout(LONGEST_HOLD, &mut lookup).await;
    drop(slot);
    let outcome = match early {
        Ok(outcome) => outcome,
        Err(_) => lookup.await,
    };
    outcome.map_err(|_| Error::Resolver("no answer in time"))?
}

fn look_up(name: &str) -> Result<Vec<IpAddr>, Error> {
    Errno::clear();
    match dns_lookup::lookup_host(name) {
        Ok(addresses) => Ok(addresses.collect()),
        // When it has run out of file descriptors, glibc may report that the name does not exist.
        Err(error) => Err(Error::out_of_files().unwrap_or_else(|| classify(error))),
    }
}

fn classify(error: LookupError) -> Error {
    match error.kind() {
        LookupErrorKind::NoName | LookupErrorKind::NoData => NetworkFailure::NoSuchHost.into(),
        LookupErrorKind::System | LookupErrorKind::Memory => Error::local(&error.into()),
        _ => Error::Resolver("it cannot look the name up now"),
    }
}
