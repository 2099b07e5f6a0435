//! What a request presents to say who is asking.

use jiff::Timestamp;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::{Error, expiry, plugin};
use crate::kubeconfig::{Context, Map, Value, encode_base64};

/// The default is anonymous.
#[derive(Default)]
pub struct Identity {
    pub headers: Vec<(String, String)>,
    /// A certificate chain and its key, as PEM.
    pub certificate: Option<(Vec<u8>, Vec<u8>)>,
}

impl Identity {
    /// Runs the context's plugin, if it has one.
    pub fn of(context: &Context) -> Result<Self, Error> {
        if context.url().is_none_or(|url| url.scheme() != "https") {
            return Ok(Self::default());
        }
        let user = context.user_body();
        let file = |field| context.certificate(field).map_err(Error::invalid);
        let (mut chain, mut key) = (file("client-certificate")?, file("client-key")?);
        let mut token = context.token().map_err(Error::invalid)?;
        if user.has("exec") && plugin::is_needed(context) {
            let reply = plugin::run(context)?;
            (token, chain, key) = (reply.token, reply.certificate.into(), reply.key.into());
        }
        let authorization = if !token.is_empty() {
            Some(format!("Bearer {token}"))
        } else if user.has("username") {
            let pair = format!("{}:{}", user.text("username"), user.text("password"));
            Some(format!("Basic {}", encode_base64(pair.as_bytes())))
        } else if user.has("auth-provider") {
            Some(format!("Bearer {}", id_token(user.get("auth-provider"))?))
        } else {
            None
        };
        let mut headers = impersonation(&user);
        headers.extend(authorization.map(|value| ("Authorization".into(), value)));
        if headers.iter().any(|(_, value)| value.contains(|c: char| c.is_control() && c != '\t')) {
            return Err(Error::invalid("its token or impersonation holds a control character"));
        }
        Ok(Self { headers, certificate: (!chain.is_empty()).then_some((chain, key)) })
    }

    pub fn is_anonymous(&self) -> bool {
        self.certificate.is_none() && self.headers.iter().all(|(name, _)| name != "Authorization")
    }
}

/// A refresh token is often good for one use, and that use is kubectl's.
fn id_token(provider: &Value) -> Result<&str, Error> {
    let token = provider.get("config").get("id-token").text();
    match provider.get("name").text() {
        "oidc" if expiry::of_token(token).is_some_and(|time| time > Timestamp::now()) => Ok(token),
        "oidc" => Err(Error::NeedsRefresh),
        name => Err(Error::Invalid(format!(
            "kubectl has dropped its auth-provider '{name}'; use a plugin"
        ))),
    }
}

fn impersonation(user: &Map) -> Vec<(String, String)> {
    let mut headers = Vec::new();
    let mut add = |name: &str, values: &[Value]| {
        let values = values.iter().filter(|value| !value.is_empty());
        headers.extend(values.map(|value| (format!("Impersonate-{name}"), value.text().into())));
    };
    add("User", std::slice::from_ref(user.get("as")));
    add("Uid", std::slice::from_ref(user.get("as-uid")));
    add("Group", user.get("as-groups").list());
    const NOT_IN_NAMES: &percent_encoding::AsciiSet =
        &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');
    for (key, values) in user.get("as-user-extra").map().into_iter().flat_map(Map::iter) {
        add(&format!("Extra-{}", utf8_percent_encode(key, NOT_IN_NAMES)), values.list());
    }
    headers
}
