//! The flags that say which certificate a new entry's server must have.

use std::path::PathBuf;

use anyhow::{Context as _, Result};
use clap::Args;
use console::Style;

use super::credential::pem_data;
use crate::cli::args::NetworkArgs;
use crate::cli::complete;
use crate::failure::fail;
use crate::kubeconfig::{Context, Value, encode_base64};
use crate::{cluster, ui};

const FIELDS: [&str; 3] =
    ["certificate-authority", "certificate-authority-data", "insecure-skip-tls-verify"];

#[derive(Args)]
#[command(next_help_heading = "Trust (default: the system's CAs)")]
pub struct TrustArgs {
    /// The CA that signed the server's certificate
    #[arg(long, value_name = "FILE", group = "trust", add = complete::files())]
    certificate_authority: Option<PathBuf>,
    /// Accept any certificate
    #[arg(long, group = "trust")]
    insecure_skip_tls_verify: bool,
    /// Trust the certificate that the server presents, once you confirm its fingerprint
    #[arg(long, group = "trust")]
    fetch_ca: bool,
    /// The SHA-256 fingerprint that --fetch-ca must find, in place of asking
    #[arg(long, value_name = "HEX", requires = "fetch_ca", value_parser = fingerprint)]
    #[arg(conflicts_with_all = ["certificate_authority", "insecure_skip_tls_verify"])]
    ca_fingerprint: Option<String>,
    /// Trust what --fetch-ca finds without asking
    #[arg(short, long)]
    yes: bool,
    #[command(flatten)]
    network: NetworkArgs,
}

/// Parses a fingerprint as openssl, browsers or kbs print it.
fn fingerprint(text: &str) -> Result<String, String> {
    let text = text.trim().to_lowercase();
    let hex = text
        .rsplit('=')
        .next()
        .unwrap_or_default()
        .trim_start_matches("sha256:")
        .replace([':', ' '], "");
    let is_valid = hex.len() == 64 && hex.bytes().all(|digit| digit.is_ascii_hexdigit());
    is_valid
        .then_some(hex)
        .ok_or("a SHA-256 fingerprint is 64 hex digits, with or without colons".into())
}

impl TrustArgs {
    pub fn apply(&self, context: &mut Context) -> Result<()> {
        let (field, value): (_, Value) = match &self.certificate_authority {
            Some(file) => (FIELDS[1], pem_data(file)?.into()),
            None if self.fetch_ca => {
                (FIELDS[1], encode_base64(self.fetch(context)?.as_bytes()).into())
            }
            None if self.insecure_skip_tls_verify => (FIELDS[2], true.into()),
            None => return Ok(()),
        };
        context.cluster.body =
            context.cluster.body.filter(|key, _| !FIELDS.contains(&key)).with(field, value);
        Ok(())
    }

    /// The certificate, as PEM.
    fn fetch(&self, context: &Context) -> Result<String> {
        let chain = cluster::fetch_certificates(context, &self.network.settings())
            .context("cannot fetch the server's certificate")?;
        let matching = chain
            .iter()
            .find(|certificate| Some(&certificate.fingerprint) == self.ca_fingerprint.as_ref());
        let certificate =
            matching.or(chain.last()).context("the server presents no certificate")?;
        if matching.is_none() || !ui::is_silent() {
            let pairs: Vec<_> =
                certificate.fingerprint.as_bytes().chunks(2).map(String::from_utf8_lossy).collect();
            ui::tagged(Style::new().bold(), "Subject:", &certificate.subject);
            ui::tagged(Style::new().bold(), "SHA-256:", pairs.join(":").to_uppercase());
        }
        match (matching, &self.ca_fingerprint) {
            (Some(_), _) => {}
            (None, Some(_)) => {
                return Err(fail(
                    "the server's certificate has another fingerprint; nothing was stored",
                    "check the address and the fingerprint with the cluster's owner",
                ));
            }
            (None, None) if self.yes => {}
            (None, None) => ui::confirm(
                "the fingerprint must be confirmed",
                "Is it the one that the cluster's owner gave you?",
                "--ca-fingerprint",
            )?,
        }
        Ok(certificate.pem.clone())
    }
}
