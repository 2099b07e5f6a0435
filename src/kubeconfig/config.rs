//! A whole kubeconfig, and splitting it into contexts.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::schema::{self, FieldChecker};
use super::{Context, Error, Map, Problem, Value, meaning};

/// A cluster, user or context under its name.
#[derive(Clone, Default, PartialEq)]
pub struct Named {
    pub name: String,
    pub body: Map,
    /// Unknown fields beside the name.
    pub(super) extra: Option<Map>,
    /// Why kubectl could not use this item.
    pub(super) problem: Option<Box<Problem>>,
}

impl Named {
    pub fn new(name: &str, body: Map) -> Self {
        Self { name: name.into(), body, ..Self::default() }
    }

    pub(super) fn to_map(&self, kind: &str) -> Map {
        let map = Map::default().with("name", self.name.as_str()).with(kind, self.body.clone());
        self.extra.iter().fold(map, Map::followed_by)
    }
}

/// A list in which no name comes twice.
#[derive(Clone, Default, PartialEq)]
pub struct Section {
    items: Vec<Named>,
    positions: HashMap<String, usize>,
}

impl Section {
    pub fn get(&self, name: &str) -> Option<&Named> {
        self.positions.get(name).map(|&at| &self.items[at])
    }

    pub fn iter(&self) -> impl Iterator<Item = &Named> {
        self.items.iter()
    }

    /// Each item's name, and its fields.
    pub fn bodies_mut(&mut self) -> impl Iterator<Item = (&str, &mut Map)> {
        self.items.iter_mut().map(|item| (item.name.as_str(), &mut item.body))
    }

    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    /// Adds the item. If its name is taken, returns the existing item and the rejected one.
    pub(super) fn add(&mut self, item: Named) -> Option<(&Named, Named)> {
        match self.positions.entry(item.name.clone()) {
            Entry::Occupied(taken) => return Some((&self.items[*taken.get()], item)),
            Entry::Vacant(free) => free.insert(self.items.len()),
        };
        self.items.push(item);
        None
    }

    /// Puts the item in the place of the one named `old`, or adds it.
    pub(super) fn replace(&mut self, old: &str, item: Named) {
        match self.positions.remove(old) {
            Some(at) => {
                self.positions.insert(item.name.clone(), at);
                self.items[at] = item;
            }
            None => {
                self.add(item);
            }
        }
    }

    /// Adds the item. An identical duplicate is ignored, and a different item with the same name is
    /// an error.
    fn add_once(&mut self, kind: &'static str, item: Named) -> Result<(), Error> {
        match self.add(item) {
            Some((first, item)) if !meaning::same(&first.body, &item.body) => {
                let line = item.body.line;
                Err(Error::Duplicate { kind, name: item.name, line, first: first.body.line })
            }
            _ => Ok(()),
        }
    }
}

#[derive(Clone, Default, PartialEq)]
pub struct Config {
    pub clusters: Section,
    pub contexts: Section,
    pub users: Section,
    pub current: String,
    /// Preferences, extensions and unknown fields.
    rest: Map,
    rest_keys: HashSet<String>,
}

impl Config {
    pub(super) fn from_map(
        root: Map,
        folder: &Path,
        corrections: Option<&mut Vec<Problem>>,
    ) -> Result<Self, Error> {
        let mut checker = FieldChecker { folder, corrections };
        let mut root = checker.fields(&root, schema::ROOT).map_err(Error::Malformed)?;
        let mut section = |key, kind, fields| {
            let mut section = Section::default();
            for item in root.remove(key).list().iter().filter_map(Value::map) {
                let checked = match item.get(kind) {
                    Value::Map(body) => checker.fields(body, fields),
                    Value::Null => Ok(Map::default()),
                    _ => {
                        Err(Problem::new(item.line, format!("'{kind}' must hold keys and values")))
                    }
                };
                let problem = checked.as_ref().err().cloned().map(Box::new);
                let mut body = checked.ok().or(item.get(kind).map().cloned()).unwrap_or_default();
                body.line = item.line;
                let is_extra = |key: &str| key != "name" && key != kind;
                let extra = item.iter().any(|(key, _)| is_extra(key));
                let extra = extra.then(|| item.filter(|key, _| is_extra(key)));
                section.add_once(
                    kind,
                    Named { name: item.text("name").into(), body, extra, problem },
                )?;
            }
            Ok::<_, Error>(section)
        };
        let mut config = Self {
            clusters: section("clusters", "cluster", schema::CLUSTER)?,
            contexts: section("contexts", "context", schema::CONTEXT)?,
            users: section("users", "user", schema::USER)?,
            current: root.remove("current-context").text().into(),
            ..Self::default()
        };
        config.adopt_rest(&root.filter(|key, value| match key {
            "apiVersion" | "kind" => false,
            "preferences" | "extensions" => !value.is_empty(),
            _ => *value != Value::Null,
        }));
        Ok(config)
    }

