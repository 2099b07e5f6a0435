//! Labels and selectors, in Kubernetes' syntax.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

pub use crate::guard::labels::*;

/// The labels that kbs acts on.
const OPTIONS: [&str; 5] = [PROTECTED, READ_ONLY, CONFIRM_WRITES, "token-cache", "keep"];

/// A file may describe or guard an entry. It may not switch a guard off, or set another option.
pub fn may_come_from_a_file(key: &str, value: &str) -> bool {
    !OPTIONS.contains(&key) || GUARDS.contains(&key) && is_yes(value)
}

/// A warning for each label that looks like an option and is not written as one.
pub fn misspellings(labels: &[(String, String)]) -> impl Iterator<Item = String> {
    labels.iter().filter_map(|(key, value)| misspelling(key, value))
}

fn misspelling(key: &str, value: &str) -> Option<String> {
    let letters = |text: &str| text.to_lowercase().replace(['-', '_', '.'], "");
    let is_near = |option: &&str| {
        let (option, key) = (letters(option), letters(key));
        let is_cut_short = key.len() >= 7 && option.starts_with(&key);
        let allowed = if option.len() > 4 { 2 } else { 0 };
        is_cut_short || strsim::damerau_levenshtein(&option, &key) <= allowed
    };
    let option = OPTIONS.into_iter().find(is_near)?;
    let is_no = ["false", "no", "off", "0"].iter().any(|no| value.eq_ignore_ascii_case(no));
    if option != key {
        Some(format!("'{key}' is a plain label with no effect; did you mean '{option}'?"))
    } else if is_no || value == "true" {
        None
    } else if is_yes(value) {
        Some(format!(
            "'{key}={value}' takes effect, but `-l {key}=true` will not match it; did you mean '{key}=true'?"
        ))
    } else {
        Some(format!("'{key}={value}' has no effect; did you mean '{key}=true'?"))
    }
}

/// `k=v,k2=v2`.
pub fn join(labels: &Labels) -> String {
    labels.iter().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(",")
}

/// `key=value`, or `key-` to remove.
#[derive(Clone)]
pub struct Edit {
    pub key: String,
    pub value: Option<String>,
}

impl FromStr for Edit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match (text.split_once('='), text.strip_suffix('-')) {
            (Some((name, text)), _) => Ok(Self { key: key(name)?, value: Some(value(text)?) }),
            (None, Some(name)) => Ok(Self { key: key(name)?, value: None }),
            (None, None) => Err(format!("'{text}' is neither key=value nor key-")),
        }
    }
}

/// `key=value`.
pub fn parse_pair(text: &str) -> Result<(String, String), String> {
    let (name, text) = text.split_once('=').ok_or(format!("'{text}' is not key=value"))?;
    Ok((key(name)?, value(text)?))
}

/// Whether this is a lower-case DNS label, as a namespace must be.
pub fn is_dns_label(text: &str) -> bool {
    is_word(text, "-") && !text.contains(char::is_uppercase)
}

/// Turns any text into a valid label value.
pub fn fitted(text: &str) -> String {
    let fit = |c: char| if c.is_ascii_alphanumeric() || "_.".contains(c) { c } else { '-' };
    let value: String = text.chars().map(fit).take(63).collect();
    value.trim_matches(['-', '_', '.']).into()
}

fn is_word(text: &str, inner: &str) -> bool {
    let edge = |c: char| c.is_ascii_alphanumeric();
    let body = text.chars().all(|c| edge(c) || inner.contains(c));
    text.len() <= 63 && body && text.starts_with(edge) && text.ends_with(edge)
}

const RULE: &str = "up to 63 letters, digits, '-', '_' and '.', with a letter or digit at each end";

fn key(text: &str) -> Result<String, String> {
    let text = text.trim();
    let (prefix, name) = text.split_once('/').unwrap_or(("a", text));
    if prefix.len() <= 253 && prefix.split('.').all(is_dns_label) && is_word(name, "-_.") {
        return Ok(text.into());
    }
    Err(format!("'{text}' is no label key: after an optional 'domain/', use {RULE}"))
}

