//! The pure function that decides what happens to one request.

use hyper::Method;
use hyper::http::request::Parts;

use super::request::{self, Resource, Subject, TUNNELS};
use super::{dry_run, headers, helm};
use crate::guard::{Allow, Policy, Writes};

/// The subresources that a GET only reads. An extension's own subresource may open a console.
const READ_SUBRESOURCES: [&str; 7] =
    ["", "status", "scale", "log", "approval", "ephemeralcontainers", "resize"];
/// Questions about oneself, which are posted but never stored.
const SELF_REVIEWS: [(&str, &str); 3] = [
    ("authorization.k8s.io", "selfsubjectaccessreviews"),
    ("authorization.k8s.io", "selfsubjectrulesreviews"),
    ("authentication.k8s.io", "selfsubjectreviews"),
];
/// Questions about other users, which are not stored either.
const OTHER_REVIEWS: [&str; 3] =
    ["subjectaccessreviews", "localsubjectaccessreviews", "tokenreviews"];

#[derive(Debug, PartialEq)]
pub enum Verdict {
    Pass,
    /// Passes with this query in place of its own.
    PassWithQuery(String),
    /// Passes if the cluster confirms the condition. If not, the second verdict holds.
    PassIf(Condition, Box<Verdict>),
    /// Passes if the user says yes.
    Ask,
    Refuse(Refusal),
}

