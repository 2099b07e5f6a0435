//! The cryptography behind TLS, which comes from two libraries.
//!
//! AWS-LC has all the algorithms that kubectl accepts, but its first random number costs a process
//! about 60 ms. Only a variable at build time turns that off, and `cargo install` cannot set one.
//! So ring does the work that needs randomness. AWS-LC checks signatures, and signs with the client
//! keys that ring refuses, such as P-521.

use std::sync::Arc;

use rustls::crypto::{CryptoProvider, aws_lc_rs, ring};
use rustls::pki_types::PrivateKeyDer;
use rustls::sign::SigningKey;

#[allow(deprecated, reason = "ring has no post-quantum key exchange, which no API server requires")]
pub fn crypto_provider() -> CryptoProvider {
    CryptoProvider {
        signature_verification_algorithms: aws_lc_rs::default_provider()
            .signature_verification_algorithms,
        ..ring::default_provider()
    }
}

pub fn signing_key(key: &PrivateKeyDer) -> Result<Arc<dyn SigningKey>, rustls::Error> {
    ring::sign::any_supported_type(key).or_else(|_| aws_lc_rs::sign::any_supported_type(key))
}
