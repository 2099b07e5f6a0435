//! When a credential expires, as far as the credential itself says.

use jiff::Timestamp;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

use crate::kubeconfig::{Context, subject};

pub struct Expiry {
    pub what: &'static str,
    pub time: Timestamp,
    /// There is a refresh token, with which kubectl gets a new credential by itself.
    pub is_renewable: bool,
    /// That refresh token is a JWT that has itself expired, as Keycloak's do.
    refresh_has_expired: bool,
}

impl Expiry {
    pub fn seconds_left(&self) -> i64 {
        self.time.as_second() - Timestamp::now().as_second()
    }

    pub fn has_passed(&self) -> bool {
        self.seconds_left() < 0
    }

    /// Whether the credential has expired and cannot be renewed.
    pub fn needs_login(&self) -> bool {
        self.has_passed() && self.is_final()
    }

    /// Whether kubectl cannot get another credential when this one expires.
    pub fn is_final(&self) -> bool {
        !self.is_renewable || self.refresh_has_expired
    }

    /// "its token expired 2 days ago".
    pub fn describe(&self) -> String {
        let verb = if self.has_passed() { "expired" } else { "expires" };
        let refresh =
            if self.refresh_has_expired { ", and its refresh token has expired" } else { "" };
        format!("its {} {verb} {}{refresh}", self.what, crate::text::relative(self.seconds_left()))
    }
}

/// The earliest of the context's credentials to expire.
pub fn of(context: &Context) -> Option<Expiry> {
    let user = context.user_body();
    let provider = user.get("auth-provider").get("config");
    let certificate =
        context.certificate("client-certificate").ok().and_then(|pem| of_certificate(&pem));
    let token = context.token().ok().and_then(|token| of_token(&token));
    let refresh_token = provider.get("refresh-token").text();
    // An `exp` of 0 marks a refresh token that never expires.
    let refresh_expired =
        of_token(refresh_token).filter(|time| time.as_second() > 0 && *time < Timestamp::now());
    let oidc_token = of_token(provider.get("id-token").text()).or(refresh_expired);
    let fixed = |what, time| Expiry { what, time, is_renewable: false, refresh_has_expired: false };
    let all = [
        certificate.map(|time| fixed("client certificate", time)),
        token.map(|time| fixed("token", time)),
        oidc_token.map(|time| Expiry {
            what: "OIDC token",
            time,
            is_renewable: !refresh_token.is_empty(),
            refresh_has_expired: refresh_expired.is_some(),
        }),
    ];
    all.into_iter().flatten().min_by_key(|expiry| expiry.time)
}

fn of_certificate(pem: &[u8]) -> Option<Timestamp> {
    let der = CertificateDer::from_pem_slice(pem).ok()?;
    let (_, certificate) = x509_parser::parse_x509_certificate(&der).ok()?;
    Timestamp::from_second(certificate.validity().not_after.timestamp()).ok()
}

/// The `exp` claim, if the token is a JWT.
pub(super) fn of_token(token: &str) -> Option<Timestamp> {
    Timestamp::from_second(subject::claims(token)?["exp"].as_f64()? as i64).ok()
}
