//! Why a request failed. No message holds a credential, or text that a server sent.

use nix::errno::Errno;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// The context has a setting that cannot be used.
    #[error("{0}")]
    Invalid(String),
    #[error("its credential plugin {0}")]
    Plugin(String),
    #[error("its OIDC token has expired; run kubectl once to refresh it")]
    NeedsRefresh,
    /// The server sent nothing, and nothing failed on this machine.
    #[error(transparent)]
    NoAnswer(#[from] NetworkFailure),
    #[error("the resolver failed: {0}")]
    Resolver(&'static str),
    /// This machine could not make the attempt: it lacks a route, a permission or open files.
    #[error("this machine cannot reach out: {0}")]
    Local(String),
    #[error("its proxy failed: {0}")]
    Proxy(String),
    #[error("the server's certificate {0}")]
    Untrusted(&'static str),
    #[error("the server rejects the credential")]
    Unauthorized,
    #[error("the server forbids this user to do that")]
    Forbidden,
    #[error("the server answered with HTTP status {0}")]
    Status(u16),
    /// The server began to answer, and then stopped.
    #[error(transparent)]
    IncompleteResponse(NetworkFailure),
    /// Something answered, but not as an API server does.
    #[error("{0}")]
    InvalidResponse(String),
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum NetworkFailure {
    #[error("connection refused")]
    Refused,
    #[error("no answer in time")]
    TimedOut,
    #[error("the connection was closed")]
    Closed,
    #[error("host unreachable")]
    HostUnreachable,
    /// The resolver says that there is no such name.
    #[error("no such host")]
    NoSuchHost,
}

impl Error {
    pub fn invalid(cause: impl ToString) -> Self {
        Self::Invalid(cause.to_string())
    }

    pub fn local(cause: &std::io::Error) -> Self {
        let known = cause.raw_os_error().map(|code| Errno::from_raw(code).desc());
        Self::Local(known.map_or_else(|| cause.to_string(), str::to_lowercase))
    }

    /// For a file that the context names. Running out of descriptors is reported as a local error.
    pub(super) fn unreadable(cause: crate::kubeconfig::Error) -> Self {
        Self::out_of_files().unwrap_or_else(|| Self::invalid(cause))
    }

    /// Some, if the last system call of this thread failed for lack of descriptors.
    pub(super) fn out_of_files() -> Option<Self> {
        let last = Errno::last();
        matches!(last, Errno::EMFILE | Errno::ENFILE).then(|| Self::local(&last.into()))
    }

    /// Whether the request failed before it reached the server, and so shows nothing about the server.
    pub fn is_before_server(&self) -> bool {
        matches!(self, Self::Resolver(_) | Self::Local(_) | Self::Proxy(_))
    }

    pub fn not_kubernetes() -> Self {
        Self::InvalidResponse("the answer is not from a Kubernetes API server".into())
    }
}
