//! The part of a user that proves who it is, as opposed to impersonation and extensions.

use super::{Context, Map, meaning};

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
        FIELDS.iter().for_each(|key| user.set_or_remove(key, fields.get(key).clone()));
        self.set_user_body(user);
    }
}

impl Credential {
    /// The same for all users that hold this credential; empty for no credential.
    ///
    /// A plugin is a recipe and no secret: unrelated users run the same one, so there the user's
    /// name counts too.
    pub fn fingerprint(&self) -> String {
        match self.kinds()[..] {
            [] => String::new(),
            ["plugin"] => meaning::digest(&self.fields.clone().with("name", &*self.user_name)),
            _ => meaning::digest(&self.fields),
        }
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
}
