//! Reading the subject of a token or a certificate. Nothing is verified.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use super::decode_base64;

/// The claims, if the token is a JWT.
pub fn claims(token: &str) -> Option<serde_json::Value> {
    let encoded = token.split('.').nth(1)?.trim_end_matches('=');
    serde_json::from_slice(&URL_SAFE_NO_PAD.decode(encoded).ok()?).ok()
}

pub(super) fn of_token(token: &str) -> Option<String> {
    let claims = claims(token)?;
    let subject = claims["sub"].as_str()?;
    Some(format!("{} {subject}", claims["iss"]))
}

pub(super) fn of_certificate(data: &str) -> Option<String> {
    let (_, pem) = x509_parser::pem::parse_x509_pem(&decode_base64(data)?).ok()?;
    let certificate = pem.parse_x509().ok()?;
    Some(certificate.subject().to_string())
}
