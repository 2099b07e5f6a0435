//! The fields that kubectl knows, and their types. Unknown fields pass through untouched.

use std::collections::HashSet;
use std::path::Path;

use super::{Map, Problem, Value, decode_base64};
use crate::system::files;
use crate::text;

type Fields = &'static [(&'static str, Kind)];

#[derive(Clone, Copy)]
pub enum Kind {
    Text,
    Secret,
    Path,
    /// A path only if it holds a slash.
    Command,
    Base64,
    Bool,
    ListOf(&'static Kind),
    MapOf(&'static Kind),
    Struct(Fields),
    Any,
}
use Kind::{Any, Base64, Bool, Command, ListOf, MapOf, Secret, Struct, Text};

const EXTENSIONS: Kind = ListOf(&Struct(&[("name", Text), ("extension", Any)]));

pub const ROOT: Fields = &[
    ("apiVersion", Any),
    ("kind", Any),
    ("current-context", Text),
    ("preferences", Struct(&[("colors", Bool), ("extensions", EXTENSIONS)])),
    ("extensions", EXTENSIONS),
    ("clusters", ListOf(&Struct(&[("name", Text), ("cluster", Any)]))),
    ("contexts", ListOf(&Struct(&[("name", Text), ("context", Any)]))),
    ("users", ListOf(&Struct(&[("name", Text), ("user", Any)]))),
];

pub const CLUSTER: Fields = &[
    ("server", Text),
    ("tls-server-name", Text),
    ("insecure-skip-tls-verify", Bool),
    ("certificate-authority", Kind::Path),
    ("certificate-authority-data", Base64),
    ("proxy-url", Text),
    ("disable-compression", Bool),
    ("extensions", EXTENSIONS),
];

pub const CONTEXT: Fields =
    &[("cluster", Text), ("user", Text), ("namespace", Text), ("extensions", EXTENSIONS)];

pub const USER: Fields = &[
    ("client-certificate", Kind::Path),
    ("client-certificate-data", Base64),
    ("client-key", Kind::Path),
    ("client-key-data", Base64),
    ("token", Secret),
    ("tokenFile", Kind::Path),
    ("as", Text),
    ("as-uid", Text),
    ("as-groups", ListOf(&Text)),
    ("as-user-extra", MapOf(&ListOf(&Text))),
    ("username", Text),
    ("password", Secret),
    ("auth-provider", Struct(&[("name", Text), ("config", MapOf(&Secret))])),
    ("exec", Struct(EXEC)),
    ("extensions", EXTENSIONS),
];

pub const EXEC: Fields = &[
    ("apiVersion", Text),
    ("command", Command),
    ("args", ListOf(&Text)),
    ("env", ListOf(&Struct(&[("name", Text), ("value", Text)]))),
    ("installHint", Text),
    ("provideClusterInfo", Bool),
    ("interactiveMode", Text),
];

/// Brings a mapping into the form that kubectl accepts, without changing what it means.
pub struct FieldChecker<'a> {
    /// What relative paths are relative to.
    pub folder: &'a Path,
    /// Where to report keys in the wrong letter case. Without it they stay unknown, as in kubectl.
    pub corrections: Option<&'a mut Vec<Problem>>,
}

impl FieldChecker<'_> {
    pub fn fields(&mut self, map: &Map, fields: Fields) -> Result<Map, Problem> {
        let mut checked = map.clone();
        for (key, value) in map.iter() {
            let Some(&(known, kind)) = fields.iter().find(|f| f.0.eq_ignore_ascii_case(key)) else {
                continue;
            };
            if known != key {
                if !self.corrects(&checked, key, known) {
                    continue;
                }
                checked.remove(key);
            }
            match self.value(known, value, kind, map.line)? {
                Some(changed) => checked.set(known, changed),
                None if known != key => checked.set(known, value.clone()),
                None => {}
            }
        }
        Ok(checked)
    }

    fn corrects(&mut self, map: &Map, key: &str, known: &str) -> bool {
        let Some(corrections) = &mut self.corrections else { return false };
        let has_known = *map.get(known) != Value::Null;
        let turns_checks_off = known == "insecure-skip-tls-verify";
        let outcome = if has_known {
            format!("is ignored, since '{known}' is there too")
        } else if turns_checks_off {
            format!("is ignored, as by kubectl; only '{known}' turns TLS checks off")
        } else {
            format!("is read as '{known}'")
        };
        corrections.push(Problem::new(map.line, format!("'{key}' {outcome}")));
        !has_known && !turns_checks_off
    }

