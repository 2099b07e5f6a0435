//! The credential of a request: its headers and its client certificate.

use std::slice::from_ref;
use std::time::Duration;

use hyper::HeaderMap;
use hyper::header::{AUTHORIZATION, HeaderName, HeaderValue};
use jiff::Timestamp;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::error::Error;
use super::expiry;
use super::plugin::{self, ExecCredential, PluginCommand};
use super::settings::Settings;
use super::transport::{BasicAuth, KeyPair, uses_tls};
use crate::kubeconfig::{Context, Map, Value};

/// How often kubectl reads a token file again.
const REREAD: Duration = Duration::from_secs(60);
/// kubectl treats an OIDC token as expired this long before its expiry.
const OIDC_MARGIN: Duration = Duration::from_secs(10);
const ESCAPED_IN_NAMES: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');

/// The default is anonymous.
#[derive(Default)]
pub struct RequestAuth {
    pub headers: HeaderMap,
    pub key_pair: Option<KeyPair>,
    validity: Validity,
}

/// How long a credential can be used before it must be fetched again.
#[derive(Clone, Copy, Default, PartialEq)]
enum Validity {
    #[default]
    Fixed,
    UntilRejected,
    /// By the wall clock, which goes on while a laptop sleeps.
    Until(Timestamp),
}

impl RequestAuth {
    /// Runs the context's plugin, if it has one.
    pub fn of(context: &Context, settings: &Settings) -> Result<Self, Error> {
        if plugin::is_needed(context) {
            return Self::from_credential(context, PluginCommand::of(context, settings)?.run()?);
        }
        let user = context.user_body();
        let mut identity = Self::impersonating(&user)?;
        if !uses_tls(context) {
            return Ok(identity);
        }
        identity.key_pair = key_pair(context)?;
        if ["tokenFile", "client-certificate"].iter().any(|field| user.has(field)) {
            identity.validity = Validity::Until(Timestamp::now() + REREAD);
        }
        if let Some(login) = context.url().as_ref().and_then(BasicAuth::in_url) {
            identity.authorize(&login.basic())?;
        } else if user.has("token") || user.has("tokenFile") {
            identity.authorize(&format!("Bearer {}", token(context)?))?;
        } else if user.has("username") {
            let login = BasicAuth {
                name: user.text("username").into(),
                password: user.text("password").into(),
            };
            identity.authorize(&login.basic())?;
        } else if user.has("auth-provider") {
            let token = user.get("auth-provider").get("config").get("id-token").text();
            identity.validity = Validity::Until(oidc_expiry(context, token)?);
            identity.authorize(&format!("Bearer {token}"))?;
        }
        Ok(identity)
    }

    pub fn from_credential(context: &Context, credential: ExecCredential) -> Result<Self, Error> {
        let mut identity = Self::impersonating(&context.user_body())?;
        if !uses_tls(context) {
            return Ok(identity);
        }
        identity.validity = credential.expires.map_or(Validity::UntilRejected, Validity::Until);
        if !credential.token.is_empty() {
            identity.authorize(&format!("Bearer {}", credential.token))?;
        }
        if !credential.key.is_empty() {
            identity.key_pair =
                Some(KeyPair { chain: credential.certificate.into(), key: credential.key.into() });
        }
        Ok(identity)
    }

    fn impersonating(user: &Map) -> Result<Self, Error> {
        let mut identity = Self::default();
        if !user.has("as") {
            return Ok(identity);
        }
        identity.impersonate("user", from_ref(user.get("as")))?;
        if user.has("as-uid") {
            identity.impersonate("uid", from_ref(user.get("as-uid")))?;
        }
        identity.impersonate("group", user.get("as-groups").list())?;
        for (key, values) in user.get("as-user-extra").map().into_iter().flat_map(Map::iter) {
            let key = utf8_percent_encode(key, ESCAPED_IN_NAMES);
            identity.impersonate(&format!("extra-{key}"), values.list())?;
        }
        Ok(identity)
    }

    fn impersonate(&mut self, what: &str, values: &[Value]) -> Result<(), Error> {
        let name = HeaderName::try_from(format!("impersonate-{what}")).map_err(Error::invalid)?;
        for value in values {
            self.headers.append(&name, header_value(value.text())?);
        }
        Ok(())
    }

    fn authorize(&mut self, value: &str) -> Result<(), Error> {
        self.headers.insert(AUTHORIZATION, header_value(value)?);
        Ok(())
    }

    pub fn is_anonymous(&self) -> bool {
        self.key_pair.is_none() && !self.headers.contains_key(AUTHORIZATION)
    }

    pub fn is_stale(&self) -> bool {
        matches!(self.validity, Validity::Until(end) if end <= Timestamp::now())
    }

    /// Whether fetching the identity again may give another credential.
    pub fn can_change(&self) -> bool {
        self.validity != Validity::Fixed
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.headers == other.headers && self.key_pair == other.key_pair
    }
}

fn header_value(text: &str) -> Result<HeaderValue, Error> {
    let mut value = HeaderValue::from_bytes(text.trim_matches([' ', '\t']).as_bytes())
        .map_err(|_| Error::invalid("its token or impersonation holds a control character"))?;
    value.set_sensitive(true);
    Ok(value)
}

/// As in kubectl, a key without a certificate is ignored.
fn key_pair(context: &Context) -> Result<Option<KeyPair>, Error> {
    let chain = context.certificate("client-certificate").map_err(Error::unreadable)?;
    if chain.is_empty() {
        return Ok(None);
    }
    let key = context.certificate("client-key").map_err(Error::unreadable)?;
    Ok(Some(KeyPair { chain, key }))
}

/// Returns the token file's content or, if that is empty, the `token` field.
fn token(context: &Context) -> Result<String, Error> {
    let candidates =
        [context.token().map_err(Error::unreadable)?, context.user_body().text("token").into()];
    let token = candidates.into_iter().find(|token| !token.is_empty());
    token.ok_or(Error::invalid("its token file is empty"))
}

/// Returns the OIDC token's expiry, or an error if it has passed. kbs never refreshes the token,
/// since a refresh token often works only once and kubectl needs it.
fn oidc_expiry(context: &Context, token: &str) -> Result<Timestamp, Error> {
    match (expiry::of_token(token), expiry::of(context)) {
        (Some(end), _) if end > Timestamp::now() + OIDC_MARGIN => Ok(end),
        (_, Some(expiry)) if expiry.needs_login() => {
            Err(Error::Invalid(format!("{}; log in again", expiry.describe())))
        }
        _ => Err(Error::NeedsRefresh),
    }
}
