//! Compares clusters and users by what they mean, since kubectl reformats what it writes.

use super::syntax::scalar::{self, Scalar};
use super::{Context, Map, Value, schema};

pub fn same(a: &Map, b: &Map) -> bool {
    a == b || canonical_map(a) == canonical_map(b)
}

/// Whether two contexts are the same in everything but the context's name.
pub fn same_context(a: &Context, b: &Context) -> bool {
    same(&whole(a), &whole(b))
}

/// Whether they have the same cluster settings and user, whatever the names and namespace.
pub fn is_alike(a: &Context, b: &Context) -> bool {
    same(&a.cluster.body, &b.cluster.body) && same(&a.user_body(), &b.user_body())
}

/// Whether the contexts' own fields are the same: the namespace, the extensions, and the names of
/// their cluster and user.
pub fn same_own_fields(a: &Context, b: &Context) -> bool {
    same(&a.own.body, &b.own.body)
}

/// A digest of the canonical form. It is stored, so the algorithm must not change.
pub fn digest(map: &Map) -> String {
    let json = serde_json::to_vec(&canonical_map(map)).expect("a tree with string keys is JSON");
    crate::digest::stable(&json)
}

pub fn context_digest(context: &Context) -> String {
    digest(&whole(context))
}

fn whole(context: &Context) -> Map {
    Map::default()
        .with("context", context.own.body.clone())
        .with("cluster", context.cluster.body.clone())
        .with("user", context.user_body())
        .with("rest", context.rest.clone())
}

fn by_name(extensions: &Value) -> Map {
    extensions.list().iter().map(|item| (item.get("name").text(), item.clone())).collect()
}

fn canonical_map(map: &Map) -> Map {
    let fields = map.iter().map(|(key, value)| (key, canonical(key, value)));
    let mut fields: Vec<_> = fields.filter(|(_, value)| !value.is_empty()).collect();
    fields.sort_by_key(|(key, _)| *key);
    fields.into_iter().collect()
}

pub(super) fn canonical(key: &str, value: &Value) -> Value {
    match value {
        _ if value.is_empty() => Value::Null,
        Value::Text(text) if key.ends_with("-data") && text.contains('\n') => {
            text.replace(['\n', '\r'], "").into()
        }
        Value::Literal(text) => match scalar::resolve(text) {
            Scalar::Bool(value) => value.into(),
            Scalar::Int(value) => Value::Literal(value.to_string().into()),
            Scalar::Float(value) => Value::Literal(value.to_string().into()),
            Scalar::Null | Scalar::Text => value.clone(),
        },
        Value::List(_) if key == "extensions" => canonical_map(&by_name(value)).into(),
        Value::List(items) => items.iter().map(|item| canonical("", item)).collect(),
        // kubectl drops a plugin's unknown fields and spells out its default mode.
        Value::Map(plugin) if key == "exec" => canonical_map(&plugin.filter(|key, value| {
            let is_default = key == "interactiveMode" && value.text() == "IfAvailable";
            !is_default && schema::EXEC.iter().any(|(known, _)| *known == key)
        }))
        .into(),
        Value::Map(map) => canonical_map(map).into(),
        Value::Null | Value::Text(_) => value.clone(),
    }
}
