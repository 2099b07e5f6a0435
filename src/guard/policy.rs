//! What a proxy lets through to a cluster.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};

/// The default is plain read-only.
#[derive(Clone, Debug, Default, PartialEq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct Policy {
    pub writes: Writes,
    /// The exceptions to read-only that `--allow` names.
    pub allowed: BTreeSet<Allow>,
    /// What `--deny` refuses even for reading.
    pub denied: BTreeSet<Denied>,
}

/// What happens to a request that may change the cluster, from the loosest to the strictest.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(rename_all = "lowercase")]
pub enum Writes {
    /// The proxy is there only to end access at a deadline.
    Allowed,
    Confirmed,
    #[default]
    Refused,
}

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    clap::ValueEnum,
)]
#[serde(rename_all = "kebab-case")]
pub enum Allow {
    #[value(alias = "secret")]
    Secrets,
    Helm,
    DryRun,
    PortForward,
}

/// A resource with all its subresources, or one of them.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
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

impl Policy {
    pub fn of(writes: Writes) -> Self {
        Self { writes, ..Self::default() }
    }

    pub fn is_read_only(&self) -> bool {
        self.writes == Writes::Refused
    }

    pub fn allows(&self, exception: Allow) -> bool {
        self.allowed.contains(&exception)
    }

    /// The same policy with no `--allow`, for use beyond the command that gave that flag.
    pub fn without_exceptions(&self) -> Self {
        Self { allowed: BTreeSet::new(), ..self.clone() }
    }
}

impl Writes {
    /// The name of the flag, and of the label if there is one, that asks for this.
    pub fn name(self) -> &'static str {
        match self {
            Self::Allowed => "read-write",
            Self::Confirmed => "confirm-writes",
            Self::Refused => "read-only",
        }
    }

    pub fn from_name(name: &str) -> Option<Self> {
        [Self::Allowed, Self::Confirmed, Self::Refused].into_iter().find(|it| it.name() == name)
    }
}

impl Allow {
    /// The value of `--allow`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Secrets => "secrets",
            Self::Helm => "helm",
            Self::DryRun => "dry-run",
            Self::PortForward => "port-forward",
        }
    }

    pub fn from_name(name: &str) -> Option<Self> {
        clap::ValueEnum::from_str(name, false).ok()
    }
}

/// `read-only, with Secrets, without configmaps`.
impl fmt::Display for Policy {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.writes.name())?;
        if !self.allowed.is_empty() {
            let describe = |exception: &Allow| match exception {
                Allow::Secrets => "Secrets",
                Allow::Helm => "Helm's releases",
                Allow::DryRun => "dry runs",
                Allow::PortForward => "port-forward",
            };
            let allowed: Vec<_> = self.allowed.iter().map(describe).collect();
            write!(out, ", with {}", allowed.join(" and "))?;
        }
        if !self.denied.is_empty() {
            let denied: Vec<_> = self.denied.iter().map(Denied::to_string).collect();
            write!(out, ", without {}", denied.join(", "))?;
        }
        Ok(())
    }
}
