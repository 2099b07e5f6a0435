//! Whether a server's certificate is trusted, as the entry asks.

use std::sync::{Arc, Mutex, OnceLock};

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, OtherError, RootCertStore, SignatureScheme};

use super::chain::{self, NextCheck};
use super::crypto::crypto_provider;
use crate::cluster::error::Error;
use crate::kubeconfig::Context;

type Certificates = Vec<CertificateDer<'static>>;

#[derive(Debug)]
pub struct Verifier {
    /// `None` accepts any certificate.
    authorities: Option<Arc<Authorities>>,
    algorithms: WebPkiSupportedAlgorithms,
    presented: Mutex<Certificates>,
}

#[derive(Debug)]
struct Authorities {
    certificates: Certificates,
    roots: RootCertStore,
}

impl Authorities {
    fn new(certificates: Certificates) -> Arc<Self> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(certificates.iter().cloned());
        Arc::new(Self { certificates, roots })
    }

    fn of_system() -> Arc<Self> {
        static SYSTEM: OnceLock<Arc<Authorities>> = OnceLock::new();
        SYSTEM.get_or_init(|| Self::new(rustls_native_certs::load_native_certs().certs)).clone()
    }

    fn in_pem(pem: &[u8]) -> Result<Arc<Self>, Error> {
        let authorities = Self::new(CertificateDer::pem_slice_iter(pem).flatten().collect());
        if authorities.roots.is_empty() {
            return Err(Error::invalid("its CA is not a PEM certificate"));
        }
        Ok(authorities)
    }
}

impl Verifier {
    pub fn of(context: &Context) -> Result<Self, Error> {
        let cluster = &context.cluster.body;
        let is_plain = context.url().is_some_and(|url| url.scheme() == "http");
        let authorities = if is_plain {
            // Only an https proxy can present a certificate then.
            Authorities::of_system()
        } else if cluster.has("insecure-skip-tls-verify") {
            return Ok(Self::accepting_all());
        } else if cluster.has("certificate-authority") || cluster.has("certificate-authority-data")
        {
            let pem = context.certificate("certificate-authority").map_err(Error::unreadable)?;
            Authorities::in_pem(&pem)?
        } else {
            Authorities::of_system()
        };
        Ok(Self { authorities: Some(authorities), ..Self::accepting_all() })
    }

    pub fn accepting_all() -> Self {
        let algorithms = crypto_provider().signature_verification_algorithms;
        Self { authorities: None, algorithms, presented: Mutex::default() }
    }

    /// What the last server presented.
    pub fn presented(&self) -> Certificates {
        self.presented.lock().map(|chain| chain.clone()).unwrap_or_default()
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer,
        rest: &[CertificateDer],
        name: &ServerName,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        if let Ok(mut presented) = self.presented.lock() {
            *presented =
                std::iter::once(own).chain(rest).map(|der| der.clone().into_owned()).collect();
        }
        let Some(Authorities { certificates, roots }) = self.authorities.as_deref() else {
            return Ok(ServerCertVerified::assertion());
        };
        let algorithms = self.algorithms.all;
        let next_check = chain::verify(own, rest, certificates, algorithms)
            .map_err(|problem| CertificateError::Other(OtherError(Arc::new(problem))))?;
        let parsed = ParsedCertificate::try_from(own)?;
        if next_check == NextCheck::Webpki {
            verify_server_cert_signed_by_trust_anchor(&parsed, roots, rest, now, algorithms)?;
        }
        verify_server_name(&parsed, name)?;
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.unless_accepting_all(crypto::verify_tls12_signature(
            message,
            certificate,
            signature,
            &self.algorithms,
        ))
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.unless_accepting_all(crypto::verify_tls13_signature(
            message,
            certificate,
            signature,
            &self.algorithms,
        ))
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

impl Verifier {
    /// rustls cannot read the key of an X.509 v1 certificate. Where any certificate would do, a
    /// signature by it proves nothing anyway.
    fn unless_accepting_all(
        &self,
        result: Result<HandshakeSignatureValid, rustls::Error>,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        if self.authorities.is_none() { Ok(HandshakeSignatureValid::assertion()) } else { result }
    }
}