/// A fact that only the cluster knows.
#[derive(Debug, PartialEq)]
pub enum Condition {
    /// The API server itself serves this `VERSION.GROUP`, and so honours a dry run.
    IsNotAggregated(String),
    /// This Secret has the type of a Helm release, if it exists.
    IsHelmRelease { namespace: String, name: String },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refusal {
    Write,
    /// A dry run, without `--allow dry-run`.
    DryRun,
    PortForward,
    Tunnel,
    Secret,
    /// Helm's Secrets, without `--allow helm`.
    HelmRelease,
    Denied,
    Impersonation,
    NotListed,
    Ambiguous,
}

/// What a request would do to the cluster.
#[derive(Clone, Copy, PartialEq)]
enum Effect {
    Read,
    /// A read that read-only does not list, such as a node's log files.
    UnlistedRead,
    DryRun,
    Write,
    PortForward,
    /// `exec`, `attach`, `proxy` or another upgraded connection.
    Tunnel,
    /// A GET of a subresource that may do more than read.
    Unknown,
}

pub fn judge(policy: &Policy, request: &Parts, body: &[u8]) -> Verdict {
    if request.uri.authority().is_some() {
        return Verdict::Refuse(Refusal::Ambiguous);
    }
    let subject = request::parse(request.uri.path());
    match (policy.writes, &subject) {
        (Writes::Allowed, _) => Verdict::Pass,
        (Writes::Confirmed, None) => Verdict::Ask,
        (Writes::Confirmed, Some(subject)) => match effect(subject, request, body) {
            Effect::Read | Effect::UnlistedRead => Verdict::Pass,
            Effect::DryRun => if_honoured(subject, Verdict::Ask),
            Effect::Write | Effect::PortForward | Effect::Tunnel | Effect::Unknown => Verdict::Ask,
        },
        (Writes::Refused, None) => Verdict::Refuse(Refusal::Ambiguous),
        (Writes::Refused, Some(subject)) => read_only(policy, subject, request, body),
    }
}

fn read_only(policy: &Policy, subject: &Subject, request: &Parts, body: &[u8]) -> Verdict {
    let effect = effect(subject, request, body);
    let refusal = match effect {
        Effect::Write => Some(Refusal::Write),
        Effect::Tunnel => Some(Refusal::Tunnel),
        Effect::UnlistedRead | Effect::Unknown => Some(Refusal::NotListed),
        Effect::DryRun if !policy.allows(Allow::DryRun) => Some(Refusal::DryRun),
        Effect::PortForward if !policy.allows(Allow::PortForward) => Some(Refusal::PortForward),
        // With these headers merely dropped, `can-i --as` would answer for the wrong user.
        _ if headers::impersonates(&request.headers) => Some(Refusal::Impersonation),
        _ if request.method == Method::GET && !body.is_empty() => Some(Refusal::Ambiguous),
        Effect::Read | Effect::DryRun | Effect::PortForward => None,
    };
    if let Some(refusal) = refusal {
        return Verdict::Refuse(refusal);
    }
    // A dry run answers with the object, so it is subject to the rules for reading too.
    match subject {
        Subject::Resource(found) if is_denied(policy, found) => Verdict::Refuse(Refusal::Denied),
        Subject::Resource(found) if found.is_secret() && !policy.allows(Allow::Secrets) => {
            match helm::read_of_releases(found, request) {
                Some(verdict) if policy.allows(Allow::Helm) => verdict.into(),
                Some(_) => Verdict::Refuse(Refusal::HelmRelease),
                None => Verdict::Refuse(Refusal::Secret),
            }
        }
        _ if effect == Effect::DryRun => if_honoured(subject, Verdict::Refuse(Refusal::Write)),
        _ => Verdict::Pass,
    }
}

impl From<helm::Read> for Verdict {
    fn from(read: helm::Read) -> Self {
        match read {
            helm::Read::List { query } => Self::PassWithQuery(query),
            helm::Read::One { namespace, name } => Self::PassIf(
                Condition::IsHelmRelease { namespace, name },
                Self::Refuse(Refusal::Secret).into(),
            ),
        }
    }
}

/// An aggregated API is another program, which may ignore `dryRun`.
fn if_honoured(subject: &Subject, otherwise: Verdict) -> Verdict {
    match subject {
        Subject::Resource(found) if dry_run::is_built_in(&found.group) => Verdict::Pass,
        Subject::Resource(found) => {
            let service = format!("{}.{}", found.version, found.group);
            Verdict::PassIf(Condition::IsNotAggregated(service), otherwise.into())
        }
        Subject::NonResource(_) => otherwise,
    }
}

fn effect(subject: &Subject, request: &Parts, body: &[u8]) -> Effect {
    let is_get = request.method == Method::GET;
    let is_post = request.method == Method::POST;
    let is_upgrade = headers::asks_for_upgrade(&request.headers);
    let found = match subject {
        Subject::NonResource(_) if !is_get => return Effect::Write,
        Subject::NonResource(_) if is_upgrade => return Effect::Tunnel,
        Subject::NonResource(parts) if is_listed_page(parts) => return Effect::Read,
        Subject::NonResource(parts) if is_server_diagnostics(parts) => return Effect::UnlistedRead,
        // A gateway may serve another cluster's whole API below any other path.
        Subject::NonResource(_) => return Effect::Unknown,
        Subject::Resource(found) => found,
    };
    let subresource = found.subresource.as_str();
    if found.is_port_forward() && (is_get || is_post) {
        Effect::PortForward
    } else if TUNNELS.contains(&subresource) || is_upgrade {
        Effect::Tunnel
    } else if is_get && (READ_SUBRESOURCES.contains(&subresource) || found.is_metric()) {
        Effect::Read
    } else if is_get {
        Effect::Unknown
    } else if is_post && is_self_review(found) {
        Effect::Read
    } else if is_post && is_other_review(found) {
        Effect::UnlistedRead
    } else if dry_run::is_asked_for(found, request, body) {
        Effect::DryRun
    } else {
        Effect::Write
    }
}

/// Whether read-only refuses every request with this verb of Kubernetes' authorization.
pub fn refuses_verb(policy: &Policy, verb: &str, found: &Resource) -> bool {
    let passes = match verb {
        "get" | "create" if found.is_port_forward() => policy.allows(Allow::PortForward),
        "get" | "list" | "watch" if found.is_secret() => policy.allows(Allow::Secrets),
        "get" | "list" | "watch" => {
            READ_SUBRESOURCES.contains(&found.subresource.as_str()) || found.is_metric()
        }
        "create" => is_self_review(found),
        _ => false,
    };
    !passes || is_denied(policy, found)
}

fn is_denied(policy: &Policy, found: &Resource) -> bool {
    policy.denied.iter().any(|denied| {
        let has_subresource =
            denied.subresource.is_empty() || denied.subresource == found.subresource;
        denied.group == found.group && denied.resource == found.resource && has_subresource
    })
}

fn is_self_review(found: &Resource) -> bool {
    let is_collection = found.namespace.is_empty() && found.name.is_empty();
    is_collection && SELF_REVIEWS.contains(&(&found.group, &found.resource))
}

fn is_other_review(found: &Resource) -> bool {
    let has_group = SELF_REVIEWS.iter().any(|(group, _)| *group == found.group);
    has_group && OTHER_REVIEWS.contains(&found.resource.as_str())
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

fn is_server_diagnostics(parts: &[String]) -> bool {
    let first = parts.first().map(String::as_str);
    matches!(first, Some("logs" | "debug" | "openid" | "statusz" | "flagz"))
}

#[cfg(test)]
mod tests {
    use hyper::Request;

    use super::*;

    /// A method, a path, perhaps a header's name and value, and perhaps a body.
    fn verdict(policy: &Policy, line: &str) -> Verdict {
        let words: Vec<_> = line.split(' ').collect();
        let mut request = Request::builder().method(words[0]).uri(words[1]);
        if let [name, value, ..] = words[2..] {
            request = request.header(name, value);
        }
        let body = words.get(4).unwrap_or(&"").as_bytes();
        judge(policy, &request.body(()).unwrap().into_parts().0, body)
    }

    fn allowing(exception: Allow) -> Policy {
        Policy { allowed: [exception].into(), ..Policy::default() }
    }

    fn assert_verdicts<const N: usize>(policy: &Policy, cases: [(&str, Verdict); N]) {
        for (line, expected) in cases {
            assert_eq!(verdict(policy, line), expected, "{line}");
        }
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
            assert_eq!(verdict(&Policy::default(), line), Verdict::Pass, "{line}");
        }
    }

    #[test]
    fn all_else_is_refused() {
        let cases = [
            ("POST /api/v1/namespaces?dryRun=All", Refusal::DryRun),
            ("HEAD /api/v1/pods", Refusal::Write),
            ("get /api/v1/pods", Refusal::Write),
            ("PUT /version", Refusal::Write),
            ("POST /apis/authorization.k8s.io/v1/subjectaccessreviews", Refusal::NotListed),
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
            ("GET https://localhost/api", Refusal::Ambiguous),
            ("CONNECT localhost:443", Refusal::Ambiguous),
        ];
        for (line, refusal) in cases {
            assert_eq!(verdict(&Policy::default(), line), Verdict::Refuse(refusal), "{line}");
        }
    }

    #[test]
    fn a_switch_may_allow_secrets_and_deny_more() {
        let denied = ["pods/log", "deployments.apps"].map(|name| name.to_owned().into());
        let policy = Policy { denied: denied.into(), ..allowing(Allow::Secrets) };
        let denied = || Verdict::Refuse(Refusal::Denied);
        let cases = [
            ("GET /api/v1/secrets", Verdict::Pass),
            ("DELETE /api/v1/secrets", Verdict::Refuse(Refusal::Write)),
            ("GET /api/v1/namespaces/a/pods/b", Verdict::Pass),
            ("GET /api/v1/namespaces/a/pods/b/log", denied()),
            ("GET /apis/apps/v9/namespaces/a/deployments/b/scale", denied()),
            ("GET /apis/a.io/v1/deployments", Verdict::Pass),
        ];
        assert_verdicts(&policy, cases);
    }

    #[test]
    fn only_a_dry_run_that_the_server_honours_passes() {
        let policy = allowing(Allow::DryRun);
        let json = "content-type application/json";
        for line in [
            "POST /api/v1/namespaces?fieldManager=a&dryRun=All",
            "PATCH /apis/apps/v1/namespaces/a/deployments/b/scale?dryRun=All",
            "POST /api/v1/namespaces/a/pods/b/eviction?dryRun=All",
            "DELETE /api/v1/namespaces/a?dryRun=All",
            &format!(r#"DELETE /api/v1/namespaces/a {json} {{"dryRun":["All"]}}"#),
        ] {
            assert_eq!(verdict(&policy, line), Verdict::Pass, "{line}");
        }
        for line in [
            "POST /api/v1/namespaces?dryRun=",
            "POST /api/v1/namespaces?dryrun=All",
            "POST /api/v1/namespaces?a=b;c&dryRun=All",
            "POST /api/v1/namespaces?a=dryRun=All",
            &format!("POST /api/v1/namespaces?{}dryRun=All", "a&".repeat(10_000)),
            "POST /api/v1/namespaces/a/serviceaccounts/b/token?dryRun=All",
            "POST /apis/a.io/v1/namespaces/a/machines/b/restart?dryRun=All",
            &format!("DELETE /api/v1/namespaces/a?dryRun=All {json} {{}}"),
            &format!(r#"DELETE /api/v1/namespaces/a {json} {{"dryRun":["All"],"dryRun":[]}}"#),
            &format!(r#"DELETE /api/v1/namespaces/a {json} {{"DryRun":["All"]}}"#),
            &format!(r#"DELETE /api/v1/namespaces/a {json} [["All"]]"#),
            r#"DELETE /api/v1/namespaces/a content-type application/cbor {"dryRun":["All"]}"#,
        ] {
            assert_eq!(verdict(&policy, line), Verdict::Refuse(Refusal::Write), "{line}");
        }
        let condition = Condition::IsNotAggregated("v1.a.io".into());
        let cases = [
            ("POST /api/v1/namespaces/a/pods/b/exec?dryRun=All", Verdict::Refuse(Refusal::Tunnel)),
            ("PATCH /api/v1/namespaces/a/secrets/b?dryRun=All", Verdict::Refuse(Refusal::Secret)),
            (
                "POST /apis/a.io/v1/machines?dryRun=All",
                Verdict::PassIf(condition, Verdict::Refuse(Refusal::Write).into()),
            ),
        ];
        assert_verdicts(&policy, cases);
    }

    #[test]
    fn helm_reads_its_releases_and_no_other_secret() {
        let narrowed =
            "labelSelector=owner%3Dhelm&fieldSelector=a%3Db%2Ctype%3Dhelm.sh%2Frelease.v1";
        let (namespace, name) = ("a".into(), "sh.helm.release.v1.b.v1".into());
        let refused = || Verdict::Refuse(Refusal::Secret);
        let cases = [
            (
                "GET /api/v1/secrets?fieldSelector=a%3Db&labelSelector=owner%3Dhelm",
                Verdict::PassWithQuery(narrowed.into()),
            ),
            (
                "GET /api/v1/namespaces/a/secrets/sh.helm.release.v1.b.v1",
                Verdict::PassIf(Condition::IsHelmRelease { namespace, name }, refused().into()),
            ),
            ("GET /api/v1/secrets", refused()),
            ("GET /api/v1/namespaces/a/secrets/b?labelSelector=owner%3Dhelm", refused()),
            ("GET /api/v1/secrets?labelSelector=owner%3Dhelm&fieldSelector=a%3D%5C", refused()),
            ("DELETE /api/v1/secrets?labelSelector=owner%3Dhelm", Verdict::Refuse(Refusal::Write)),
        ];
        assert_verdicts(&allowing(Allow::Helm), cases);
    }

    #[test]
    fn port_forward_opens_no_other_tunnel() {
        let refused = || Verdict::Refuse(Refusal::Tunnel);
        let cases = [
            ("POST /api/v1/namespaces/a/pods/b/portforward upgrade SPDY/3.1", Verdict::Pass),
            ("POST /api/v1/namespaces/a/pods/b/exec upgrade SPDY/3.1", refused()),
            ("GET /apis/a.io/v1/namespaces/a/pods/b/portforward", refused()),
        ];
        assert_verdicts(&allowing(Allow::PortForward), cases);
    }

    #[test]
    fn confirm_writes_asks_for_all_but_reads_and_dry_runs() {
        let cases = [
            ("GET /api/v1/secrets", Verdict::Pass),
            ("GET /api/v1/pods impersonate-user a", Verdict::Pass),
            ("GET /logs/audit.log", Verdict::Pass),
            ("POST /apis/authorization.k8s.io/v1/subjectaccessreviews", Verdict::Pass),
            ("PATCH /api/v1/namespaces/a/secrets/b?dryRun=All", Verdict::Pass),
            (
                "DELETE /api/v1/namespaces/a?dryRun=All content-type application/json {}",
                Verdict::Ask,
            ),
            ("GET /api/v1/namespaces/a/pods/b/exec", Verdict::Ask),
            ("GET /api/v1/namespaces/a/pods/b/portforward", Verdict::Ask),
            ("GET /apis/a.io/v1/namespaces/a/machines/b/console", Verdict::Ask),
            ("GET /api/v1/pods/a%2Fexec", Verdict::Ask),
            ("PUT /version", Verdict::Ask),
        ];
        assert_verdicts(&Policy::of(Writes::Confirmed), cases);
    }
}
