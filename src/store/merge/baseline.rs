//! What a source last said of an entry's context, kept as a digest of each field.
//!
//! A merge needs that earlier version to tell the source's changes from the user's. The digests hold
//! no secret, and they are enough: a field that only one side has changed still has its earlier
//! value on the other side.

use std::collections::HashMap;

use crate::digest;
use crate::kubeconfig::{Context, Edit, Field, Map, Value, meaning};

/// How many of a source's credentials an entry can recognise.
const MAX_CREDENTIALS: usize = 16;
/// [`search`] tries every combination of at most this many fields.
const MAX_SEARCHED: usize = 10;

#[derive(Clone, Default, PartialEq)]
pub struct Baseline {
    /// A `name:value` pair of digests for each field, separated by spaces.
    fields: String,
    /// All that released versions stored: one digest of the whole context.
    released: String,
    /// The fingerprints of the credentials that the source has given, the latest first.
    pub(super) credentials: Vec<String>,
    /// The parts that hold another context's values in the source.
    pub(super) overwritten: Parts,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Parts {
    pub cluster: bool,
    pub user: bool,
}

impl Parts {
    pub fn any(self) -> bool {
        self.cluster || self.user
    }
}

impl Baseline {
    pub fn of(context: &Context) -> Self {
        let pairs: Vec<_> = context.fields().iter().map(pair).collect();
        let fingerprint = Some(context.credential().fingerprint()).filter(|text| !text.is_empty());
        Self {
            fields: pairs.join(" "),
            credentials: Vec::from_iter(fingerprint),
            ..Self::default()
        }
    }

    /// Makes a change to these labels of a source count as a change of its context.
    pub fn with_labels(mut self, labels: &Value) -> Self {
        if let Some(labels) = labels.map() {
            self.fields += &format!(" labels:{}", meaning::digest(labels));
        }
        self
    }

    pub fn has_fields(&self) -> bool {
        !self.fields.is_empty()
    }

    /// The same for two versions in which no field differs. It is only for caches.
    pub fn key(&self) -> u64 {
        digest::quick(&self.fields)
    }

    /// The same for two versions that have one server and one user name.
    pub fn identity(&self) -> Option<u64> {
        let names = ["cluster.server", "context.user"].map(name_digest);
        let is_wanted = |pair: &&str| names.iter().any(|name| pair.starts_with(name));
        let pairs: Vec<_> = self.fields.split(' ').filter(is_wanted).collect();
        self.has_fields().then(|| digest::quick(pairs))
    }

    /// Whether the source still says the same. `newer` is the baseline of `context`.
    pub fn is_current(&self, newer: &Self, context: &Context) -> bool {
        match self.has_fields() {
            true => self.fields == newer.fields,
            false => self.released == meaning::context_digest(context),
        }
    }

    /// The baseline after a merge of the version that `newer` describes.
    pub fn followed_by(&self, newer: &Self, overwritten: Parts) -> Self {
        let mut credentials = if overwritten.user { Vec::new() } else { newer.credentials.clone() };
        let earlier = self.credentials.iter().filter(|old| credentials.first() != Some(old));
        credentials.extend(earlier.cloned().collect::<Vec<_>>());
        credentials.truncate(MAX_CREDENTIALS);
        Self { fields: newer.fields.clone(), released: String::new(), credentials, overwritten }
    }

    /// The source's earlier version, as far as its present one and the entry show it.
    pub fn restore(&self, incoming: &Context, stored: &Context) -> Context {
        if !self.has_fields() {
            let matches = |context: &Context| meaning::context_digest(context) == self.released;
            let found = search(incoming, &incoming.edits_to(stored), matches);
            return found.unwrap_or_else(|| common_fields(incoming, stored));
        }
        let earlier: HashMap<_, _> =
            self.fields.split(' ').filter_map(|pair| pair.split_once(':')).collect();
        let mut candidates = stored.fields();
        let mut edits = Vec::new();
        for (field, value) in incoming.fields() {
            let other = candidates.remove(&field).unwrap_or_default();
            edits.push(earlier_value(&earlier, field, [value, other]));
        }
        for (field, value) in candidates {
            edits.push(earlier_value(&earlier, field, [value, Value::Null]));
        }
        incoming.with_edits(&edits)
    }

    /// `own` is kbs's extension in the entry's file.
    pub fn from_extension(own: &Map) -> Self {
        let value = own.get("baseline");
        Self {
            fields: value.get("fields").text().into(),
            released: own.get("source").get("digest").text().into(),
            credentials: value.get("given").text().split_whitespace().map(Into::into).collect(),
            overwritten: Parts {
                cluster: !value.get("cluster-taken").is_empty(),
                user: !value.get("user-taken").is_empty(),
            },
        }
    }

    pub fn write_to_extension(&self, own: &mut Map) {
        let mut source = own.get("source").map().cloned().unwrap_or_default();
        source.set_or_remove("digest", &*self.released);
        own.set_or_remove("source", source);
        let mut map = Map::default();
        map.set_or_remove("fields", &*self.fields);
        map.set_or_remove("given", self.credentials.join(" "));
        map.set_or_remove("cluster-taken", self.overwritten.cluster);
        map.set_or_remove("user-taken", self.overwritten.user);
        own.set_or_remove("baseline", map);
    }
}

fn pair((field, value): (&Field, &Value)) -> String {
    format!("{}:{}", name_digest(&field.to_string()), field.digest(value))
}

fn name_digest(name: &str) -> String {
    digest::stable(name.as_bytes())[..8].into()
}

/// `earlier` has the digests of the earlier version's values, by the digests of their names.
fn earlier_value(earlier: &HashMap<&str, &str>, field: Field, candidates: [Value; 2]) -> Edit {
    let Some(digest) = earlier.get(&*name_digest(&field.to_string())) else {
        return Edit { field, value: Value::Null };
    };
    match candidates.into_iter().find(|value| field.digest(value) == *digest) {
        Some(value) => Edit { field, value },
        None => Edit::unknown(field),
    }
}

/// Finds the earlier version by a digest of several fields. Unless both sides have changed one
/// field, that version is `incoming` with some of the edits that lead from it to the entry.
pub fn search(
    incoming: &Context,
    differences: &[Edit],
    matches: impl Fn(&Context) -> bool,
) -> Option<Context> {
    if differences.len() > MAX_SEARCHED {
        return [incoming.clone(), incoming.with_edits(differences)].into_iter().find(matches);
    }
    let combination = |bits: usize| {
        let chosen = differences.iter().enumerate().filter(|(at, _)| bits >> at & 1 == 1);
        incoming.with_edits(chosen.map(|(_, edit)| edit))
    };
    (0..1 << differences.len()).map(combination).find(matches)
}

/// Stands in for an earlier version of which nothing is known. A field that only one side has
/// counts as added by that side and so is kept, and a field with two values is a conflict.
pub fn common_fields(incoming: &Context, stored: &Context) -> Context {
    let in_source = incoming.fields();
    let forget = |edit: Edit| match in_source.contains_key(&edit.field) && !edit.is_removal() {
        true => Edit::unknown(edit.field),
        false => Edit { value: Value::Null, ..edit },
    };
    incoming.with_edits(&incoming.edits_to(stored).into_iter().map(forget).collect::<Vec<_>>())
}
