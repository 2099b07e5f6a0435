//! The proxy's own answers, as a Kubernetes `Status`, whose message kubectl prints.

use http_body_util::Full;
use hyper::body::Bytes;
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::{Response, StatusCode};
use serde_json::json;

use super::policy::rules::Refusal;
use crate::cluster::Error;

type Answer = Response<Full<Bytes>>;

pub fn without_token() -> Answer {
    let message = "kbs: this read-only proxy answers only to the token of its kubeconfig";
    status(StatusCode::UNAUTHORIZED, "Unauthorized", message)
}

/// `entry` is the name as one would type it.
pub fn refused(refusal: Refusal, request: &str, entry: &str) -> Answer {
    let (cause, flags) = match refusal {
        Refusal::Write => ("only reading passes, and no dry run", "--read-write"),
        Refusal::Tunnel => {
            ("no exec, attach, port-forward, proxy or upgrade passes", "--read-write")
        }
        Refusal::Secret => ("Secrets do not pass", "--read-only --allow secrets"),
        Refusal::Denied => ("--deny names this resource", "--read-write"),
        Refusal::Impersonation => ("acting as another user does not pass", "--read-write"),
        Refusal::NotListed => ("it is not on the list of what passes", "--read-write"),
        Refusal::NotPlain => ("it is not a plain request to the API", "--read-write"),
    };
    let message = format!(
        "kbs refused {request}: {entry} is read-only here, and {cause}. \
         The owner of this shell can lift that with `kbs set {entry} {flags}`"
    );
    status(StatusCode::FORBIDDEN, "Forbidden", &message)
}

pub fn failed(error: &Error, entry: &str) -> Answer {
    let next_step = match error {
        Error::Plugin(_) => format!("; to log in again, run `kbs set {entry} --read-only`"),
        Error::NeedsRefresh => format!(": `kbs exec {entry} --read-write -- kubectl version`"),
        _ => String::new(),
    };
    let message = format!("kbs's read-only proxy cannot reach {entry}: {error}{next_step}");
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
    let mut answer = Response::new(Full::from(body.to_string()));
    *answer.status_mut() = code;
    answer.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    answer
}
