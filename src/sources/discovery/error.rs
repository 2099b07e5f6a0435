//! Why a provider gave no answer, in words that are safe to show.

use std::fmt::Display;

use crate::failure::fail;
use crate::text;

const MAX_QUOTE: usize = 300;
/// A run of letters and digits that is this long is taken for a token.
const TOKEN_LENGTH: usize = 40;

pub type Result<T> = std::result::Result<T, ProviderError>;

#[derive(Clone, Debug, PartialEq)]
pub struct ProviderError {
    pub cause: String,
    pub hint: String,
    /// The cluster exists, but has no kubeconfig at present. This does not fail the command.
    pub is_not_ready: bool,
}

impl ProviderError {
    pub fn new(cause: impl Display, hint: impl Display) -> Self {
        Self { cause: cause.to_string(), hint: hint.to_string(), is_not_ready: false }
    }

    pub fn not_ready(cause: impl Display) -> Self {
        Self { is_not_ready: true, ..Self::new(cause, "run `kbs sync` once it is up") }
    }

    /// Puts the subject in front of the cause.
    pub fn of(self, subject: impl Display) -> Self {
        Self { cause: format!("{subject}: {}", self.cause), ..self }
    }

    /// Whether the cause holds one of these phrases, which are in lower case.
    pub fn mentions(&self, phrases: &[&str]) -> bool {
        let cause = self.cause.to_lowercase();
        phrases.iter().any(|phrase| cause.contains(phrase))
    }

    /// Replaces the hint if the cause holds one of the phrases.
    pub fn hint_if(self, phrases: &[&str], hint: impl Display) -> Self {
        if self.mentions(phrases) { Self { hint: hint.to_string(), ..self } } else { self }
    }
}

impl From<ProviderError> for anyhow::Error {
    fn from(error: ProviderError) -> Self {
        fail(error.cause, error.hint)
    }
}

/// The most informative line of a program's stderr, as plain text and without credentials.
pub fn quote(stderr: &str) -> String {
    let stderr = console::strip_ansi_codes(stderr);
    let mut lines = stderr.lines().map(str::trim).filter(|line| !line.is_empty());
    let is_error = |line: &&str| line.to_lowercase().contains("error");
    let line = match lines.clone().rfind(is_error) {
        Some(error) if !error.ends_with(':') => Some(error),
        _ => lines.next_back(),
    };
    let line = without_secrets(&log_message(line.unwrap_or_default()));
    match line.char_indices().nth(MAX_QUOTE) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line,
    }
}

/// The message of a line such as `time="…" level=fatal msg="…"`, or else the whole line.
fn log_message(line: &str) -> String {
    let quoted = line.split_once(" msg=").filter(|(fields, _)| fields.contains("level="));
    let message = quoted.and_then(|(_, text)| serde_json::from_str(text).ok());
    message.unwrap_or_else(|| line.into())
}

fn without_secrets(line: &str) -> String {
    let mut words = Vec::new();
    let mut follows_key = false;
    for word in line.split_whitespace() {
        let key = word.split_inclusive(['=', ':']).next().unwrap_or_default();
        let is_secret_key = introduces_secret(key);
        if follows_key || looks_like_token(word) || is_secret_key && key != word {
            words.push("…".into());
        } else if word.contains("://") {
            words.push(text::without_userinfo(word));
        } else {
            words.push(word.into());
        }
        follows_key = is_secret_key && key == word;
    }
    words.join(" ")
}

fn introduces_secret(key: &str) -> bool {
    let key = key.to_lowercase();
    let names = ["token", "secret", "password", "key"];
    let is_key = key.ends_with(['=', ':']) && names.iter().any(|name| key.contains(name));
    let is_path = key.contains('/') && key.ends_with(':');
    is_key && !is_path || key == "bearer"
}

fn looks_like_token(word: &str) -> bool {
    let mut runs = word.split(|c: char| !c.is_ascii_alphanumeric() && !"+_=".contains(c));
    word.contains("eyJ") || runs.any(|run| run.len() >= TOKEN_LENGTH)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_error_line_is_quoted_without_secrets() {
        let cases = [
            ("\nWARNING: old\nERROR: no login\n  run this\n", "ERROR: no login"),
            ("Error listing:\n* permission denied\n", "* permission denied"),
            ("bad token=abc for me@x.example", "bad … for me@x.example"),
            ("sent Bearer abc and password: def", "sent Bearer … and password: …"),
            ("refused eyJh.b.c at https://u:pw@host/x", "refused … at https://host/x"),
            ("key 0123456789012345678901234567890123456789 is old", "key … is old"),
            ("Error listing secret/k8s: denied", "Error listing secret/k8s: denied"),
            ("\x1b[31mFATA\x1b[0m[0000] no Docker", "FATA[0000] no Docker"),
            (r#"time="x" level=fatal msg="no \"Docker\"""#, "no \"Docker\""),
            ("", ""),
        ];
        for (stderr, expected) in cases {
            assert_eq!(quote(stderr), expected);
        }
        assert_eq!(quote(&"é ".repeat(999)).chars().count(), MAX_QUOTE + 1);
    }
}
