//! From bytes to kubeconfigs: strictly, as kubectl reads, or leniently, as people save and paste.

use std::path::Path;

use super::syntax::decode::{Text, decode};
use super::syntax::{repair, yaml};
use super::{Config, Error, Map, Problem, Value, decode_base64};

/// How many wrappings (base64, a Secret, a list of Secrets) are opened.
const MAX_WRAPPING: usize = 4;

/// What kubectl sees: the first document, in which the last of two equal keys wins.
pub fn read_as_kubectl(bytes: &[u8], folder: &Path) -> Result<Config, Error> {
    let mut root = Map::default();
    for part in yaml::parse(&decode(bytes)?)?.first().into_iter().flatten() {
        for (key, value) in mapping(part)?.iter() {
            root.set(key, value.clone());
        }
    }
    Config::from_map(root, folder, None)
}

/// The only document, without repairs.
pub fn read_one(bytes: &[u8], folder: &Path) -> Result<Config, Error> {
    match &yaml::parse(&decode(bytes)?)?.concat()[..] {
        [] => Err(Error::NotKubeconfig("it is empty".into())),
        [only] => Config::from_map(mapping(only)?.clone(), folder, None),
        _ => Err(Error::SeveralDocuments),
    }
}

fn mapping(value: &Value) -> Result<&Map, Error> {
    value.map().ok_or_else(|| Error::NotKubeconfig("it is not a YAML mapping".into()))
}

/// The kubeconfigs in a file.
#[derive(Default)]
pub struct Found {
    pub configs: Vec<Config>,
    pub warnings: Vec<Problem>,
    /// The file holds something else too, such as the rest of a Secret.
    pub has_more: bool,
}

/// Finds the kubeconfigs in text that may be wrapped, encoded or slightly damaged. Fails if there
/// is none.
pub fn read_leniently(bytes: &[u8], folder: &Path) -> Result<Found, Error> {
    Reader { folder, wrapping: 0 }.bytes(bytes)
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    folder: &'a Path,
    wrapping: usize,
}

