//! A server's name and address, and which other servers are on the same network.

use std::net::IpAddr;

use ipnet::IpNet;

use crate::cluster::Route;
use crate::kubeconfig::Context;

/// Top-level domains that no registry sells. All names under one of them belong to a single
/// network.
const PRIVATE_ENDINGS: [&str; 6] = ["corp", "home", "internal", "lan", "local", "test"];

#[derive(Clone, Debug, PartialEq)]
pub struct Endpoint {
    /// `None` if the entry gives an address.
    pub name: Option<String>,
    pub port: u16,
    pub route: Route,
}

impl Endpoint {
    pub fn of(context: &Context, route: Route) -> Self {
        let url = context.url();
        let name = url.as_ref().and_then(|url| url.domain());
        Self {
            name: name.map(|name| name.trim_end_matches('.').to_owned()),
            port: url.as_ref().and_then(|url| url.port_or_known_default()).unwrap_or_default(),
            route,
        }
    }

    pub fn is_this_machine(&self) -> bool {
        // A resolver that blocks a name answers 0.0.0.0, which k3d writes into its kubeconfigs.
        let is_own = |it: IpAddr| it.is_loopback() || it.is_unspecified() && self.name.is_none();
        self.address().is_some_and(is_own)
    }

    pub fn is_same_server(&self, other: &Self) -> bool {
        let is_same_host = match (&self.name, &other.name) {
            (Some(own), Some(others)) => own == others,
            _ => self.address().is_some() && self.address() == other.address(),
        };
        is_same_host && self.port == other.port
    }

    /// Whether an answer from this server shows that the network of `other` is reachable.
    pub fn shares_network_with(&self, other: &Self) -> bool {
        let Some(own) = self.address().filter(|address| is_remote(*address)) else { return false };
        let shares_domain = self.domain().is_some() && self.domain() == other.domain();
        match other.route {
            Route::Proxied => false,
            Route::Unknown => shares_domain,
            Route::Direct(others) => {
                let others = others.to_canonical();
                // A provider's domain holds public servers, and private ones that need a VPN.
                let is_same_side = is_remote(others) && is_private(own) == is_private(others);
                is_same_side && (shares_domain || range(own).contains(&others))
            }
        }
    }

    fn address(&self) -> Option<IpAddr> {
        match self.route {
            Route::Direct(address) => Some(address.to_canonical()),
            Route::Unknown | Route::Proxied => None,
        }
    }

    /// The parent domain, unless that is one such as `com`.
    fn domain(&self) -> Option<&str> {
        let (_, parent) = self.name.as_ref()?.split_once('.')?;
        (parent.contains('.') || PRIVATE_ENDINGS.contains(&parent)).then_some(parent)
    }
}

fn is_remote(address: IpAddr) -> bool {
    !address.is_loopback() && !address.is_unspecified()
}

fn is_private(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => {
            // 100.64.0.0/10, which Tailscale uses.
            let is_shared = matches!(address.octets(), [100, 64..128, ..]);
            address.is_private() || address.is_link_local() || is_shared
        }
        IpAddr::V6(address) => address.is_unique_local() || address.is_unicast_link_local(),
    }
}

/// The network around an address. It is narrow, since a home network, minikube and a VPN often
/// share 10.0.0.0/8 or 192.168.0.0/16.
fn range(address: IpAddr) -> IpNet {
    match address {
        _ if !is_private(address) => address.into(),
        IpAddr::V4(_) => IpNet::new_assert(address, 24),
        IpAddr::V6(_) => IpNet::new_assert(address, 64),
    }
}

#[cfg(test)]
impl Endpoint {
    /// `name=address`, either alone, or `name=proxy`.
    pub fn written(text: &str) -> Self {
        let (name, address) = text.split_once('=').unwrap_or((text, text));
        let route = match address.parse() {
            Ok(address) => Route::Direct(address),
            Err(_) if address == "proxy" => Route::Proxied,
            Err(_) => Route::Unknown,
        };
        Self { name: name.parse::<IpAddr>().is_err().then(|| name.into()), port: 443, route }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn which_servers_share_a_network() {
        let shares_network =
            |own, other| Endpoint::written(own).shares_network_with(&Endpoint::written(other));
        let neighbours = [
            ("a.corp.example=10.1.0.1", "b.corp.example"),
            ("a.corp.example=10.1.0.1", "b.corp.example=10.2.0.1"),
            ("a.cloud.example=192.0.2.1", "b.cloud.example=198.51.100.1"),
            ("a.internal=10.1.0.1", "b.internal"),
            ("a.corp.example=10.1.0.1", "10.1.0.200"),
            ("100.64.0.1", "::ffff:100.64.0.2"),
            ("fd00::1", "fd00::2"),
            ("192.0.2.1", "192.0.2.1"),
        ];
        for (own, other) in neighbours {
            assert!(shares_network(own, other), "{own} {other}");
        }
        let strangers = [
            ("127.0.0.1", "10.1.0.1"),
            ("127.0.0.1", "127.0.0.2"),
            ("kind.corp.example=127.0.0.1", "b.corp.example"),
            ("a.corp.example=10.1.0.1", "tunnel.corp.example=127.0.0.1"),
            ("a.cloud.example=192.0.2.1", "blocked.cloud.example=0.0.0.0"),
            ("a.cloud.example=192.0.2.1", "b.cloud.example=10.1.0.1"),
            ("a.corp.example=10.1.0.1", "a.vpn.corp.example"),
            ("a.corp.example=proxy", "b.corp.example"),
            ("a.corp.example=10.1.0.1", "b.corp.example=proxy"),
            ("a.com=192.0.2.1", "b.com"),
            ("a=10.1.0.1", "b"),
            ("192.168.49.2", "192.168.1.10"),
            ("192.0.2.1", "192.0.2.2"),
            ("fd00::1", "fd00:1::1"),
        ];
        for (own, other) in strangers {
            assert!(!shares_network(own, other), "{own} {other}");
        }
    }

    #[test]
    fn which_endpoints_are_this_machine() {
        for own in ["127.0.0.1", "::1", "::ffff:127.0.0.2", "0.0.0.0", "localhost=::1"] {
            assert!(Endpoint::written(own).is_this_machine(), "{own}");
        }
        for other in ["192.168.49.2", "blocked.example=0.0.0.0", "localhost=proxy", "localhost"] {
            assert!(!Endpoint::written(other).is_this_machine(), "{other}");
        }
    }
}
