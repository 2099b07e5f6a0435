//! Looking at a server without trusting it. No credential is sent, and none of the context's files
//! is needed.

use std::sync::Arc;

use hyper::Request;
use hyper::body::Bytes;
use rustls::pki_types::CertificateDer;

use super::error::Error;
use super::runtime::runtime;
use super::settings::Settings;
use super::transport::{Route, Transport, Verifier};
use crate::digest;
use crate::kubeconfig::{Context, encode_base64};

#[derive(Clone)]
pub struct ConnectResult {
    /// `Ok` if anything at all came from the server's address.
    pub outcome: Result<(), Error>,
    pub route: Route,
}

pub struct Certificate {
    pub subject: String,
    /// SHA-256, in hex.
    pub fingerprint: String,
    pub pem: String,
}

pub fn try_connect(context: &Context, settings: &Settings) -> ConnectResult {
    let transport = match Transport::new(context, settings, Verifier::accepting_all().into(), None)
    {
        Ok(transport) => transport,
        Err(error) => return ConnectResult { outcome: Err(error), route: Route::Unknown },
    };
    let outcome = match ask_version(&transport, settings) {
        Err(_) if transport.has_answered() => Ok(()),
        outcome => outcome,
    };
    ConnectResult { outcome, route: transport.route() }
}

/// The certificates that the server presents, its own first.
pub fn fetch_certificates(
    context: &Context,
    settings: &Settings,
) -> Result<Vec<Certificate>, Error> {
    let verifier = Arc::new(Verifier::accepting_all());
    let transport = Transport::new(context, settings, verifier.clone(), None)?;
    let answer = ask_version(&transport, settings);
    let chain = verifier.presented();
    // Until the server has answered, a certificate can only be that of an https proxy.
    if chain.is_empty() || !transport.has_answered() {
        answer?;
        return Err(Error::invalid("the server does not use TLS"));
    }
    Ok(chain.iter().map(describe).collect())
}

fn ask_version(transport: &Transport, settings: &Settings) -> Result<(), Error> {
    let request = Request::get("/version").body(Bytes::new()).map_err(Error::invalid)?;
    runtime()?.block_on(transport.send(request, Some(settings.timeout))).map(drop)
}

fn describe(der: &CertificateDer) -> Certificate {
    let parsed = x509_parser::parse_x509_certificate(der);
    let lines: String = der.chunks(48).map(|line| encode_base64(line) + "\n").collect();
    Certificate {
        subject: parsed.map(|(_, parsed)| parsed.subject().to_string()).unwrap_or_default(),
        fingerprint: digest::sha256(der),
        pem: format!("-----BEGIN CERTIFICATE-----\n{lines}-----END CERTIFICATE-----\n"),
    }
}