impl Reader<'_> {
    fn bytes(self, bytes: &[u8]) -> Result<Found, Error> {
        let text = decode(bytes)?;
        match self.text(&text) {
            Err(error @ (Error::Syntax { .. } | Error::NotKubeconfig(_) | Error::Malformed(_))) => {
                if is_html(&text.content) {
                    let cause = "it is a web page (HTML); log in and download the file again";
                    return Err(Error::NotKubeconfig(cause.into()));
                }
                self.repaired(&text)?.ok_or(error)
            }
            result => result,
        }
    }

    /// Repairs pasted text. Tabs are accepted only if every usual tab width that parses gives the
    /// same kubeconfig.
    fn repaired(self, text: &Text) -> Result<Option<Found>, Error> {
        let first_tab = repair::first_tab(&text.content);
        let widths: &[usize] = if first_tab.is_some() { &[2, 4, 8] } else { &[2] };
        let mut found: Option<Found> = None;
        for &width in widths {
            let content = repair::tidy(&text.content, width).into();
            let reading = match self.text(&Text { content, lossy: text.lossy }) {
                Ok(reading) => reading,
                Err(
                    error @ (Error::Duplicate { .. }
                    | Error::Undecodable(_)
                    | Error::TooManyValues(_)),
                ) => {
                    return Err(error);
                }
                Err(_) => continue,
            };
            let is_wrong_width =
                first_tab.is_some() && reading.configs.iter().any(Config::has_stray_fields);
            if is_wrong_width {
                continue;
            }
            if found.is_some_and(|earlier| earlier.configs != reading.configs) {
                return Err(Error::AmbiguousTabs(first_tab.unwrap_or(1)));
            }
            found = Some(reading);
        }
        Ok(found)
    }

    fn text(self, text: &Text) -> Result<Found, Error> {
        let parts: Vec<Value> = yaml::parse(text)?.into_iter().flatten().collect();
        let mut found = Found::default();
        for part in &parts {
            self.search(part, &mut found)?;
        }
        if found.configs.is_empty() {
            return Err(Error::NotKubeconfig(describe(parts.first())));
        }
        found.configs = join_fragments(found.configs)?;
        Ok(found)
    }

    fn search(self, value: &Value, found: &mut Found) -> Result<(), Error> {
        match value {
            Value::Map(map) if is_kubeconfig(map) => {
                let warnings = Some(&mut found.warnings);
                found.configs.push(Config::from_map(map.clone(), self.folder, warnings)?);
            }
            _ if self.wrapping > MAX_WRAPPING => {}
            Value::Map(map) => {
                found.has_more |= map.iter().any(|(key, _)| !is_header(key));
                let may_wrap = matches!(map.text("kind"), "" | "Secret" | "List" | "SecretList");
                for (_, value) in map.iter().filter(|(key, _)| may_wrap && *key != "metadata") {
                    self.inner().search(value, found)?;
                }
            }
            Value::List(items) => {
                for item in items.iter() {
                    self.search(item, found)?;
                }
            }
            Value::Text(text) => self.search_in_text(text, found)?,
            Value::Null | Value::Literal(_) => {}
        }
        Ok(())
    }

    /// A value may be a whole kubeconfig, in base64 or as it is.
    fn search_in_text(self, text: &str, found: &mut Found) -> Result<(), Error> {
        let may_be_embedded = self.wrapping > 0 && text.contains("clusters");
        let decoded = decode_base64(text);
        let bytes = decoded.as_deref().or(may_be_embedded.then_some(text.as_bytes()));
        match bytes.map(|bytes| self.inner().bytes(bytes)) {
            Some(Ok(wrapped)) => {
                found.configs.extend(wrapped.configs);
                found.warnings.extend(wrapped.warnings);
                found.has_more |= wrapped.has_more;
            }
            Some(Err(error @ (Error::Duplicate { .. } | Error::TooManyValues(_)))) => {
                return Err(error);
            }
            _ => found.has_more = true,
        }
        Ok(())
    }

    fn inner(self) -> Self {
        Self { wrapping: self.wrapping + 1, ..self }
    }
}

/// `<<` is YAML's merge key.
fn is_html(text: &str) -> bool {
    let start = text.trim_start();
    start.starts_with('<') && !start.starts_with("<<")
}

fn is_header(key: &str) -> bool {
    matches!(key, "apiVersion" | "kind" | "current-context" | "preferences")
}

fn is_kubeconfig(map: &Map) -> bool {
    let is_list = |key: &str| ["clusters", "contexts", "users"].contains(&&*key.to_lowercase());
    match map.text("kind") {
        "" => map.iter().any(|(key, _)| is_list(key)),
        kind => kind.eq_ignore_ascii_case("Config"),
    }
}

fn describe(first: Option<&Value>) -> String {
    let is_word = |kind: &str| kind.len() < 40 && kind.chars().all(|c| c.is_ascii_alphabetic());
    match first.map(|value| value.get("kind").text()) {
        None => "it is empty".into(),
        Some("Secret") => "it is a Secret with no kubeconfig in it".into(),
        Some(kind) if !kind.is_empty() && is_word(kind) => format!("it is a {kind} manifest"),
        Some(kind) if !kind.is_empty() => "its 'kind' is not Config".into(),
        Some(_) => "it has no clusters, contexts or users".into(),
    }
}

/// A part without both contexts and clusters cannot stand alone, so it joins its neighbour.
fn join_fragments(parts: Vec<Config>) -> Result<Vec<Config>, Error> {
    let is_whole = |config: &Config| !config.contexts.is_empty() && !config.clusters.is_empty();
    let mut configs: Vec<Config> = Vec::new();
    for part in parts {
        match configs.last_mut() {
            Some(last) if !is_whole(last) || !is_whole(&part) => last.append(part)?,
            _ => configs.push(part),
        }
    }
    Ok(configs)
}