    /// Returns the corrected value, or `None` if the value needs no change.
    fn value(
        &mut self,
        key: &str,
        value: &Value,
        kind: Kind,
        line: u32,
    ) -> Result<Option<Value>, Problem> {
        let wrong = |cause: &str| Err(Problem::new(line, format!("'{key}' {cause}")));
        let changed = match (kind, value) {
            (Any, _) | (_, Value::Null) => return Ok(None),
            (Bool, _) if value.bool().is_some() => return Ok(None),
            (Bool, _) => return wrong("must be true or false, without quotes"),
            (Struct(fields), Value::Map(map)) => self.fields(map, fields)?.into(),
            (MapOf(kind), Value::Map(map)) => {
                let conform = |(name, value)| Ok((name, self.or_same(key, value, *kind, line)?));
                map.iter().map(conform).collect::<Result<Map, _>>()?.into()
            }
            (Struct(_) | MapOf(_), _) => return wrong("must hold keys and values"),
            (ListOf(kind), Value::List(items)) => {
                let conform = |item| self.or_same(key, item, *kind, line);
                let items: Vec<_> = items.iter().map(conform).collect::<Result<_, _>>()?;
                match key {
                    "extensions" => self.with_distinct_names(items, line),
                    _ => items.into_iter().collect(),
                }
            }
            (ListOf(_), _) => return wrong("must be a list"),
            (_, Value::List(_) | Value::Map(_)) => return wrong("must be a single value"),
            (_, Value::Text(text) | Value::Literal(text)) => match kind {
                Secret | Base64 if is_redacted(text) => {
                    return wrong("was hidden by `kubectl config view`; run that with --raw");
                }
                Base64 if decode_base64(text).is_none() => {
                    return wrong("is not valid base64; it may have been cut off");
                }
                // kubectl allows line breaks in base64, but no other white space, such as the spaces
                // that YAML folds line breaks to.
                Base64 if has_blank(text) => text.split_whitespace().collect::<String>().into(),
                Kind::Path if is_relative(text) => self.absolute(text),
                Command if is_relative(text) && text.contains('/') => self.absolute(text),
                _ => Value::Text(text.clone()),
            },
        };
        Ok((changed != *value).then_some(changed))
    }

    /// kubectl refuses a whole file in which one list names an extension twice.
    fn with_distinct_names(&mut self, extensions: Vec<Value>, line: u32) -> Value {
        let mut names = HashSet::new();
        let mut kept = Vec::new();
        for mut extension in extensions {
            if kept.contains(&extension) {
                continue;
            }
            let name = extension.get("name").text().to_owned();
            let free = text::numbered(&name).find(|free| names.insert(free.clone()));
            if let (Some(free), Value::Map(fields)) = (free, &mut extension)
                && free != name
            {
                if let Some(corrections) = &mut self.corrections {
                    let cause = format!("a second extension '{name}' is kept as '{free}'");
                    corrections.push(Problem::new(line, cause));
                }
                fields.set("name", free);
            }
            kept.push(extension);
        }
        kept.into_iter().collect()
    }

    fn or_same(
        &mut self,
        key: &str,
        value: &Value,
        kind: Kind,
        line: u32,
    ) -> Result<Value, Problem> {
        Ok(self.value(key, value, kind, line)?.unwrap_or_else(|| value.clone()))
    }

    fn absolute(&self, path: &str) -> Value {
        files::join_as_text(self.folder, Path::new(path)).to_string_lossy().as_ref().into()
    }
}

/// In text that decodes as base64, any character that is not ASCII is white space.
fn has_blank(base64: &str) -> bool {
    !base64.is_ascii() || memchr::memchr2(b' ', b'\t', base64.as_bytes()).is_some()
}

fn is_relative(path: &str) -> bool {
    !path.is_empty() && !path.starts_with('/')
}

fn is_redacted(text: &str) -> bool {
    matches!(text, "REDACTED" | "DATA+OMITTED" | "--- REDACTED ---")
}
