//! Which proxy a request takes, by Go's rules.

use std::net::IpAddr;

use hyper::header::HeaderValue;
use ipnet::IpNet;
use percent_encoding::percent_decode_str;
use url::{Host, Url};

use crate::cluster::error::Error;
use crate::kubeconfig::encode_base64;

const SOCKS_PORT: u16 = 1080;

/// It has no `Debug`: the URL may hold a password.
pub struct Proxy {
    pub(super) url: Url,
}

pub struct BasicAuth {
    pub name: String,
    pub password: String,
}

impl BasicAuth {
    pub fn in_url(url: &Url) -> Option<Self> {
        let decode = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let has_credentials = !url.username().is_empty() || url.password().is_some();
        has_credentials.then(|| Self {
            name: decode(url.username()),
            password: decode(url.password().unwrap_or_default()),
        })
    }

    /// As the value of a header.
    pub fn basic(&self) -> String {
        format!("Basic {}", encode_base64(format!("{}:{}", self.name, self.password).as_bytes()))
    }
}

impl Proxy {
    /// `own` is the cluster's `proxy-url`, to which `NO_PROXY` does not apply.
    pub fn choose(
        own: &str,
        server: &Url,
        variable: impl Fn(&str) -> Option<String>,
    ) -> Result<Option<Self>, Error> {
        if !own.is_empty() {
            return Self::of_entry(own).map(Some);
        }
        let in_either_case = |name: &str| variable(name).or_else(|| variable(&name.to_lowercase()));
        let name = if server.scheme() == "https" { "HTTPS_PROXY" } else { "HTTP_PROXY" };
        let Some(text) = in_either_case(name) else { return Ok(None) };
        if bypasses_proxy(server, &in_either_case("NO_PROXY").unwrap_or_default()) {
            return Ok(None);
        }
        let url = if text.contains("://") { text } else { format!("http://{text}") };
        match Self::parse(&url, &["http", "https", "socks5", "socks5h"]) {
            Some(proxy) => Ok(Some(proxy)),
            None => Err(Error::Proxy(format!("{name} is not an http, https or socks5 URL"))),
        }
    }

    pub fn of_entry(url: &str) -> Result<Self, Error> {
        Self::parse(url, &["http", "https", "socks5"])
            .ok_or(Error::invalid("its proxy-url is not an http, https or socks5 URL"))
    }

    fn parse(url: &str, schemes: &[&str]) -> Option<Self> {
        let mut url = Url::parse(url).ok()?;
        if !url.has_host() || !schemes.contains(&url.scheme()) {
            return None;
        }
        if url.port_or_known_default().is_none() {
            url.set_port(Some(SOCKS_PORT)).ok()?;
        }
        Some(Self { url })
    }

    pub(super) fn is_socks(&self) -> bool {
        self.url.scheme().starts_with("socks")
    }

    pub(super) fn credentials(&self) -> Option<BasicAuth> {
        BasicAuth::in_url(&self.url)
    }

    pub(super) fn authorization(&self) -> Option<HeaderValue> {
        self.credentials()?.basic().try_into().ok()
    }
}

fn bypasses_proxy(server: &Url, rules: &str) -> bool {
    let port = server.port_or_known_default().unwrap_or_default().to_string();
    let name = server.domain().unwrap_or_default();
    let address = match server.host() {
        Some(Host::Ipv4(address)) => Some(IpAddr::V4(address)),
        Some(Host::Ipv6(address)) => Some(address.to_canonical()),
        _ => None,
    };
    let covers = |rule: &str| {
        let rule = rule.trim().to_lowercase();
        if let Ok(range) = rule.parse::<IpNet>() {
            return address.is_some_and(|address| range.contains(&address));
        }
        let (host, only_port) = split_port(&rule);
        let is_same_host = match address {
            Some(address) => host.parse().is_ok_and(|own: IpAddr| own.to_canonical() == address),
            None => is_in_domain(name, host),
        };
        rule == "*" || is_same_host && (only_port.is_empty() || only_port == port)
    };
    name == "localhost"
        || address.is_some_and(|it| it.is_loopback())
        || rules.split(',').any(covers)
}

/// The port is empty if there is none. Brackets count only before a port.
fn split_port(rule: &str) -> (&str, &str) {
    let bracketed = rule.strip_prefix('[').and_then(|rest| rest.split_once("]:"));
    let plain = rule.split_once(':').filter(|(_, port)| !port.contains(':'));
    bracketed.or(plain).unwrap_or((rule, ""))
}

/// `a.example` covers itself and the names below; `.a.example` and `*.a.example` only those below.
fn is_in_domain(name: &str, domain: &str) -> bool {
    match domain.strip_prefix("*.").or(domain.strip_prefix('.')) {
        Some(parent) => name.ends_with(&format!(".{parent}")),
        None => !domain.is_empty() && (name == domain || name.ends_with(&format!(".{domain}"))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_direct(own: &str, exceptions: &str, host: &str) -> bool {
        let variable = |name: &str| match name {
            "https_proxy" => Some("proxy:3128".into()),
            "NO_PROXY" => Some(exceptions.into()),
            _ => None,
        };
        let server = Url::parse(&format!("https://{host}")).unwrap();
        Proxy::choose(own, &server, variable).unwrap().is_none()
    }

    #[test]
    fn exceptions_follow_go() {
        let covered = [
            ("x, A.example", "a.example"),
            ("a.example", "x.a.example"),
            (".a.example", "x.a.example"),
            ("*.a.example", "x.a.example"),
            ("a.example:6443", "a.example:6443"),
            ("10.0.0.0/8", "10.1.2.3"),
            ("fd00::1", "[fd00::1]"),
            ("[fd00::1]:443", "[fd00::1]"),
            ("*", "10.1.2.3"),
            ("", "localhost"),
            ("", "[::ffff:127.0.0.1]"),
        ];
        for (exceptions, host) in covered {
            assert!(is_direct("", exceptions, host), "{exceptions} {host}");
            assert!(!is_direct("socks5://proxy", exceptions, host), "{exceptions} {host}");
        }
        let not_covered = [
            ("a.example", "xa.example"),
            ("*a.example", "a.example"),
            (".a.example", "a.example"),
            ("a.example:6443", "a.example"),
            ("10.0.0.0/8", "11.0.0.1"),
            ("[fd00::1]", "[fd00::1]"),
            (",", "a.example."),
        ];
        for (exceptions, host) in not_covered {
            assert!(!is_direct("", exceptions, host), "{exceptions} {host}");
        }
    }
}
