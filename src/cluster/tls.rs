//! TLS for the HTTP client. Its stock TLS lacks `tls-server-name` and X.509 v1 client certificates.

use std::io::{Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{ClientConfig, ClientConnection, StreamOwned};
use ureq::unversioned::transport::{
    Buffers, ConnectionDetails, Connector, LazyBuffers, NextTimeout, Transport, TransportAdapter,
};

use super::identity::Identity;
use super::verify::Verifier;
use super::{Client, Error, Settings};
use crate::kubeconfig::{Context, encode_base64};

/// The last link in the client's chain of connectors.
#[derive(Debug)]
pub struct TlsConnector {
    config: Arc<ClientConfig>,
    server_name: String,
    has_proxy: bool,
    /// Set once the server itself, not its proxy, has sent a byte.
    pub has_answered: Arc<AtomicBool>,
}

impl TlsConnector {
    pub fn new(
        context: &Context,
        verifier: Arc<Verifier>,
        identity: &Identity,
        has_proxy: bool,
    ) -> Result<Self, Error> {
        let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
        let builder = ClientConfig::builder_with_provider(provider.clone())
            .with_safe_default_protocol_versions();
        let builder =
            builder.map_err(Error::invalid)?.dangerous().with_custom_certificate_verifier(verifier);
        let config = match &identity.certificate {
            None => builder.with_no_client_auth(),
            Some((chain, key)) => {
                let chain: Vec<_> = CertificateDer::pem_slice_iter(chain).flatten().collect();
                let key = PrivateKeyDer::from_pem_slice(key).ok().filter(|_| !chain.is_empty());
                let key = key.and_then(|key| provider.key_provider.load_private_key(key).ok());
                let key =
                    key.ok_or(Error::invalid("its client certificate or key is not valid PEM"))?;
                let public = x509_parser::parse_x509_certificate(&chain[0])
                    .map(|(_, c)| c.tbs_certificate.subject_pki.raw);
                if key.public_key().zip(public.ok()).is_some_and(|(ours, theirs)| *ours != *theirs)
                {
                    return Err(Error::invalid(
                        "its client key does not belong to its certificate",
                    ));
                }
                builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(
                    CertifiedKey::new(chain, key),
                )))
            }
        };
        let server_name = context.cluster.body.text("tls-server-name").into();
        Ok(Self { config: Arc::new(config), server_name, has_proxy, has_answered: Arc::default() })
    }
}

impl<In: Transport> Connector<In> for TlsConnector {
    type Out = Box<dyn Transport>;

    fn connect(
        &self,
        details: &ConnectionDetails,
        chained: Option<In>,
    ) -> Result<Option<Self::Out>, ureq::Error> {
        let inner = chained.ok_or(ureq::Error::ConnectionFailed)?.boxed();
        let is_to_proxy = self.has_proxy && details.config.proxy().is_none();
        let has_answered = if is_to_proxy { Arc::default() } else { self.has_answered.clone() };
        let plain = Listening { inner, has_answered }.boxed();
        if !details.needs_tls() {
            return Ok(Some(plain));
        }
        let host = details.uri.host().unwrap_or_default().trim_matches(['[', ']']);
        let name = if self.server_name.is_empty() { host } else { &self.server_name };
        let name = ServerName::try_from(name.to_owned())
            .map_err(|_| ureq::Error::Tls("invalid server name"))?;
        let mut conn =
            ClientConnection::new(self.config.clone(), name).map_err(std::io::Error::other)?;
        let mut sock = TransportAdapter::new(plain, details.current_time.clone());
        sock.set_timeout(details.timeout);
        conn.complete_io(&mut sock)?;
        let buffers = LazyBuffers::new(
            details.config.input_buffer_size(),
            details.config.output_buffer_size(),
        );
        Ok(Some(Encrypted { buffers, stream: StreamOwned { conn, sock } }.boxed()))
    }
}

/// Notes whether anything ever arrives.
#[derive(Debug)]
struct Listening {
    inner: Box<dyn Transport>,
    has_answered: Arc<AtomicBool>,
}

impl Transport for Listening {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.inner.buffers()
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), ureq::Error> {
        self.inner.transmit_output(amount, timeout)
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, ureq::Error> {
        let has_input = self.inner.await_input(timeout)?;
        self.has_answered.fetch_or(has_input, Ordering::Relaxed);
        Ok(has_input)
    }

    fn is_open(&mut self) -> bool {
        self.inner.is_open()
    }
}

struct Encrypted {
    buffers: LazyBuffers,
    stream: StreamOwned<ClientConnection, TransportAdapter>,
}

impl std::fmt::Debug for Encrypted {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("TLS")
    }
}

impl Transport for Encrypted {
    fn buffers(&mut self) -> &mut dyn Buffers {
        &mut self.buffers
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), ureq::Error> {
        self.stream.sock.set_timeout(timeout);
        Ok(self.stream.write_all(&self.buffers.output()[..amount])?)
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, ureq::Error> {
        self.stream.sock.set_timeout(timeout);
        let amount = match self.stream.read(self.buffers.input_append_buf()) {
            // Many servers close without TLS's farewell; HTTP notices an answer that is cut off.
            Err(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => 0,
            result => result?,
        };
        self.buffers.input_appended(amount);
        Ok(amount > 0)
    }

    fn is_open(&mut self) -> bool {
        self.stream.sock.get_mut().is_open()
    }

    fn is_tls(&self) -> bool {
        true
    }
}

pub struct Certificate {
    pub subject: String,
    /// SHA-256, in hex.
    pub fingerprint: String,
    pub pem: String,
}

/// The certificates that the server presents, its own first. No credential is sent.
pub fn fetch_certificates(
    context: &Context,
    settings: &Settings,
) -> Result<Vec<Certificate>, Error> {
    let verifier = Arc::new(Verifier::accepting_all());
    let answer = Client::with(context, settings, Identity::default(), verifier.clone())?
        .get("/version", "*/*");
    let chain = verifier.presented.lock().map(|chain| chain.clone()).unwrap_or_default();
    if chain.is_empty() {
        return Err(answer.err().unwrap_or(Error::invalid("the server does not use TLS")));
    }
    let describe = |der: CertificateDer| {
        let subject = x509_parser::parse_x509_certificate(&der)
            .map(|(_, parsed)| parsed.subject().to_string());
        let encoded = der.chunks(48).map(|line| encode_base64(line) + "\n").collect::<String>();
        let pem = format!("-----BEGIN CERTIFICATE-----\n{encoded}-----END CERTIFICATE-----\n");
        Certificate {
            subject: subject.unwrap_or_default(),
            fingerprint: crate::digest::sha256(&der),
            pem,
        }
    };
    Ok(chain.into_iter().map(describe).collect())
}
