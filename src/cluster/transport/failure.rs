//! Classifies the failures of sockets, TLS and HTTP by their types.

use std::error::Error as Cause;
use std::io::{self, ErrorKind};

use nix::errno::Errno;
use rustls::{AlertDescription, CertificateError};

use super::chain::CertificateProblem;
use crate::cluster::error::{Error, NetworkFailure};

/// A failure of an unknown type counts as a local one.
pub fn classify(error: &(dyn Cause + 'static)) -> Error {
    let known = causes(error).find_map(|cause| {
        if let Some(sorted) = cause.downcast_ref::<Error>() {
            Some(sorted.clone())
        } else if let Some(tls) = cause.downcast_ref() {
            Some(of_tls(tls))
        } else if let Some(http) = cause.downcast_ref() {
            of_http(http)
        } else {
            of_socket(cause.downcast_ref()?)
        }
    });
    known.unwrap_or_else(|| Error::Local(causes(error).last().unwrap_or(error).to_string()))
}

/// Whether this machine has no way to send to an address of that kind.
pub fn is_unroutable(error: &(dyn Cause + 'static)) -> bool {
    let mut codes =
        causes(error).filter_map(|cause| cause.downcast_ref::<io::Error>()?.raw_os_error());
    codes.any(|code| {
        matches!(
            Errno::from_raw(code),
            Errno::ENETUNREACH | Errno::EADDRNOTAVAIL | Errno::EAFNOSUPPORT
        )
    })
}

/// `source` alone would skip what an `io::Error` wraps.
fn causes<'a>(error: &'a (dyn Cause + 'static)) -> impl Iterator<Item = &'a (dyn Cause + 'static)> {
    std::iter::successors(Some(error), |cause| match cause.downcast_ref::<io::Error>() {
        Some(wrapper) => wrapper.get_ref().map(|inner| inner as _),
        None => (*cause).source(),
    })
}

fn of_socket(error: &io::Error) -> Option<Error> {
    use ErrorKind::*;
    Some(match error.kind() {
        ConnectionRefused => NetworkFailure::Refused.into(),
        TimedOut => NetworkFailure::TimedOut.into(),
        HostUnreachable => NetworkFailure::HostUnreachable.into(),
        ConnectionReset | ConnectionAborted | BrokenPipe | UnexpectedEof => {
            NetworkFailure::Closed.into()
        }
        _ if error.raw_os_error().is_some() => Error::local(error),
        _ => return None,
    })
}

fn of_http(error: &hyper::Error) -> Option<Error> {
    if error.is_parse() {
        return Some(Error::InvalidResponse("the answer is not HTTP".into()));
    }
    let has_ended = error.is_incomplete_message() || error.is_canceled() || error.is_closed();
    (has_ended && error.source().is_none()).then_some(NetworkFailure::Closed.into())
}

fn of_tls(error: &rustls::Error) -> Error {
    match error {
        rustls::Error::InvalidCertificate(fault) => Error::Untrusted(describe(fault)),
        rustls::Error::AlertReceived(alert) if is_about_client(*alert) => Error::Unauthorized,
        rustls::Error::InvalidMessage(_) => Error::InvalidResponse("the answer is not TLS".into()),
        other => Error::InvalidResponse(format!("TLS failed: {other}")),
    }
}

fn describe(fault: &CertificateError) -> &'static str {
    use CertificateError::*;
    let problem = match fault {
        NotValidForName | NotValidForNameContext { .. } => return "is for another name",
        BadEncoding => CertificateProblem::Malformed,
        Other(other) => {
            other.0.downcast_ref().copied().unwrap_or(CertificateProblem::UnknownIssuer)
        }
        _ => CertificateProblem::UnknownIssuer,
    };
    problem.words()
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
