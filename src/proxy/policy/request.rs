//! What a request's path names, as the API server reads it.
//!
//! The path is forwarded as it came, so a path that a server or a gateway might read in another way
//! does not parse.

use std::fmt;

use percent_encoding::percent_decode_str;

/// The resources and subresources of these API groups are the names of metrics, which follow no rule.
const METRICS_GROUPS: [&str; 2] = ["custom.metrics.k8s.io", "external.metrics.k8s.io"];
pub const TUNNELS: [&str; 4] = ["exec", "attach", "portforward", "proxy"];
/// After `namespaces/NAME`, any other word is a resource in that namespace.
const NAMESPACE_SUBRESOURCES: [&str; 2] = ["status", "finalize"];

#[derive(Debug, PartialEq)]
pub enum Subject {
    Resource(Resource),
    /// Any other path, in its parts.
    NonResource(Vec<String>),
}

/// A part that the path lacks is empty, as is the core group.
#[derive(Debug, Default, PartialEq)]
pub struct Resource {
    pub group: String,
    pub version: String,
    pub namespace: String,
    pub resource: String,
    pub name: String,
    pub subresource: String,
}

/// `None` if the path could be read in more than one way.
pub fn parse(path: &str) -> Option<Subject> {
    let parts = split(path)?;
    let words: Vec<_> = parts.iter().map(String::as_str).collect();
    let (group, version, rest) = match words.as_slice() {
        ["api", version, rest @ ..] if !rest.is_empty() => ("", *version, rest),
        ["apis", group, version, rest @ ..] if !rest.is_empty() => (*group, *version, rest),
        _ => {
            return words
                .iter()
                .all(|word| is_word(word))
                .then_some(Subject::NonResource(parts.clone()));
        }
    };
    let is_plain = is_word(version) && (group.is_empty() || is_word(group));
    resource(group, version, rest).filter(|_| is_plain).map(Subject::Resource)
}

fn split(path: &str) -> Option<Vec<String>> {
    let path = path.strip_prefix('/')?;
    if path.is_empty() {
        return Some(Vec::new());
    }
    path.strip_suffix('/').unwrap_or(path).split('/').map(decode).collect()
}

/// A percent sign that is left over is a broken escape, or a second layer of them.
fn decode(part: &str) -> Option<String> {
    let part = percent_decode_str(part).decode_utf8().ok()?;
    let is_odd = |c: char| c.is_control() || "/\\%;?#".contains(c);
    let is_step = matches!(part.trim(), "" | "." | "..");
    (!is_step && !part.contains(is_odd)).then(|| part.into_owned())
}

fn resource(group: &str, version: &str, words: &[&str]) -> Option<Resource> {
    // The old forms, with the verb in the path.
    let words = match words {
        ["proxy", ..] => return None,
        ["watch", rest @ ..] => rest,
        _ => words,
    };
    let (namespace, words) = match words {
        ["namespaces", namespace, next, ..] if !NAMESPACE_SUBRESOURCES.contains(next) => {
            (*namespace, &words[2..])
        }
        _ => ("", words),
    };
    let word = |index: usize| words.get(index).copied().unwrap_or_default().to_owned();
    let found = Resource {
        group: group.into(),
        version: version.into(),
        namespace: namespace.into(),
        resource: word(0),
        name: word(1),
        subresource: word(2),
    };
    // Only `proxy` has a path of its own after it.
    let ends_here = words.len() <= 3 || found.subresource == "proxy";
    let has_plain_words =
        is_word(&found.resource) && (found.subresource.is_empty() || is_word(&found.subresource));
    let names_metric = found.is_metric() && !words.is_empty() && !hides_keyword(words);
    let is_plain = has_plain_words || names_metric;
    (ends_here && is_plain).then_some(found)
}

/// Whether a word would change the meaning of the path if the path were normalised.
fn hides_keyword(words: &[&str]) -> bool {
    let is_keyword = |word: &str| {
        ["watch", "namespaces"].iter().chain(&TUNNELS).any(|key| word.eq_ignore_ascii_case(key))
    };
    words.iter().any(|word| is_keyword(word.trim()))
}

fn is_word(text: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || ".-_".contains(c);
    text.starts_with(|c: char| c != '.') && !text.ends_with('.') && text.chars().all(is_plain)
}

impl Resource {
    pub fn is_secret(&self) -> bool {
        self.group.is_empty() && self.resource == "secrets"
    }

    pub fn is_port_forward(&self) -> bool {
        self.group.is_empty() && self.resource == "pods" && self.subresource == "portforward"
    }

    pub fn is_metric(&self) -> bool {
        METRICS_GROUPS.contains(&self.group.as_str())
    }
}

/// `deployments.apps/scale web in shop`.
impl fmt::Display for Subject {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let found = match self {
            Self::NonResource(parts) => return write!(out, "/{}", parts.join("/")),
            Self::Resource(found) => found,
        };
        out.write_str(&found.resource)?;
        let parts = [
            (".", &found.group),
            ("/", &found.subresource),
            (" ", &found.name),
            (" in ", &found.namespace),
        ];
        for (before, part) in parts {
            if !part.is_empty() {
                write!(out, "{before}{part}")?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_are_read_as_the_server_reads_them() {
        let cases = [
            ("/", "/"),
            ("/apis/apps/v1/", "/apis/apps/v1"),
            ("/api/v1/namespaces", "namespaces"),
            ("/api/v1/namespaces/secrets", "namespaces secrets"),
            ("/api/v1/namespaces/a/finalize", "namespaces/finalize a"),
            ("/api/v1/namespaces/secrets/pods/exec", "pods exec in secrets"),
            ("/api/v1/watch/namespaces/a/secrets/b", "secrets b in a"),
            ("/api/v1/%73ecrets", "secrets"),
            ("/api/v1/nodes/a/proxy/logs/b", "nodes/proxy a"),
            ("/apis/apps/v1/namespaces/a/deployments/b/scale", "deployments.apps/scale b in a"),
            ("/apis/a.io/v1/roles/system:a%20b", "roles.a.io system:a b"),
        ];
        for (path, expected) in cases {
            assert_eq!(parse(path).map(|subject| subject.to_string()).unwrap(), expected);
        }
    }

    #[test]
    fn what_could_be_read_in_two_ways_is_not_read() {
        let paths = [
            "",
            "*",
            "//",
            "//api/v1/secrets",
            "/api/v1//secrets",
            "/api/v1/pods/../secrets",
            "/api/v1/pods/%2e%2e/secrets",
            "/api/v1/pods/a%2Fexec",
            "/api/v1/pods/a%252Fexec",
            "/api/v1/pods/a%zz",
            "/api/v1/pods/a%00",
            "/api/v1/pods/a%ff",
            "/api/v1/pods/..;/status",
            "/api/v1/Secrets",
            "/API/v1/secrets",
            "/api/v1/secrets%20",
            "/api/v1/secrets.",
            "/api/v1/watch",
            "/api/v1/proxy/nodes/a",
            "/api/v1/namespaces/a/pods/b/log/more",
        ];
        for path in paths {
            assert_eq!(parse(path), None, "{path}");
        }
    }
}
