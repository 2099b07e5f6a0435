//! The words of the question about one request.

use hyper::Method;
use hyper::http::request::Parts;

use crate::proxy::policy::body;
use crate::proxy::policy::request::{self, Resource, Subject};
use crate::text;

const MAX_NAME: usize = 80;

pub struct Question {
    pub text: String,
    /// The request is an `exec` or `attach` with a terminal.
    pub opens_remote_terminal: bool,
}

impl Question {
    pub fn about(entry: &str, request: &Parts, body: &[u8]) -> Self {
        let path = request.uri.path();
        let mut opens_remote_terminal = false;
        let action = match request::parse(path) {
            Some(Subject::Resource(found)) => {
                let mut query = request.uri.query().unwrap_or_default().split('&');
                opens_remote_terminal = ["exec", "attach"].contains(&found.subresource.as_str())
                    && query.any(|parameter| parameter == "tty=true");
                describe(&request.method, found, body)
            }
            _ => format!("{} {}", request.method, plain(path)),
        };
        let text = format!("kbs: {}: {action}? [y/N] ", text::printable(entry));
        Self { text, opens_remote_terminal }
    }
}

/// `delete deployments.apps web in namespace shop`.
fn describe(method: &Method, mut found: Resource, body: &[u8]) -> String {
    let (verb, subresource) = match (found.subresource.as_str(), method.as_str()) {
        ("exec", _) => ("exec in", ""),
        ("attach", _) => ("attach to", ""),
        ("portforward", _) => ("port-forward to", ""),
        ("proxy", _) => ("proxy to", ""),
        (other, "POST") => ("create", other),
        (other, "PUT") => ("update", other),
        (other, "PATCH") => ("patch", other),
        (other, "DELETE") if found.name.is_empty() => ("delete a collection of", other),
        (other, "DELETE") => ("delete", other),
        (other, _) => ("connect to", other),
    };
    if found.name.is_empty() && method == Method::POST {
        found.name = body::text(body, &[("metadata", 1), ("name", 1)]).unwrap_or_default();
    }
    let mut words = format!("{verb} {}", plain(&found.resource));
    let parts = [
        (".", &*found.group),
        ("/", subresource),
        (" ", &found.name),
        (" in namespace ", &found.namespace),
    ];
    for (before, part) in parts {
        if !part.is_empty() {
            words += &format!("{before}{}", plain(part));
        }
    }
    words
}

/// The client chooses this text, so it gets no control character, no space and no great length.
fn plain(text: &str) -> String {
    let visible = text.chars().map(|c| if c.is_ascii_graphic() { c } else { '_' });
    visible.take(MAX_NAME).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_question_names_the_request_in_plain_text() {
        let cases = [
            ("POST /api/v1/namespaces/shop/secrets", "", "create secrets in namespace shop"),
            (
                "POST /api/v1/nodes",
                r#"{"metadata":{"name":"a\u001b[2J b"}}"#,
                "create nodes a_[2J_b",
            ),
            ("DELETE /api/v1/nodes/a%E2%80%AEb", "", "delete nodes a_b"),
            ("DELETE /api/v1/nodes/a%1B", "", "DELETE /api/v1/nodes/a%1B"),
            ("DELETE /api/v1/nodes", "", "delete a collection of nodes"),
            ("GET /api/v1/namespaces/a/pods/b/exec", "", "exec in pods b in namespace a"),
            (
                "PATCH /apis/apps/v1/namespaces/a/deployments/b/scale",
                "",
                "patch deployments.apps/scale b in namespace a",
            ),
        ];
        for (line, body, expected) in cases {
            let (method, path) = line.split_once(' ').unwrap();
            let request = hyper::Request::builder().method(method).uri(path).body(()).unwrap();
            let question = Question::about("p\x1b", &request.into_parts().0, body.as_bytes());
            assert_eq!(question.text, format!("kbs: p_: {expected}? [y/N] "));
        }
    }
}