    fn sections(&mut self) -> [(&'static str, &mut Section); 3] {
        [
            ("cluster", &mut self.clusters),
            ("context", &mut self.contexts),
            ("user", &mut self.users),
        ]
    }

    /// Adds another part of the same file.
    pub(super) fn append(&mut self, mut other: Self) -> Result<(), Error> {
        for ((kind, ours), (_, theirs)) in self.sections().into_iter().zip(other.sections()) {
            for item in theirs.items.drain(..) {
                ours.add_once(kind, item)?;
            }
        }
        self.add_missing(other);
        Ok(())
    }

    /// Adds the next file of a `KUBECONFIG` list: what is defined already wins.
    pub fn add_missing(&mut self, mut other: Self) {
        for ((_, ours), (_, theirs)) in self.sections().into_iter().zip(other.sections()) {
            for item in theirs.items.drain(..) {
                ours.add(item);
            }
        }
        if self.current.is_empty() {
            self.current = other.current;
        }
        self.adopt_rest(&other.rest);
    }

    /// Copies the preferences, extensions and unknown fields of `old`, which override this file's.
    pub fn keep_settings_of(&mut self, old: &Self) {
        let own = std::mem::take(&mut self.rest);
        self.rest_keys.clear();
        self.adopt_rest(&old.rest);
        self.adopt_rest(&own);
    }

    pub(super) fn adopt_rest(&mut self, rest: &Map) {
        let new: Map = rest
            .iter()
            .filter(|(key, _)| self.rest_keys.insert((*key).into()))
            .map(|(key, value)| (key, value.clone()))
            .collect();
        self.rest = std::mem::take(&mut self.rest).followed_by(&new);
    }

    /// One of this file's contexts with its cluster and user.
    pub fn resolve(&self, context: &Named) -> Result<Context, Problem> {
        let name = context.body.text("cluster");
        let cluster = self.clusters.get(name);
        let user = self.users.get(context.body.text("user"));
        if let Some(problem) = self.problem_of(context) {
            return Err(problem);
        }
        let cluster = cluster.cloned().ok_or_else(|| {
            let cause = match name {
                "" => "it names no cluster".into(),
                _ => format!("its cluster '{name}' is not defined"),
            };
            Problem::new(context.body.line, cause)
        })?;
        Ok(Context { own: context.clone(), cluster, user: user.cloned(), rest: self.rest.clone() })
    }

    /// The context of that name, if kubectl can use it.
    pub fn context(&self, name: &str) -> Option<Context> {
        self.resolve(self.contexts.get(name)?).ok()
    }

    /// Whether the context, its cluster or its user has a field that kubectl cannot use.
    pub fn problem_of(&self, context: &Named) -> Option<Problem> {
        let cluster = self.clusters.get(context.body.text("cluster"));
        let user = self.users.get(context.body.text("user"));
        let mut parts = [Some(context), cluster, user].into_iter().flatten();
        parts.find_map(|part| part.problem.as_deref().cloned())
    }

    /// The contexts that kubectl can use.
    pub fn usable(&self) -> impl Iterator<Item = Context> {
        self.contexts.iter().filter_map(|context| self.resolve(context).ok())
    }

    /// The unusable contexts, and the clusters and users that no usable context refers to.
    pub fn leftovers(&self) -> Self {
        let mut left = Self::default();
        let mut clusters = HashSet::new();
        let mut users = HashSet::new();
        for context in self.contexts.iter() {
            if self.resolve(context).is_ok() {
                clusters.insert(context.body.text("cluster"));
                users.insert(context.body.text("user"));
            } else {
                left.contexts.add(context.clone());
            }
        }
        let unused = |all: &Section, used: HashSet<&str>, left: &mut Section| {
            for item in all.iter().filter(|item| !used.contains(item.name.as_str())) {
                left.add(item.clone());
            }
        };
        unused(&self.clusters, clusters, &mut left.clusters);
        unused(&self.users, users, &mut left.users);
        left
    }

    /// Whether an item's fields stand beside its empty body, as they do if indented too little.
    pub(super) fn has_stray_fields(&self) -> bool {
        let mut items =
            [&self.clusters, &self.contexts, &self.users].into_iter().flat_map(Section::iter);
        items.any(|item| item.extra.is_some() && item.body.iter().next().is_none())
    }

    /// Describes each item, as in "user 'name'".
    pub fn describe(mut self) -> Vec<String> {
        let describe = |(kind, section): (&str, &mut Section)| {
            section.iter().map(|item| format!("{kind} '{}'", item.name)).collect::<Vec<_>>()
        };
        self.sections().into_iter().flat_map(describe).collect()
    }

    pub fn to_yaml(&self) -> String {
        let sections = [&self.clusters, &self.contexts, &self.users];
        write(&self.current, sections.map(|section| &section.items[..]), &self.rest)
    }
}

pub(super) fn write(
    current: &str,
    [clusters, contexts, users]: [&[Named]; 3],
    rest: &Map,
) -> String {
    let list =
        |items: &[Named], kind| items.iter().map(|item| item.to_map(kind)).collect::<Value>();
    Map::default()
        .with("apiVersion", "v1")
        .with("kind", "Config")
        .with("current-context", current)
        .with("clusters", list(clusters, "cluster"))
        .with("contexts", list(contexts, "context"))
        .with("users", list(users, "user"))
        .followed_by(rest)
        .to_yaml()
}
