//! Taking the secrets out of a context, so that it can be shared.
//!
//! Of a user, only the fields that are known to hold no secret stay. A plugin's arguments and
//! variables and all extensions follow no schema, so there the names decide.

use std::collections::BTreeSet;

use super::{Context, Map, Value};
use crate::text;

const SHARED_USER_FIELDS: [&str; 7] =
    ["exec", "auth-provider", "as", "as-uid", "as-groups", "as-user-extra", "extensions"];
/// A name that contains one of these words is taken to name a secret.
const SECRET_WORDS: &str = "secret secrets token password passwd pwd pass passphrase key apikey \
    accesskey secretkey credential credentials bearer authorization pat jwt expiry expires";
/// A name that ends in one of these words only describes a secret, as `token-file` does.
const HARMLESS_ENDINGS: &str = "file path dir url endpoint cache storage type only name mode";

/// Descriptions of what was taken out.
type LeftOut = BTreeSet<String>;

impl Context {
    /// Removes tokens, keys, passwords and client secrets, and returns their names.
    pub fn remove_secrets(&mut self) -> LeftOut {
        let mut left_out = LeftOut::new();
        let mut user = Map::default();
        for (key, value) in self.user_body().iter().filter(|(_, value)| !value.is_empty()) {
            match value.map() {
                Some(plugin) if key == "exec" => match shared_plugin(plugin, &mut left_out) {
                    Some(plugin) => user.set(key, plugin),
                    None => _ = left_out.insert("its plugin, whose script holds a secret".into()),
                },
                _ if SHARED_USER_FIELDS.contains(&key) => {
                    user.set(key, shared(value, &mut left_out))
                }
                _ => _ = left_out.insert(key.into()),
            }
        }
        self.set_user_body(user);
        for body in [&mut self.cluster.body, &mut self.own.body, &mut self.rest] {
            *body = shared_fields(body, &mut left_out);
        }
        left_out
    }
}

fn shared(value: &Value, left_out: &mut LeftOut) -> Value {
    if let Some(fields) = value.map() {
        return shared_fields(fields, left_out).into();
    }
    if !value.list().is_empty() {
        return value.list().iter().map(|item| shared(item, left_out)).collect();
    }
    let text = value.text();
    if text.contains("://") && text::without_userinfo(text) != text {
        left_out.insert("the password in a URL".into());
        return text::without_userinfo(text).into();
    }
    value.clone()
}

fn shared_fields(fields: &Map, left_out: &mut LeftOut) -> Map {
    let mut kept = Map::default();
    for (key, value) in fields.iter() {
        if is_secret_name(key) && value.bool().is_none() || is_jwt(value.text()) {
            left_out.insert(key.into());
        } else {
            kept.set(key, shared(value, left_out));
        }
    }
    kept
}

/// Returns `None` if a secret stands inside a script, which would not run without it.
fn shared_plugin(plugin: &Map, left_out: &mut LeftOut) -> Option<Map> {
    let arguments: Vec<_> = plugin.get("args").list().iter().map(Value::text).collect();
    let holds_secret = |script: &&str| {
        let script = script.replace(['"', '\'', '\\', '{', '}', ','], " ").replace(" :", ":");
        let script = script.replace(": ", "=").replace("= ", "=");
        let words: Vec<_> = script.split_whitespace().collect();
        words.len() > 1 && shared_arguments(&words, &mut LeftOut::new()).len() < words.len()
    };
    if arguments.iter().any(holds_secret) {
        return None;
    }
    let mut plugin = plugin.clone();
    let arguments: Value =
        shared_arguments(&arguments, left_out).into_iter().map(Value::from).collect();
    let mut variables = plugin.get("env").list().to_vec();
    variables.retain(|variable| {
        let name = variable.get("name").text();
        let is_secret = is_secret_name(name) || is_jwt(variable.get("value").text());
        if is_secret {
            left_out.insert(format!("the plugin's {name}"));
        }
        !is_secret
    });
    plugin.set_or_remove("args", arguments);
    plugin.set_or_remove("env", Value::from_iter(variables));
    Some(shared_fields(&plugin, left_out))
}

/// Drops `--secret=VALUE`, `--secret VALUE` and `SECRET=VALUE`.
fn shared_arguments<'a>(arguments: &[&'a str], left_out: &mut LeftOut) -> Vec<&'a str> {
    let mut kept = Vec::new();
    let mut arguments = arguments.iter().copied().peekable();
    while let Some(argument) = arguments.next() {
        let (name, value) = argument.split_once('=').unwrap_or((argument, ""));
        let is_flag = argument.starts_with('-') && value.is_empty();
        let has_secret_value =
            value.split_once('=').is_some_and(|(inner, _)| is_secret_name(inner));
        let is_secret = has_secret_value
            || is_jwt(value)
            || is_secret_name(name) && !["", "true", "false"].contains(&value)
            || is_secret_name(name)
                && is_flag
                && arguments.next_if(|it| !it.starts_with("--")).is_some();
        if is_jwt(argument) {
            left_out.insert("a token among the plugin's arguments".into());
        } else if is_secret {
            left_out.insert(format!("the plugin's {name}"));
        } else {
            kept.push(argument);
        }
    }
    kept
}

/// For `--oidc-client-secret`, `AWS_SESSION_TOKEN` and `clientSecret` alike.
fn is_secret_name(name: &str) -> bool {
    let mut spaced = String::new();
    for (before, letter) in " ".chars().chain(name.chars()).zip(name.chars()) {
        if before.is_lowercase() && letter.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(letter.to_ascii_lowercase());
    }
    let words: Vec<_> = spaced.split(|c: char| !c.is_alphanumeric()).collect();
    let is_among = |list: &str, word: &str| list.split(' ').any(|listed| listed == word);
    let has_secret_word = words.iter().any(|word| {
        is_among(SECRET_WORDS, word)
            || ["secret", "token", "password"].iter().any(|end| word.ends_with(end))
    });
    has_secret_word && !words.last().is_some_and(|last| is_among(HARMLESS_ENDINGS, last))
}

fn is_jwt(text: &str) -> bool {
    text.starts_with("eyJ") && text.matches('.').count() >= 2
}
