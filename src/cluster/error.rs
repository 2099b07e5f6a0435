//! Why a request failed. No message holds a credential, or text that a server sent.

use std::io::ErrorKind;

use rustls::{AlertDescription, CertificateError};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// kubectl would refuse the context too.
    #[error("{0}")]
    Invalid(String),
    #[error("its credential plugin {0}")]
    Plugin(String),
    #[error("its OIDC token has expired; run kubectl once to refresh it")]
    NeedsRefresh,
    /// Not a byte came from the server.
    #[error("{0}")]
    NoAnswer(String),
    /// It says nothing about the server.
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
    /// Something answered, but not as an API server does.
    #[error("{0}")]
    Garbled(String),
}

impl Error {
    pub(super) fn invalid(cause: impl ToString) -> Self {
        Self::Invalid(cause.to_string())
    }

    /// Sorts a failure by how far the connection had come.
    pub(super) fn from_transport(error: &ureq::Error, has_answered: bool, has_proxy: bool) -> Self {
        let tls = match error {
            ureq::Error::Io(error) => error.get_ref().and_then(|inner| inner.downcast_ref()),
            _ => None,
        };
        let cause = match error {
            ureq::Error::Timeout(_) => "no answer in time".into(),
            ureq::Error::HostNotFound => "no such host".into(),
            ureq::Error::BodyExceedsLimit(_) => "the answer is too large".into(),
            ureq::Error::Protocol(_) => return Self::Garbled("the answer is not HTTP".into()),
            ureq::Error::ConnectProxyFailed(cause) => cause.clone(),
            ureq::Error::Io(error) => match error.kind() {
                ErrorKind::TimedOut => "no answer in time".into(),
                ErrorKind::UnexpectedEof => "the connection was closed".into(),
                _ if error.raw_os_error().is_some() => error.kind().to_string(),
                _ if error.to_string().contains("lookup address") => "no such host".into(),
                _ => error.to_string(),
            },
            other => other.to_string(),
        };
        match tls {
            _ if has_proxy && !has_answered => Self::Proxy(cause),
            Some(rustls::Error::InvalidCertificate(error)) => Self::Untrusted(describe(error)),
            Some(rustls::Error::AlertReceived(alert)) if is_about_client(*alert) => {
                Self::Unauthorized
            }
            _ if has_answered => Self::Garbled(cause),
            _ => Self::NoAnswer(cause),
        }
    }
}

fn describe(error: &CertificateError) -> &'static str {
    use CertificateError::*;
    match error {
        Expired | ExpiredContext { .. } => "has expired",
        NotValidYet | NotValidYetContext { .. } => "is not valid yet",
        NotValidForName | NotValidForNameContext { .. } => "is for another name",
        _ => "is not signed by a CA that the entry trusts",
    }
}

fn is_about_client(alert: AlertDescription) -> bool {
    use AlertDescription::*;
    matches!(
        alert,
        BadCertificate
            | CertificateExpired
            | CertificateRequired
            | CertificateRevoked
            | CertificateUnknown
            | DecryptError
            | UnknownCA
            | AccessDenied
    )
}
