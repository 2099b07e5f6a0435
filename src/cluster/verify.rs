//! Whether a server's certificate is trusted, by Go's rules.

use std::sync::{Arc, Mutex, OnceLock};

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, RootCertStore, SignatureScheme};

use super::Error;

type Chain = Vec<CertificateDer<'static>>;

#[derive(Debug)]
pub struct Verifier {
    /// `None` accepts any certificate.
    authorities: Option<Arc<Authorities>>,
    algorithms: WebPkiSupportedAlgorithms,
    /// What the last server presented.
    pub presented: Mutex<Chain>,
}

#[derive(Debug)]
struct Authorities {
    certificates: Chain,
    roots: RootCertStore,
}

impl Authorities {
    fn new(certificates: Chain) -> Arc<Self> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(certificates.iter().cloned());
        Arc::new(Self { certificates, roots })
    }
}

impl Verifier {
    pub fn accepting_all() -> Self {
        let algorithms = crypto::aws_lc_rs::default_provider().signature_verification_algorithms;
        Self { authorities: None, algorithms, presented: Mutex::default() }
    }

    /// Trusts the certificates in `pem` or, if that is empty, the system's.
    pub fn trusting(pem: &[u8]) -> Result<Self, Error> {
        static SYSTEM: OnceLock<Arc<Authorities>> = OnceLock::new();
        let authorities = match pem {
            [] => SYSTEM
                .get_or_init(|| Authorities::new(rustls_native_certs::load_native_certs().certs))
                .clone(),
            pem => Authorities::new(CertificateDer::pem_slice_iter(pem).flatten().collect()),
        };
        if !pem.is_empty() && authorities.roots.is_empty() {
            return Err(Error::invalid("its CA is not a PEM certificate"));
        }
        Ok(Self { authorities: Some(authorities), ..Self::accepting_all() })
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
        if let Some(Authorities { certificates, roots }) = self.authorities.as_deref() {
            let parsed = ParsedCertificate::try_from(own)?;
            if certificates.iter().any(|trusted| trusted == own) {
                check_dates(own)?;
            } else {
                verify_server_cert_signed_by_trust_anchor(
                    &parsed,
                    roots,
                    rest,
                    now,
                    self.algorithms.all,
                )?;
            }
            verify_server_name(&parsed, name)?;
        }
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

fn check_dates(der: &[u8]) -> Result<(), CertificateError> {
    let (_, certificate) =
        x509_parser::parse_x509_certificate(der).map_err(|_| CertificateError::BadEncoding)?;
    certificate.validity().is_valid().then_some(()).ok_or(CertificateError::Expired)
}
