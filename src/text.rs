//! Wording, and making other people's text safe to show.

use std::borrow::Cow;

/// Replaces control characters, which could move the cursor or forge a line.
pub fn printable(text: &str) -> Cow<'_, str> {
    if text.contains(char::is_control) {
        text.replace(char::is_control, "_").into()
    } else {
        text.into()
    }
}

/// "1 entry", "2 entries".
pub fn count(number: usize, noun: &str) -> String {
    match (number, noun.strip_suffix('y')) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{number} {stem}ies"),
        (_, None) => format!("{number} {noun}s"),
    }
}

/// "in 3 days", or for a negative number "3 days ago".
pub fn relative(seconds: i64) -> String {
    const UNITS: [(u64, &str); 4] =
        [(365 * 86_400, "year"), (86_400, "day"), (3_600, "hour"), (60, "minute")];
    let length = seconds.unsigned_abs();
    let (size, unit) =
        UNITS.into_iter().find(|(size, _)| length >= 2 * size).unwrap_or((1, "second"));
    let span = format!("{} {unit}s", (length + size / 2) / size);
    match seconds {
        -1..=1 => "just now".into(),
        ..-1 => format!("{span} ago"),
        _ => format!("in {span}"),
    }
}

/// "45s", "12m", "3h" or "2d", rounded down, as kubectl prints ages.
pub fn short_duration(seconds: i64) -> String {
    const UNITS: [(i64, char); 3] = [(86_400, 'd'), (3_600, 'h'), (60, 'm')];
    let (size, unit) = UNITS.into_iter().find(|(size, _)| seconds >= 2 * size).unwrap_or((1, 's'));
    format!("{}{unit}", seconds.max(0) / size)
}

/// Up to five of the names that resemble what was typed, the closest first.
pub fn near_names<'a>(typed: &str, names: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let typed = typed.to_lowercase();
    let score = |name: &str| {
        let name = name.to_lowercase();
        strsim::jaro_winkler(&typed, &name) + if name.contains(&typed) { 1.0 } else { 0.0 }
    };
    let scored = names.into_iter().map(|name| (score(name), name));
    let mut near: Vec<_> = scored.filter(|(score, _)| *score > 0.8).collect();
    near.sort_by(|a, b| b.0.total_cmp(&a.0));
    near.into_iter().take(5).map(|(_, name)| name.into()).collect()
}

/// The first few names, and how many more there are.
pub fn some_of<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> String {
    let mut names = names.into_iter();
    let first: Vec<_> = names.by_ref().take(5).map(|name| name.as_ref().to_owned()).collect();
    match names.count() {
        0 => first.join(", "),
        more => format!("{} and {more} more", first.join(", ")),
    }
}

/// `name`, `name-2`, `name-3` and so on.
pub fn numbered(name: &str) -> impl Iterator<Item = String> + use<'_> {
    std::iter::once(name.to_owned()).chain((2u64..).map(move |n| format!("{name}-{n}")))
}

/// As one word of a command in a message.
pub fn shell_word(text: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_./:@+,".contains(c);
    if !text.is_empty() && text.chars().all(is_plain) {
        return text.into();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// A URL without the user name and password that it may hold.
pub fn without_userinfo(url: &str) -> String {
    let start = url.find("://").map_or(0, |at| at + 3);
    let end = url[start..].find('/').map_or(url.len(), |at| start + at);
    let host = url[start..end].rfind('@').map_or(start, |at| start + at + 1);
    format!("{}{}", &url[..start], &url[host..])
}

/// A command line up to the first word that may be, or introduce, a secret.
pub fn without_secrets(command: &str) -> String {
    const MARKS: [&str; 8] = ["token", "secret", "pass", "auth", "key", "bearer", "@", "?"];
    let words: Vec<_> = command.split_whitespace().collect();
    let risky = |word: &&str| {
        let word = word.to_lowercase();
        let is_short_flag = word.starts_with('-') && !word.starts_with("--");
        is_short_flag || MARKS.iter().any(|mark| word.contains(mark))
    };
    match words.iter().position(risky) {
        Some(at) => [&words[..at], &["…"]].concat().join(" "),
        None => words.join(" "),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_are_left_out() {
        assert_eq!(without_userinfo("http://u:p@ss@host:1/a@b"), "http://host:1/a@b");
        assert_eq!(without_userinfo("u:p@host"), "host");
        assert_eq!(without_secrets("kind get kubeconfig --name a"), "kind get kubeconfig --name a");
        assert_eq!(without_secrets("curl -u me:pw url"), "curl …");
        assert_eq!(without_secrets("API_TOKEN=1 fetch"), "…");
    }
}
