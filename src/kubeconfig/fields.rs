//! A context as a flat list of fields, which is the unit of a merge and of a diff.

use std::collections::BTreeMap;
use std::fmt;

use super::{Context, Map, Named, Value, credential, meaning};
use crate::{digest, text};

const EXTENSIONS: &str = "extensions";
const PROVIDER: &str = "auth-provider";
const INSECURE: &str = "insecure-skip-tls-verify";

/// The fields whose values may be printed. Any other may hold a secret.
const PUBLIC: [&str; 12] = [
    "server",
    "proxy-url",
    "tls-server-name",
    INSECURE,
    "disable-compression",
    "certificate-authority",
    "client-certificate",
    "client-key",
    "namespace",
    "cluster",
    "user",
    "as",
];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Cluster,
    User,
    Context,
    /// The preferences, extensions and unknown fields at the top of the file.
    File,
}

/// A credential plugin is one field, since its command, arguments and variables belong together.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Field {
    pub part: Part,
    key: String,
    /// The name of an extension, or of an auth provider's setting.
    item: Option<String>,
}

/// A new value for a field. Null removes the field.
#[derive(Clone)]
pub struct Edit {
    pub field: Field,
    pub value: Value,
}

impl Field {
    pub fn is_credential(&self) -> bool {
        self.part == Part::User && credential::FIELDS.contains(&&*self.key)
    }

    /// Whether this field is one of the ways to verify the server, of which kubectl allows only
    /// one.
    pub fn is_trust(&self) -> bool {
        self.part == Part::Cluster
            && ["certificate-authority", "certificate-authority-data", INSECURE]
                .contains(&&*self.key)
    }

    pub fn is_insecure_flag(&self) -> bool {
        self.part == Part::Cluster && self.key == INSECURE
    }

    pub fn is_namespace(&self) -> bool {
        self.part == Part::Context && self.key == "namespace"
    }

    /// Whether it is the name by which the context refers to its cluster or its user.
    pub fn is_part_name(&self) -> bool {
        self.part == Part::Context && ["cluster", "user"].contains(&&*self.key)
    }

    pub fn is_extension(&self) -> bool {
        self.key == EXTENSIONS
    }

    /// A digest that is the same for all spellings of one value. It is stored, so the algorithm
    /// must not change.
    pub fn digest(&self, value: &Value) -> String {
        match meaning::canonical(self.value_key(), value) {
            Value::Text(text) => digest::stable(text.as_bytes()),
            other => meaning::digest(&Map::default().with("value", other)),
        }
    }

    fn value_key(&self) -> &str {
        self.item.as_ref().unwrap_or(&self.key)
    }

    fn is_same(&self, a: &Value, b: &Value) -> bool {
        a == b || meaning::canonical(self.value_key(), a) == meaning::canonical(self.value_key(), b)
    }

    fn set_in(&self, body: &mut Map, value: &Value) {
        let old = body.get(&self.key);
        let new = match (&*self.key, &self.item) {
            (EXTENSIONS, Some(name)) => {
                let others = old.list().iter().filter(|item| item.get("name").text() != name);
                others.chain((*value != Value::Null).then_some(value)).cloned().collect()
            }
            (PROVIDER, setting) => {
                let mut provider = old.map().cloned().unwrap_or_default();
                let mut settings = provider.get("config").map().cloned().unwrap_or_default();
                match setting {
                    Some(setting) => settings.set_or_remove(setting, value.clone()),
                    None => provider.set_or_remove("name", value.clone()),
                }
                provider.set_or_remove("config", settings);
                provider.into()
            }
            _ => value.clone(),
        };
        body.set_or_remove(&self.key, new);
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let part = match self.part {
            Part::Cluster => "cluster.",
            Part::User => "user.",
            Part::Context => "context.",
            Part::File => "",
        };
        write!(f, "{part}{}", self.key)?;
        self.item.as_ref().map_or(Ok(()), |item| write!(f, ".{item}"))
    }
}

