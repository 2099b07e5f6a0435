//! The chain from a server's certificate to a trusted one, by Go's rules.
//!
//! rustls's verifier, webpki, disagrees with kubectl in both directions. It refuses a server
//! certificate that is itself a CA, as many self-signed ones are, and it accepts a root that has
//! expired or may not sign. So the chain is built here, and webpki then checks it where it can.

use rustls::pki_types::{CertificateDer, SignatureVerificationAlgorithm};
use x509_parser::certificate::X509Certificate;
use x509_parser::time::ASN1Time;
use x509_parser::x509::X509Version;

/// Bounds the work that a server can cause by sending many certificates.
const MAX_SIGNATURES: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("{}", self.words())]
pub enum CertificateProblem {
    Malformed,
    Expired,
    NotYetValid,
    NotForServers,
    UnknownIssuer,
    IssuerExpired,
    IssuerNotYetValid,
    IssuerMayNotSign,
}

impl CertificateProblem {
    /// The words that follow "the server's certificate" in a message.
    pub fn words(self) -> &'static str {
        match self {
            Self::Malformed => "cannot be read",
            Self::Expired => "has expired",
            Self::NotYetValid => "is not valid yet",
            Self::NotForServers => "is not meant for a server",
            Self::UnknownIssuer => "is not signed by a CA that the entry trusts",
            Self::IssuerExpired => "is signed by a CA that has expired",
            Self::IssuerNotYetValid => "is signed by a CA that is not valid yet",
            Self::IssuerMayNotSign => "is signed by a certificate that may not sign it",
        }
    }
}

/// What else must accept a chain that was found.
#[derive(Debug, PartialEq)]
pub enum NextCheck {
    /// webpki also enforces name constraints, which this module does not read.
    Webpki,
    /// The certificate is itself trusted, or has a form that Go accepts and webpki does not.
    None,
}

pub fn verify(
    own: &CertificateDer,
    intermediates: &[CertificateDer],
    roots: &[CertificateDer],
    algorithms: &[&dyn SignatureVerificationAlgorithm],
) -> Result<NextCheck, CertificateProblem> {
    let leaf = parse(own).ok_or(CertificateProblem::Malformed)?;
    let now = ASN1Time::now();
    if now > leaf.validity().not_after {
        return Err(CertificateProblem::Expired);
    }
    if now < leaf.validity().not_before {
        return Err(CertificateProblem::NotYetValid);
    }
    if !is_for_servers(&leaf) {
        return Err(CertificateProblem::NotForServers);
    }
    if roots.contains(own) {
        return Ok(NextCheck::None);
    }
    let roots: Vec<_> = roots.iter().filter_map(|der| parse(der)).collect();
    let intermediates: Vec<_> = intermediates.iter().filter_map(|der| parse(der)).collect();
    let mut search =
        ChainBuilder { roots: &roots, intermediates: &intermediates, algorithms, signatures: 0 };
    let chain = search.complete(&[&leaf])?;
    let has_rare_form = leaf.is_ca() || chain.iter().any(|certificate| is_for_any_use(certificate));
    let is_constrained =
        chain.iter().any(|certificate| !matches!(certificate.name_constraints(), Ok(None)));
    Ok(if has_rare_form && !is_constrained { NextCheck::None } else { NextCheck::Webpki })
}

type Certificate<'a> = &'a X509Certificate<'a>;

struct ChainBuilder<'a> {
    roots: &'a [X509Certificate<'a>],
    intermediates: &'a [X509Certificate<'a>],
    algorithms: &'a [&'a dyn SignatureVerificationAlgorithm],
    signatures: usize,
}

impl<'a> ChainBuilder<'a> {
    /// Extends the chain up to a root.
    fn complete(
        &mut self,
        chain: &[Certificate<'a>],
    ) -> Result<Vec<Certificate<'a>>, CertificateProblem> {
        let mut fault = CertificateProblem::UnknownIssuer;
        for root in self.roots {
            match self.extend(chain, root) {
                Ok(whole) => return Ok(whole),
                Err(CertificateProblem::UnknownIssuer) => {}
                Err(other) => fault = other,
            }
        }
        for intermediate in self.intermediates {
            // An X.509 v1 certificate cannot say that it is a CA, so Go takes it only as a root.
            if !intermediate.is_ca() {
                continue;
            }
            match self.extend(chain, intermediate).and_then(|longer| self.complete(&longer)) {
                Ok(whole) => return Ok(whole),
                Err(CertificateProblem::UnknownIssuer) => {}
                Err(other) => fault = other,
            }
        }
        Err(fault)
    }

    fn extend(
        &mut self,
        chain: &[Certificate<'a>],
        issuer: Certificate<'a>,
    ) -> Result<Vec<Certificate<'a>>, CertificateProblem> {
        let is_new = chain.iter().all(|certificate| certificate.as_raw() != issuer.as_raw());
        if !is_new || !chain.last().is_some_and(|last| self.has_signed(issuer, last)) {
            return Err(CertificateProblem::UnknownIssuer);
        }
        let now = ASN1Time::now();
        if now > issuer.validity().not_after {
            Err(CertificateProblem::IssuerExpired)
        } else if now < issuer.validity().not_before {
            Err(CertificateProblem::IssuerNotYetValid)
        } else if !may_sign(issuer, chain.len() - 1) || !is_for_servers(issuer) {
            Err(CertificateProblem::IssuerMayNotSign)
        } else {
            Ok([chain, &[issuer]].concat())
        }
    }

    fn has_signed(&mut self, issuer: Certificate, child: Certificate) -> bool {
        if issuer.subject().as_raw() != child.issuer().as_raw() || self.signatures >= MAX_SIGNATURES
        {
            return false;
        }
        self.signatures += 1;
        let key = issuer.public_key();
        let signed = child.tbs_certificate.as_ref();
        self.algorithms.iter().any(|algorithm| {
            let is_named = contains(key.raw, &algorithm.public_key_alg_id())
                && contains(signed, &algorithm.signature_alg_id());
            let signature = &child.signature_value.data;
            is_named
                && algorithm
                    .verify_signature(&key.subject_public_key.data, signed, signature)
                    .is_ok()
        })
    }
}

fn parse(der: &[u8]) -> Option<X509Certificate<'_>> {
    x509_parser::parse_x509_certificate(der).ok().map(|(_, certificate)| certificate)
}

fn contains(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|window| window == part)
}

fn may_sign(issuer: Certificate, intermediates_below: usize) -> bool {
    let is_authority = match issuer.basic_constraints() {
        Ok(Some(constraints)) => {
            let most = constraints.value.path_len_constraint;
            constraints.value.ca && most.is_none_or(|most| intermediates_below <= most as usize)
        }
        Ok(None) => issuer.version() == X509Version::V1,
        Err(_) => false,
    };
    let usage = issuer.key_usage();
    let signs_certificates =
        usage.is_ok_and(|usage| usage.is_none_or(|it| it.value.key_cert_sign()));
    is_authority && signs_certificates && !has_unknown_critical_extension(issuer)
}

fn has_unknown_critical_extension(certificate: Certificate) -> bool {
    let mut extensions = certificate.extensions().iter();
    extensions.any(|extension| extension.critical && extension.parsed_extension().unsupported())
}

fn is_for_servers(certificate: Certificate) -> bool {
    let usage = certificate.extended_key_usage();
    usage.is_ok_and(|usage| usage.is_none_or(|it| it.value.server_auth || it.value.any))
}

fn is_for_any_use(certificate: Certificate) -> bool {
    matches!(certificate.extended_key_usage(), Ok(Some(usage)) if usage.value.any)
}
