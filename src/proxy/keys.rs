//! The token and the certificate of one proxy. kubectl sends no token without TLS.

use std::sync::Arc;

use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DnType, ExtendedKeyUsagePurpose, IsCa,
    KeyPair, KeyUsagePurpose,
};
use rustls::ServerConfig;
use rustls::pki_types::PrivateKeyDer;
use serde::{Deserialize, Serialize};

use crate::cluster::{Error, crypto_provider};
use crate::digest;
use crate::kubeconfig::PROXY_MARK;

/// The CA's key is dropped after it has signed the certificate, so it can never sign another.
#[derive(Serialize, Deserialize)]
pub struct Keys {
    pub token: String,
    /// In PEM.
    pub authority: String,
    certificate: Vec<u8>,
    key: Vec<u8>,
}

impl Keys {
    pub fn generate() -> Result<Self, Error> {
        let mut secret = [0; 32];
        let random = crypto_provider().secure_random;
        random.fill(&mut secret).map_err(|_| Error::Local("it has no randomness".into()))?;
        Self::sign(format!("{PROXY_MARK}-{}", digest::sha256(&secret))).map_err(Error::invalid)
    }

    /// Go would accept a self-signed certificate, but rustls and Python's strict mode need a CA.
    fn sign(token: String) -> Result<Self, rcgen::Error> {
        let mut authority = CertificateParams::default();
        authority.distinguished_name.push(DnType::CommonName, "kbs read-only CA");
        authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        authority.key_usages = vec![KeyUsagePurpose::KeyCertSign];
        let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate()?)?;

        let mut server = CertificateParams::new(["127.0.0.1".to_owned()])?;
        server.distinguished_name.push(DnType::CommonName, "kbs read-only proxy");
        server.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth];
        server.use_authority_key_identifier_extension = true;
        let key = KeyPair::generate()?;
        let certificate = server.signed_by(&key, &authority)?.der().to_vec();
        Ok(Self { token, authority: authority.pem(), certificate, key: key.serialize_der() })
    }

    pub(super) fn server_config(&self) -> Result<ServerConfig, rustls::Error> {
        let key = PrivateKeyDer::Pkcs8(self.key.clone().into());
        ServerConfig::builder_with_provider(Arc::new(crypto_provider()))
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_single_cert(vec![self.certificate.clone().into()], key)
    }
}
