//! What can be wrong with a kubeconfig. No message quotes a value, since it may be a credential.

use std::fmt;

use super::syntax::{decode, yaml};

/// A fault of a whole file.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("it is larger than the limit of {} MiB; split it", decode::MAX_SIZE >> 20)]
    TooLarge,
    #[error("line {0}: nested deeper than the limit of {max} levels", max = yaml::MAX_DEPTH)]
    TooDeep(u32),
    #[error("line {0}: more values than the limit of {max}; split the file", max = yaml::MAX_VALUES)]
    TooManyValues(u32),
    #[error("line {0}: aliases expand past the limit of {max} MiB", max = yaml::MAX_ALIASED >> 20)]
    TooManyAliases(u32),
    #[error("line {0}: a value holds bytes that are not text; save the file as UTF-8")]
    Undecodable(u32),
    #[error("line {line}: not valid YAML: {cause}")]
    Syntax { line: u32, cause: String },
    #[error("line {0}: tabs make the nesting ambiguous; indent with spaces")]
    AmbiguousTabs(u32),
    #[error(
        "line {line}: a second, different {kind} named '{name}' (the first is on line {first}); \
         rename or delete one"
    )]
    Duplicate { kind: &'static str, name: String, line: u32, first: u32 },
    #[error("{0}")]
    Malformed(Problem),
    #[error("not a kubeconfig: {0}")]
    NotKubeconfig(String),
    #[error("it holds more than one document")]
    SeveralDocuments,
    #[error("it leads to the proxy of a read-only shell, and works nowhere else")]
    Proxied,
    #[error(transparent)]
    File(#[from] crate::system::files::Error),
}

/// A fault of one part of a file.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct Problem {
    /// 0 if unknown.
    pub line: u32,
    pub cause: String,
}

impl Problem {
    pub fn new(line: u32, cause: impl Into<String>) -> Self {
        Self { line, cause: cause.into() }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.line {
            0 => f.write_str(&self.cause),
            line => write!(f, "line {line}: {}", self.cause),
        }
    }
}
