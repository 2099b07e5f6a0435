//! The list of what passes. All else is refused.

use hyper::Method;
use hyper::http::request::Parts;

use super::headers;
use super::request::{self, Resource, Subject, TUNNELS};
use crate::guard::{Denied, Rules};

/// Those that a GET only reads. An extension's own may open a console, so none of them is here.
const READ_SUBRESOURCES: [&str; 7] =
    ["", "status", "scale", "log", "approval", "ephemeralcontainers", "resize"];
/// Questions about oneself, which are posted but never stored.
const SELF_REVIEWS: [(&str, &str); 3] = [
    ("authorization.k8s.io", "selfsubjectaccessreviews"),
    ("authorization.k8s.io", "selfsubjectrulesreviews"),
    ("authentication.k8s.io", "selfsubjectreviews"),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refusal {
    Write,
    Tunnel,
    Secret,
    Denied,
    Impersonation,
    NotListed,
    NotPlain,
}

impl Rules {
    pub fn judge(&self, request: &Parts) -> Result<(), Refusal> {
        let is_for_this_server = request.uri.authority().is_none();
        let subject = request::parse(request.uri.path()).filter(|_| is_for_this_server);
        match subject.ok_or(Refusal::NotPlain)? {
            Subject::Resource(resource) => self.judge_resource(&request.method, &resource)?,
            Subject::Page(_) if request.method != Method::GET => return Err(Refusal::Write),
            Subject::Page(parts) if !is_listed_page(&parts) => return Err(Refusal::NotListed),
            Subject::Page(_) => {}
        }
        if headers::asks_for_upgrade(&request.headers) {
            return Err(Refusal::Tunnel);
        }
        // With these headers merely dropped, `can-i --as` would answer for the wrong user.
        if headers::impersonates(&request.headers) {
            return Err(Refusal::Impersonation);
        }
        Ok(())
    }

    fn judge_resource(&self, method: &Method, found: &Resource) -> Result<(), Refusal> {
        let subresource = found.subresource.as_str();
        let is_secret = found.group.is_empty() && found.resource == "secrets";
        let is_read = method == Method::GET || method == Method::POST && is_self_review(found);
        if TUNNELS.contains(&subresource) {
            Err(Refusal::Tunnel)
        } else if !is_read {
            Err(Refusal::Write)
        } else if self.denied.iter().any(|denied| denied.covers(found)) {
            Err(Refusal::Denied)
        } else if is_secret && !self.allows_secrets {
            Err(Refusal::Secret)
        } else if READ_SUBRESOURCES.contains(&subresource) || found.is_metric() {
            Ok(())
        } else {
            Err(Refusal::NotListed)
        }
    }
}

fn is_self_review(found: &Resource) -> bool {
    let is_collection = found.namespace.is_empty() && found.name.is_empty();
    is_collection && SELF_REVIEWS.contains(&(&found.group, &found.resource))
}

fn is_listed_page(parts: &[String]) -> bool {
    let words: Vec<_> = parts.iter().map(String::as_str).collect();
    matches!(
        words.as_slice(),
        [] | ["api" | "apis", ..]
            | ["version"]
            | ["openapi", "v2"]
            | ["openapi", "v3", ..]
            | ["healthz" | "livez" | "readyz" | "metrics", ..]
    )
}

impl Denied {
    fn covers(&self, found: &Resource) -> bool {
        let has_subresource = self.subresource.is_empty() || self.subresource == found.subresource;
        self.group == found.group && self.resource == found.resource && has_subresource
    }
}

#[cfg(test)]
mod tests {
    use hyper::Request;

    use super::*;

    /// A method, a path and perhaps a header's name and value.
    fn judge(rules: &Rules, line: &str) -> Result<(), Refusal> {
        let words: Vec<_> = line.split(' ').collect();
        let mut request = Request::builder().method(words[0]).uri(words[1]);
        if let [name, value] = words[2..] {
            request = request.header(name, value);
        }
        rules.judge(&request.body(()).unwrap().into_parts().0)
    }

    #[test]
    fn reading_passes() {
        let lines = [
            "GET /version",
            "GET /apis/apps/v1",
            "GET /openapi/v3/apis/apps/v1?hash=A",
            "GET /readyz/etcd",
            "GET /api/v1/pods?watch=true",
            "GET /api/v1/namespaces/secrets/configmaps/secrets",
            "GET /api/v1/namespaces/a/pods/exec/log?follow=true",
            "GET /apis/a.io/v1/secrets",
            "GET /apis/metrics.k8s.io/v1beta1/nodes",
            "GET /apis/custom.metrics.k8s.io/v1beta2/namespaces/a/pods/*/Requests",
            "POST /apis/authorization.k8s.io/v1/selfsubjectrulesreviews",
            "POST /apis/authentication.k8s.io/v1/selfsubjectreviews",
        ];
        for line in lines {
            assert_eq!(judge(&Rules::default(), line), Ok(()), "{line}");
        }
    }

    #[test]
    fn all_else_is_refused() {
        let cases = [
            ("POST /api/v1/namespaces?dryRun=All", Refusal::Write),
            ("HEAD /api/v1/pods", Refusal::Write),
            ("get /api/v1/pods", Refusal::Write),
            ("PUT /version", Refusal::Write),
            ("POST /apis/authorization.k8s.io/v1/subjectaccessreviews", Refusal::Write),
            ("POST /apis/a.io/v1/selfsubjectreviews", Refusal::Write),
            ("PUT /apis/authentication.k8s.io/v1/selfsubjectreviews", Refusal::Write),
            ("GET /api/v1/namespaces/a/pods/b/exec", Refusal::Tunnel),
            ("GET /api/v1/namespaces/a/services/b:80/proxy/c", Refusal::Tunnel),
            ("GET /api/v1/pods upgrade websocket", Refusal::Tunnel),
            ("GET /api/v1/pods connection keep-alive,Upgrade", Refusal::Tunnel),
            ("GET /api/v1/watch/secrets", Refusal::Secret),
            ("GET /api/v1/pods impersonate-group a", Refusal::Impersonation),
            ("GET /apis/a.io/v1/namespaces/a/machines/b/console", Refusal::NotListed),
            ("GET /logs/audit.log", Refusal::NotListed),
            ("GET /debug/pprof/heap", Refusal::NotListed),
            ("GET /k8s/clusters/a/api/v1/secrets", Refusal::NotListed),
            ("GET https://localhost/api", Refusal::NotPlain),
            ("CONNECT localhost:443", Refusal::NotPlain),
        ];
        for (line, refusal) in cases {
            assert_eq!(judge(&Rules::default(), line), Err(refusal), "{line}");
        }
    }

    #[test]
    fn a_switch_may_allow_secrets_and_deny_more() {
        let denied = ["pods/log", "deployments.apps"].map(|name| name.to_owned().into());
        let rules = Rules { allows_secrets: true, denied: denied.into() };
        let cases = [
            ("GET /api/v1/secrets", Ok(())),
            ("DELETE /api/v1/secrets", Err(Refusal::Write)),
            ("GET /api/v1/namespaces/a/pods/b", Ok(())),
            ("GET /api/v1/namespaces/a/pods/b/log", Err(Refusal::Denied)),
            ("GET /apis/apps/v9/namespaces/a/deployments/b/scale", Err(Refusal::Denied)),
            ("GET /apis/a.io/v1/deployments", Ok(())),
        ];
        for (line, verdict) in cases {
            assert_eq!(judge(&rules, line), verdict, "{line}");
        }
    }
}
