//! The proxy's own answers, as a Kubernetes `Status`, whose message kubectl prints.

use http_body_util::Full;
use hyper::body::Bytes;
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::{Response, StatusCode};
use serde_json::{Value, json};

use super::confirm::Declined;
use super::policy::Refusal;
use crate::cluster::Error;
use crate::guard::Writes;

type Answer = Response<Full<Bytes>>;

pub struct Reason {
    /// Follows the entry's name.
    cause: String,
    /// The flags of `kbs set` that let such a request through, if any are needed.
    flags: Option<&'static str>,
}

pub fn why_refused(refusal: Refusal) -> Reason {
    let (cause, flags) = match refusal {
        Refusal::Write => ("only reading passes", "--read-write"),
        Refusal::DryRun => ("dry runs do not pass", "--read-only --allow dry-run"),
        Refusal::PortForward => ("port-forward does not pass", "--read-only --allow port-forward"),
        Refusal::Tunnel => ("no exec, attach, proxy or other upgrade passes", "--read-write"),
        Refusal::Secret => ("Secrets do not pass", "--read-only --allow secrets"),
        Refusal::HelmRelease => ("Helm's release Secrets do not pass", "--read-only --allow helm"),
        Refusal::Denied => ("--deny names this resource", "--read-write"),
        Refusal::Impersonation => ("acting as another user does not pass", "--read-write"),
        Refusal::NotListed => ("it is not on the list of what passes", "--read-write"),
        Refusal::Ambiguous => ("it is not a plain request to the API", "--read-write"),
    };
    Reason { cause: format!("is read-only here, and {cause}"), flags: Some(flags) }
}

pub fn why_declined(declined: Declined) -> Reason {
    let cause = match declined {
        Declined::ByUser => "the answer for this command was no",
        Declined::NotInForeground => "kbs cannot ask about a background job or without a terminal",
        Declined::FullScreen => "kbs cannot ask while a full-screen program has the terminal",
        Declined::UnknownClient => {
            "kbs cannot ask about a program of another user or in a container"
        }
    };
    Reason {
        cause: format!("asks before each write (confirm-writes), and {cause}"),
        flags: (declined != Declined::ByUser).then_some("--read-write --for 5m"),
    }
}

/// `entry` is the name as one would type it.
pub fn refused(reason: &Reason, request: &str, entry: &str) -> Answer {
    let mut message = format!("kbs refused {request}: {entry} {}", reason.cause);
    if let Some(flags) = reason.flags {
        message +=
            &format!(". The owner of this shell can lift that with `kbs set {entry} {flags}`");
    }
    status(StatusCode::FORBIDDEN, "Forbidden", &message)
}

pub fn without_token() -> Answer {
    let message = "kbs: this proxy answers only to the token of its kubeconfig";
    status(StatusCode::UNAUTHORIZED, "Unauthorized", message)
}

pub fn failed(error: &Error, entry: &str, writes: Writes) -> Answer {
    let next_step = match error {
        Error::Plugin(_) => format!("; to log in again, run `kbs set {entry} --{}`", writes.name()),
        Error::NeedsRefresh => format!(": `kbs exec {entry} --read-write -- kubectl version`"),
        _ => String::new(),
    };
    let message = format!("kbs's proxy cannot reach {entry}: {error}{next_step}");
    status(StatusCode::BAD_GATEWAY, "BadGateway", &message)
}

fn status(code: StatusCode, reason: &str, message: &str) -> Answer {
    let body = json!({
        "kind": "Status",
        "apiVersion": "v1",
        "metadata": {},
        "status": "Failure",
        "message": message,
        "reason": reason,
        "code": code.as_u16(),
    });
    json(code, &body)
}

pub fn json(code: StatusCode, body: &Value) -> Answer {
    let mut answer = Response::new(Full::from(body.to_string()));
    *answer.status_mut() = code;
    answer.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    answer
}