impl Edit {
    /// An edit that sets a placeholder which equals no real value. It is for a field whose value
    /// was not recorded.
    pub fn unknown(field: Field) -> Self {
        // The text is valid base64, and an extension has to keep its name.
        let text = Value::from("unknown0");
        let value = match field.item.as_deref().filter(|_| field.is_extension()) {
            Some(name) => Map::default().with("name", name).with("extension", text).into(),
            None => text,
        };
        Self { field, value }
    }
    pub fn is_removal(&self) -> bool {
        self.value == Value::Null
    }
}

impl Context {
    /// Every field that is not empty.
    pub fn fields(&self) -> BTreeMap<Field, Value> {
        let mut fields = BTreeMap::new();
        for part in [Part::Cluster, Part::User, Part::Context, Part::File] {
            let mut add = |key: &str, item: Option<&str>, value: &Value| {
                if !value.is_empty() {
                    let field = Field { part, key: key.into(), item: item.map(Into::into) };
                    fields.insert(field, value.clone());
                }
            };
            for (key, value) in self.body_of(part).iter() {
                if key == EXTENSIONS {
                    for extension in value.list() {
                        add(key, Some(extension.get("name").text()), extension);
                    }
                } else if key == PROVIDER && part == Part::User {
                    add(key, None, value.get("name"));
                    for (name, setting) in value.get("config").map().into_iter().flat_map(Map::iter)
                    {
                        add(key, Some(name), setting);
                    }
                } else {
                    add(key, None, value);
                }
            }
        }
        fields
    }

    /// The edits that give this context the meaning of `other`, apart from its name.
    pub fn edits_to(&self, other: &Self) -> Vec<Edit> {
        let mut old = self.fields();
        let mut edits = Vec::new();
        for (field, value) in other.fields() {
            if !old.remove(&field).is_some_and(|old| field.is_same(&old, &value)) {
                edits.push(Edit { field, value });
            }
        }
        edits.extend(old.into_keys().map(|field| Edit { field, value: Value::Null }));
        edits
    }

    pub fn with_edits<'a>(&self, edits: impl IntoIterator<Item = &'a Edit>) -> Self {
        let mut context = self.clone();
        for edit in edits {
            context.apply(edit);
        }
        context
    }

    /// A line for each field in which `new` differs. It shows no secret.
    pub fn describe_edits_to(&self, new: &Self) -> Vec<String> {
        let old = self.fields();
        let shown = |value: &Value| text::without_userinfo(value.text());
        let describe = |edit: Edit| {
            let Edit { field, value } = &edit;
            let is_public = field.item.is_none() && PUBLIC.contains(&&*field.key);
            match old.get(field) {
                _ if edit.is_removal() => format!("{field}: removed"),
                None if is_public => format!("{field}: set to {}", shown(value)),
                Some(old) if is_public => format!("{field}: {} -> {}", shown(old), shown(value)),
                None => format!("{field}: added"),
                Some(_) => format!("{field}: changed"),
            }
        };
        self.edits_to(new).into_iter().map(describe).collect()
    }

    fn body_of(&self, part: Part) -> Map {
        match part {
            Part::Cluster => self.cluster.body.clone(),
            Part::User => self.user_body(),
            Part::Context => self.own.body.clone(),
            Part::File => self.rest.clone(),
        }
    }

    fn apply(&mut self, Edit { field, value }: &Edit) {
        let mut body = self.body_of(field.part);
        field.set_in(&mut body, value);
        match field.part {
            Part::Cluster => self.cluster.body = body,
            Part::User => self.set_user_body(body),
            Part::Context => self.own.body = body,
            Part::File => self.rest = body,
        }
        if field.is_part_name() {
            self.cluster.name = self.own.body.text("cluster").into();
            let name = self.user_name().to_owned();
            self.user = self.user.take().map(|user| Named { name, ..user });
        }
    }
}