fn value(text: &str) -> Result<String, String> {
    let text = text.trim();
    if text.is_empty() || is_word(text, "-_.") {
        return Ok(text.into());
    }
    Err(format!("'{text}' is no label value: use {RULE}"))
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Selector {
    text: String,
    requirements: Vec<Requirement>,
}

#[derive(Clone, PartialEq)]
struct Requirement {
    key: String,
    /// `None` accepts any value.
    values: Option<Vec<String>>,
    negated: bool,
}

impl Requirement {
    fn present(name: &str) -> Result<Self, String> {
        Ok(Self { key: key(name)?, values: None, negated: false })
    }

    fn one_of(name: &str, set: &str) -> Result<Self, String> {
        let values = set.split(',').map(value).collect::<Result<_, _>>()?;
        Ok(Self { values: Some(values), ..Self::present(name)? })
    }

    fn negate(self) -> Self {
        Self { negated: true, ..self }
    }
}

impl Selector {
    /// As it was typed.
    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn matches(&self, labels: &Labels) -> bool {
        self.requirements.iter().all(|Requirement { key, values, negated }| {
            let accepts = |value| values.as_ref().is_none_or(|values| values.contains(value));
            labels.get(key).is_some_and(accepts) != *negated
        })
    }
}

impl FromStr for Selector {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.trim().is_empty() {
            return Err("the selector is empty; write one such as env=dev".into());
        }
        let mut in_set = false;
        let parts = text.split(|c| {
            in_set = c == '(' || in_set && c != ')';
            c == ',' && !in_set
        });
        let requirements = parts.map(|part| requirement(part.trim())).collect::<Result<_, _>>()?;
        Ok(Self { text: text.into(), requirements })
    }
}

impl TryFrom<String> for Selector {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Selector> for String {
    fn from(selector: Selector) -> Self {
        selector.text
    }
}

fn requirement(text: &str) -> Result<Requirement, String> {
    if let Some((head, set)) = text.split_once('(') {
        let set = set.strip_suffix(')').filter(|set| !set.trim().is_empty());
        let set = || set.ok_or(format!("'{text}' needs values and a closing ')'"));
        match head.split_whitespace().collect::<Vec<_>>()[..] {
            [name, "in"] => Requirement::one_of(name, set()?),
            [name, "notin"] => Requirement::one_of(name, set()?).map(Requirement::negate),
            _ => Err(format!("'{text}' is neither 'key in (…)' nor 'key notin (…)'")),
        }
    } else if let Some((name, value)) = text.split_once("!=") {
        Requirement::one_of(name, value).map(Requirement::negate)
    } else if let Some((name, value)) = text.split_once("==").or(text.split_once('=')) {
        Requirement::one_of(name, value)
    } else if let Some(name) = text.strip_prefix('!') {
        Requirement::present(name).map(Requirement::negate)
    } else {
        Requirement::present(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn selectors_follow_kubernetes() {
        let labels = [("env", "dev"), ("a.io/team", "")].map(|(k, v)| (k.into(), v.into())).into();
        let matches = |text: &str| text.parse::<Selector>().map(|s| s.matches(&labels)).ok();
        for text in
            ["env=dev", "env == dev", "x!=y", "env in (a, dev),!x", "x notin (a)", "a.io/team="]
        {
            assert_eq!(matches(text), Some(true), "{text}");
        }
        for text in ["env!=dev", "!env", "x", "env notin (dev,a)", "env=dev,x=y", "x in (a)"] {
            assert_eq!(matches(text), Some(false), "{text}");
        }
        for text in
            ["", " ", ",", "env=dev,", "=a", "env in ()", "env in (a", "a b", "a=b=c", "A/b"]
        {
            assert_eq!(matches(text), None, "{text}");
        }
    }
}
