//! An unfinished command line, split into words without running any of it.

use crate::shell::dialect::escape;

pub struct Line {
    /// The words, without their quotes. The last is the one being typed, and may be empty.
    pub words: Vec<String>,
    open_quote: Option<char>,
}

pub fn split(text: &str) -> Line {
    let mut words = Vec::new();
    let mut word: Option<String> = None;
    let mut open_quote = None;
    let mut chars = text.chars().peekable();
    while let Some(c) = chars.next() {
        if open_quote.is_none() && matches!(c, ' ' | '\t' | '\n') {
            words.extend(word.take());
            continue;
        }
        let word = word.get_or_insert_default();
        match (open_quote, c) {
            (None, '\'' | '"') => open_quote = Some(c),
            (Some(quote), _) if c == quote => open_quote = None,
            (None, '\\') => word.extend(chars.next()),
            (Some('"'), '\\') => {
                let escaped = chars.next_if(|next| "$`\"\\".contains(*next));
                word.push(escaped.unwrap_or(c));
            }
            _ => word.push(c),
        }
    }
    words.push(word.unwrap_or_default());
    Line { words, open_quote }
}

impl Line {
    /// What has to be typed in bash, from here, to make the last word `value`.
    pub fn continued(&self, value: &str) -> Option<String> {
        let rest = value.strip_prefix(self.words.last()?)?;
        let in_double_quotes = |c| match c {
            '$' | '`' | '"' | '\\' => format!("\\{c}"),
            '!' => "\"\\!\"".into(),
            _ => c.into(),
        };
        Some(match self.open_quote {
            None => escape(rest),
            Some('\'') => rest.replace('\'', r"'\''"),
            Some(_) => rest.chars().map(in_double_quotes).collect(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_lose_their_quotes_and_offers_gain_them() {
        assert_eq!(split(r#"kbs  'a b'c\ d "\$\x" '' "#).words, ["kbs", "a bc d", r"$\x", "", ""]);
        assert_eq!(split("kbs set arn:").continued("arn:a $(b)").unwrap(), r"a\ \$\(b\)");
        assert_eq!(split("kbs set '").continued("it's").unwrap(), r"it'\''s");
        assert_eq!(split("kbs set \"").continued("$(b)").unwrap(), r"\$(b)");
    }
}
