//! The client's side of TLS.

use std::sync::Arc;

use rustls::ClientConfig;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use tokio_rustls::TlsConnector;
use url::Url;

use super::crypto::{crypto_provider, signing_key};
use super::failure;
use super::stream::Socket;
use super::verify::Verifier;
use crate::cluster::error::Error;
use crate::kubeconfig::Context;

/// A client's certificate chain and its key, as PEM.
#[derive(PartialEq)]
pub struct KeyPair {
    pub chain: Vec<u8>,
    pub key: Vec<u8>,
}

pub struct Tls {
    connector: TlsConnector,
    /// `tls-server-name`; empty if the host is the name.
    server_name: String,
}

/// kubectl sends credentials and applies TLS settings only if the server uses TLS.
pub fn uses_tls(context: &Context) -> bool {
    context.server().get(..8).is_some_and(|start| start.eq_ignore_ascii_case("https://"))
}

impl Tls {
    pub fn new(
        context: &Context,
        verifier: Arc<Verifier>,
        key_pair: Option<&KeyPair>,
    ) -> Result<Self, Error> {
        let builder = ClientConfig::builder_with_provider(crypto_provider().into())
            .with_safe_default_protocol_versions()
            .map_err(Error::invalid)?
            .dangerous()
            .with_custom_certificate_verifier(verifier);
        let mut config = match key_pair {
            None => builder.with_no_client_auth(),
            Some(pair) => {
                let resolver = SingleCertAndKey::from(pair.load()?);
                builder.with_client_cert_resolver(Arc::new(resolver))
            }
        };
        config.alpn_protocols = vec![b"http/1.1".into()];
        let server_name = context.cluster.body.text("tls-server-name").into();
        Ok(Self { connector: Arc::new(config).into(), server_name })
    }

    pub async fn secure_if_https(&self, peer: &Url, socket: Socket) -> Result<Socket, Error> {
        if peer.scheme() != "https" {
            return Ok(socket);
        }
        let host = peer.host_str().unwrap_or_default();
        let name = if self.server_name.is_empty() { host } else { &self.server_name };
        let name = ServerName::try_from(name.trim_matches(['[', ']']).to_owned())
            .map_err(|_| Error::Invalid(format!("'{name}' is no valid name for TLS")))?;
        match self.connector.connect(name, socket).await {
            Ok(secured) => Ok(Box::new(secured)),
            Err(error) => Err(failure::classify(&error)),
        }
    }
}

impl KeyPair {
    /// rustls's own loader refuses X.509 v1, which Go accepts.
    fn load(&self) -> Result<CertifiedKey, Error> {
        let chain: Vec<_> = CertificateDer::pem_slice_iter(&self.chain).flatten().collect();
        let own = chain.first().and_then(|der| x509_parser::parse_x509_certificate(der).ok());
        let (_, own) = own.ok_or(Error::invalid("its client certificate is not valid PEM"))?;
        let key = PrivateKeyDer::from_pem_slice(&self.key)
            .map_err(|_| Error::invalid("its client key is not valid PEM"))?;
        let key = signing_key(&key).map_err(|_| {
            Error::invalid(
                "its client key is none of RSA with 2048 bits or more, ECDSA and Ed25519",
            )
        })?;
        if key.public_key().is_some_and(|public| *public != *own.public_key().raw) {
            return Err(Error::invalid("its client key does not belong to its certificate"));
        }
        Ok(CertifiedKey::new(chain, key))
    }
}
