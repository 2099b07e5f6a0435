//! An OIDC issuer whose refresh tokens are good for one use.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use rcgen::{KeyPair, PublicKeyData, SigningKey};
use serde_json::{Value, json};
use x509_parser::prelude::FromDer;
use x509_parser::public_key::RSAPublicKey;

use crate::support::Home;
use crate::support::base64;
use crate::support::server::{Request, Server, answer};

pub const CLIENT: &str = "kubernetes";
const HOUR: i64 = 3600;

pub struct Issuer {
    pub server: Server,
    state: Arc<State>,
}

struct State {
    key: KeyPair,
    logins: Mutex<HashMap<String, Login>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Login {
    pub refreshes: usize,
    /// How often a spent refresh token was offered.
    pub replays: usize,
}

impl Issuer {
    pub fn start() -> Self {
        // rcgen cannot make an RSA key with ring.
        let pem = Home::new().script("sh", "openssl genrsa 2048 | openssl pkcs8 -topk8 -nocrypt");
        let key = KeyPair::from_pem(&pem.ok().out).unwrap();
        let state = Arc::new(State { key, logins: Mutex::default() });
        let served = state.clone();
        Self { server: Server::start(move |request| served.respond(request)), state }
    }

    /// A token for the user that ends this many seconds from now.
    pub fn id_token(&self, name: &str, seconds: i64) -> String {
        self.state.id_token(&self.server.url, name, seconds)
    }

    /// The fields of a kubeconfig's user whose ID token has expired, so that kubectl refreshes it.
    /// The refresh tokens are `NAME/0`, `NAME/1` and so on.
    pub fn user(&self, name: &str) -> Value {
        self.state.logins.lock().unwrap().insert(name.into(), Login::default());
        json!({"auth-provider": {"name": "oidc", "config": {
            "idp-issuer-url": self.server.url,
            "idp-certificate-authority-data": base64(self.server.authority.pem()),
            "client-id": CLIENT,
            "id-token": self.id_token(name, -HOUR),
            "refresh-token": format!("{name}/0"),
        }}})
    }

    pub fn login(&self, name: &str) -> Login {
        self.state.logins.lock().unwrap()[name]
    }
}

impl State {
    fn respond(&self, request: &Request) -> String {
        let url = format!("https://{}", request.header("host"));
        let body = match &*request.path {
            "/.well-known/openid-configuration" => json!({
                "issuer": url,
                "token_endpoint": format!("{url}/token"),
                "jwks_uri": format!("{url}/keys"),
                "id_token_signing_alg_values_supported": ["RS256"],
            }),
            "/keys" => json!({"keys": [self.public_key()]}),
            _ => match self.refresh(&url, &request.body) {
                Some(tokens) => tokens,
                None => return answer(400, "", json!({"error": "invalid_grant"})),
            },
        };
        answer(200, "", body)
    }

    fn refresh(&self, url: &str, form: &[u8]) -> Option<Value> {
        let mut fields = url::form_urlencoded::parse(form);
        let (_, offered) = fields.find(|(field, _)| field == "refresh_token")?;
        let (name, number) = offered.rsplit_once('/')?;
        let mut logins = self.logins.lock().unwrap();
        let login = logins.get_mut(name)?;
        if number != login.refreshes.to_string() {
            login.replays += 1;
            return None;
        }
        login.refreshes += 1;
        // A user named `brief-…` gets tokens that the server takes, yet kubectl refreshes each time.
        let seconds = if name.starts_with("brief-") { 9 } else { HOUR };
        Some(json!({
            "token_type": "Bearer",
            "access_token": "unused",
            "id_token": self.id_token(url, name, seconds),
            "refresh_token": format!("{name}/{}", login.refreshes),
        }))
    }

    fn id_token(&self, url: &str, name: &str, seconds: i64) -> String {
        let now = jiff::Timestamp::now();
        let claims = json!({
            "iss": url, "aud": CLIENT, "sub": name, "jti": now.to_string(),
            "iat": now.as_second() + seconds.min(0), "exp": now.as_second() + seconds,
        });
        let signed = format!("{}.{}", encode(br#"{"alg":"RS256"}"#), encode(claims.to_string()));
        format!("{signed}.{}", encode(self.key.sign(signed.as_bytes()).unwrap()))
    }

    fn public_key(&self) -> Value {
        let (_, key) = RSAPublicKey::from_der(self.key.der_bytes()).unwrap();
        let modulus = key.modulus.strip_prefix(&[0]).unwrap_or(key.modulus);
        json!({"kty": "RSA", "alg": "RS256", "use": "sig", "n": encode(modulus), "e": encode(key.exponent)})
    }
}

fn encode(bytes: impl AsRef<[u8]>) -> String {
    URL_SAFE_NO_PAD.encode(bytes)
}
