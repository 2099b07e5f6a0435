//! What a plugin prints: an `ExecCredential`, in JSON or YAML.

use jiff::Timestamp;
use serde::Deserialize;

use crate::kubeconfig;

/// A token, a certificate with its key, or both.
#[derive(Clone)]
pub struct ExecCredential {
    /// The plugin's whole output.
    pub raw: Vec<u8>,
    pub token: String,
    pub certificate: String,
    pub key: String,
    pub expires: Option<Timestamp>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Document {
    api_version: String,
    kind: Option<String>,
    status: Option<CredentialStatus>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct CredentialStatus {
    token: Option<String>,
    client_certificate_data: Option<String>,
    client_key_data: Option<String>,
    expiration_timestamp: Option<String>,
}

impl ExecCredential {
    /// The error says what the plugin did wrong, and quotes nothing of the reply.
    pub fn parse(raw: Vec<u8>, api_version: &str) -> Result<Self, String> {
        let is_expected = |document: &Document| {
            document.api_version == api_version
                && matches!(document.kind.as_deref(), None | Some("" | "ExecCredential"))
        };
        let Some(document) = decode(&raw).filter(is_expected) else {
            return Err(format!("did not print an ExecCredential of {api_version}"));
        };
        let status = document.status.unwrap_or_default();
        let credential = Self {
            raw,
            token: status.token.unwrap_or_default(),
            certificate: status.client_certificate_data.unwrap_or_default(),
            key: status.client_key_data.unwrap_or_default(),
            expires: status.expiration_timestamp.as_deref().map(rfc_3339).transpose()?,
        };
        if credential.certificate.is_empty() != credential.key.is_empty() {
            return Err("gave only one of a certificate and its key".into());
        }
        if credential.token.is_empty() && credential.key.is_empty() {
            return Err("gave neither a token nor a certificate".into());
        }
        Ok(credential)
    }
}

/// What starts as JSON must be JSON.
fn decode(raw: &[u8]) -> Option<Document> {
    let tree = if raw.trim_ascii_start().starts_with(b"{") {
        serde_json::from_slice(raw).ok()?
    } else {
        let documents = kubeconfig::yaml_documents(raw).ok()?;
        serde_json::to_value(documents.first()?).ok()?
    };
    serde_json::from_value(tree).ok()
}

/// jiff alone would also take a space for the `T`, no seconds, or a short offset.
fn rfc_3339(text: &str) -> Result<Timestamp, &'static str> {
    let bytes = text.as_bytes();
    let has_seconds = bytes.get(10) == Some(&b'T') && bytes.get(16) == Some(&b':');
    let has_zone = text.ends_with('Z') || bytes.iter().rev().nth(2) == Some(&b':');
    let time = text.parse().ok().filter(|_| has_seconds && has_zone);
    time.ok_or("gave an expirationTimestamp that is not in RFC 3339")
}
