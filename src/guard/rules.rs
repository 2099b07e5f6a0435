//! What `--allow` and `--deny` change about read-only mode.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};

/// How one switch departs from the list.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Rules {
    pub allows_secrets: bool,
    pub denied: BTreeSet<Denied>,
}

/// A resource with all its subresources, or one of them.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub struct Denied {
    pub resource: String,
    pub group: String,
    pub subresource: String,
}

/// From `resource[.group][/subresource]`.
impl From<String> for Denied {
    fn from(text: String) -> Self {
        let (name, subresource) = text.split_once('/').unwrap_or((&text, ""));
        let (resource, group) = name.split_once('.').unwrap_or((name, ""));
        Self { resource: resource.into(), group: group.into(), subresource: subresource.into() }
    }
}

impl From<Denied> for String {
    fn from(denied: Denied) -> Self {
        denied.to_string()
    }
}

impl fmt::Display for Denied {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.resource)?;
        if !self.group.is_empty() {
            write!(out, ".{}", self.group)?;
        }
        if !self.subresource.is_empty() {
            write!(out, "/{}", self.subresource)?;
        }
        Ok(())
    }
}

/// `read-only, with Secrets, without configmaps`.
impl fmt::Display for Rules {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("read-only")?;
        if self.allows_secrets {
            out.write_str(", with Secrets")?;
        }
        if !self.denied.is_empty() {
            let denied: Vec<_> = self.denied.iter().map(Denied::to_string).collect();
            write!(out, ", without {}", denied.join(", "))?;
        }
        Ok(())
    }
}
