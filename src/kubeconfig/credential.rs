//! The fields of a user that authenticate it, and the rules for when one credential renews another.
//!
//! A credential has settings (its kind, a plugin, an issuer, files) and secrets. A renewal changes
//! only the secrets, and the new ones are for the same subject.

use super::{Context, Map, meaning, subject};
use crate::digest;

pub(super) const FIELDS: [&str; 10] = [
    "token",
    "tokenFile",
    "username",
    "password",
    "client-certificate",
    "client-certificate-data",
    "client-key",
    "client-key-data",
    "auth-provider",
    "exec",
];
const SECRETS: [&str; 4] = ["token", "password", "client-certificate-data", "client-key-data"];
/// The fields that an auth provider rewrites by itself.
const PROVIDER_SECRETS: [&str; 6] =
    ["id-token", "refresh-token", "access-token", "expiry", "expires-in", "expires-on"];
/// The fields that decide which user an auth provider logs in.
const PROVIDER_SETTINGS: [&str; 6] =
    ["idp-issuer-url", "client-id", "cmd-path", "cmd-args", "tenant-id", "apiserver-id"];
const IMPERSONATION: [&str; 4] = ["as", "as-uid", "as-groups", "as-user-extra"];

#[derive(Clone)]
pub struct Credential {
    fields: Map,
    user_name: String,
}

impl Context {
    pub fn credential(&self) -> Credential {
        let fields =
            self.user_body().filter(|key, value| FIELDS.contains(&key) && !value.is_empty());
        Credential { fields, user_name: self.user_name().into() }
    }

    pub fn set_credential(&mut self, credential: &Credential) {
        self.set_credential_fields(&credential.fields);
    }

    pub fn set_credential_fields(&mut self, fields: &Map) {
        let mut user = self.user_body();
        for key in FIELDS {
            user.set_or_remove(key, fields.get(key).clone());
        }
        self.set_user_body(user);
    }

    /// Copies the secrets of `new`, and leaves the user's other fields alone.
    pub fn take_secrets(&mut self, new: &Credential) {
        let mut user = self.user_body();
        for key in SECRETS {
            if user.has(key) && new.fields.has(key) {
                user.set(key, new.fields.get(key).clone());
            }
        }
        if new.fields.has("auth-provider")
            && let Some(provider) = user.get("auth-provider").map()
        {
            let mut settings = self.credential().provider_settings();
            let new_settings = new.provider_settings();
            for key in PROVIDER_SECRETS {
                settings.set_or_remove(key, new_settings.get(key).clone());
            }
            user.set("auth-provider", provider.clone().with("config", settings));
        }
        self.set_user_body(user);
    }

    pub fn same_impersonation(&self, other: &Self) -> bool {
        let of = |context: &Self| context.user_body().filter(|key, _| IMPERSONATION.contains(&key));
        meaning::same(&of(self), &of(other))
    }

    /// Whether this context has new secrets for the same identity as `old`. The clusters are not
    /// compared.
    pub fn renews(&self, old: &Self) -> bool {
        let new = self.credential();
        // kubectl refreshes a provider's tokens unasked, whatever else the user edits meanwhile.
        let is_same_person = self.same_impersonation(old) || new.is_refreshable();
        is_same_person && new.renews(&old.credential())
    }
}

impl Credential {
    /// A digest that is the same for all users with this credential. It is empty if there is no
    /// credential.
    ///
    /// Unrelated users may run the same plugin, so the digest of a plugin includes the user's name.
    pub fn fingerprint(&self) -> String {
        match self.kinds()[..] {
            [] => String::new(),
            ["plugin"] => meaning::digest(&self.fields.clone().with("name", &*self.user_name)),
            _ => meaning::digest(&self.fields),
        }
    }

    /// A digest of what a renewal invalidates: the refresh token or, without one, the whole
    /// credential.
    pub fn key(&self) -> String {
        match self.provider_settings().text("refresh-token") {
            "" => self.fingerprint(),
            token => digest::stable(token.as_bytes()),
        }
    }

    /// Whether it has a refresh token, which may work only once.
    pub fn is_refreshable(&self) -> bool {
        self.provider_settings().has("refresh-token")
    }

    pub fn is_same(&self, other: &Self) -> bool {
        meaning::same(&self.fields, &other.fields)
    }

    pub fn is_empty(&self) -> bool {
        self.kinds().is_empty()
    }

    /// Whether both are OIDC logins and this one expires first, so that it is the earlier one.
    pub fn expires_before(&self, other: &Self) -> bool {
        let expiry = |credential: &Self| {
            let claims = subject::claims(credential.provider_settings().text("id-token"))?;
            claims["exp"].as_f64().filter(|_| credential.is_refreshable())
        };
        expiry(self).zip(expiry(other)).is_some_and(|(ours, theirs)| ours < theirs)
    }

    pub fn same_secrets(&self, other: &Self) -> bool {
        meaning::same(&self.secrets(), &other.secrets())
    }

    pub fn renews(&self, old: &Self) -> bool {
        !self.same_secrets(old) && self.same_identity(old)
    }

    /// Whether nothing shows that they log in as different people.
    pub fn same_identity(&self, other: &Self) -> bool {
        let subjects = self.subject().zip(other.subject());
        meaning::same(&self.without_secret_values(), &other.without_secret_values())
            && subjects.is_none_or(|(ours, theirs)| ours == theirs)
    }

    /// Whether both are from one issuer, and say that they are for the same person.
    pub fn same_oidc_subject(&self, other: &Self) -> bool {
        self.is_refreshable() && self.subject().is_some() && self.subject() == other.subject()
    }

    pub fn kinds(&self) -> Vec<&'static str> {
        let kinds: [(_, &[_]); 6] = [
            ("certificate", &["client-certificate", "client-certificate-data"]),
            ("token", &["token"]),
            ("token file", &["tokenFile"]),
            ("password", &["username", "password"]),
            ("auth-provider", &["auth-provider"]),
            ("plugin", &["exec"]),
        ];
        let held =
            kinds.into_iter().filter(|(_, keys)| keys.iter().any(|key| self.fields.has(key)));
        held.map(|(kind, _)| kind).collect()
    }

    fn provider_settings(&self) -> Map {
        self.fields.get("auth-provider").get("config").map().cloned().unwrap_or_default()
    }

    fn secrets(&self) -> Map {
        let provider = self.provider_settings().filter(|key, _| PROVIDER_SECRETS.contains(&key));
        self.fields.filter(|key, _| SECRETS.contains(&key)).with("auth-provider", provider)
    }

    fn without_secret_values(&self) -> Map {
        let mut settings = self.fields.clone();
        for key in SECRETS {
            settings.set_or_remove(key, self.fields.has(key));
        }
        let provider = self.provider_settings().filter(|key, _| PROVIDER_SETTINGS.contains(&key));
        let name = self.fields.get("auth-provider").get("name").clone();
        settings.with("auth-provider", provider.with("name", name))
    }

    fn subject(&self) -> Option<String> {
        subject::of_token(self.provider_settings().text("id-token"))
            .or_else(|| subject::of_token(self.fields.text("token")))
            .or_else(|| subject::of_certificate(self.fields.text("client-certificate-data")))
    }
}
