//! An entry's namespaces: the cached list, the cluster's list, and those that were used before.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::Result;

use crate::cluster::{self, Client, Settings};
use crate::failure::fail;
use crate::kubeconfig::Context;
use crate::store::{NamespaceList, Reference, Store, labels};
use crate::ui::picker::{self, Mode, Picker, Row};
use crate::{text, ui};

const FRESH: Duration = Duration::from_secs(10 * 60);
const BUILT_IN: [&str; 2] = ["default", "kube-system"];

pub struct Namespaces<'a> {
    pub store: &'a Store,
    /// The entry's ID. It is `None` for a context that is not stored, and then nothing is cached.
    pub id: Option<&'a str>,
    pub context: &'a Context,
}

/// When the cluster is asked for its namespaces.
#[derive(Clone, Copy, PartialEq)]
pub enum Ask {
    IfStale,
    Always,
}

pub fn or_default(namespace: &str) -> &str {
    if namespace.is_empty() { "default" } else { namespace }
}

pub fn parse(text: &str) -> Result<String, String> {
    if !labels::is_dns_label(text) {
        return Err("a namespace is up to 63 lower-case letters, digits and inner '-'".into());
    }
    Ok(text.into())
}

impl Namespaces<'_> {
    fn recent(&self) -> Vec<String> {
        self.id.map(|id| self.store.usage(id).recent).unwrap_or_default()
    }

    fn cached(&self) -> Option<NamespaceList> {
        self.store.cached_namespaces(self.id?, self.context)
    }

    /// Returns the namespaces that are cached, however long ago, or were used. It uses no network.
    pub fn known(&self) -> Vec<String> {
        let mut names = self.cached().map(|list| list.names).unwrap_or_default();
        names.extend(self.recent());
        names.push(or_default(self.context.namespace()).into());
        names.sort();
        names.dedup();
        names
    }

    /// Like [`Self::known`], with the namespaces that every cluster has and those that are known
    /// for other entries on the same server.
    pub fn for_completion(&self) -> BTreeSet<String> {
        let mut names: BTreeSet<_> = BUILT_IN.map(String::from).into();
        names.extend(self.known());
        let server = text::without_userinfo(self.context.server());
        let Ok(index) = self.store.index() else { return names };
        for entry in index.entries.iter().filter(|entry| entry.server == server) {
            names.extend(Namespaces { id: Some(&entry.id), ..*self }.known());
            names.insert(or_default(&entry.namespace).into());
        }
        names
    }

    pub fn list(&self, settings: &Settings, ask: Ask) -> Result<Vec<String>, cluster::Error> {
        if ask == Ask::IfStale
            && let Some(list) = self.cached()
            && list.fetched.elapsed().is_ok_and(|age| age < FRESH)
        {
            return Ok(list.names);
        }
        let reference = self.id.map(|id| Reference::stored(id, self.context.name()));
        let entry = reference.and_then(|entry| self.store.follow(&entry).ok().flatten());
        let settings = entry.map_or_else(|| settings.clone(), |entry| entry.settings(settings));
        let names = Client::new(self.context, &settings)?.namespaces()?;
        if let Some(id) = self.id {
            ui::or_warn(self.store.cache_namespaces(id, self.context, &names));
        }
        Ok(names)
    }

    pub fn cannot_list(&self, error: &cluster::Error) -> String {
        format!("cannot list the namespaces of '{}': {error}", self.context.name())
    }

    pub fn pick(&self, settings: &Settings, ask: Ask) -> Result<String> {
        let instead = "name the namespace; `kbs ns --list` shows them";
        picker::require_terminal(instead)?;
        let mut names = self.offered(settings, ask);
        let current = or_default(self.context.namespace());
        let row =
            |name: &String| Row { is_current: name == current, ..Row::new(vec![name.clone()]) };
        let rows = names.iter().map(row).collect();
        let picker = Picker { title: "Namespace", rows, query: "", mode: Mode::OneOrTyped };
        let choice = picker.choose(instead)?;
        if let Some(&at) = choice.rows.first() {
            return Ok(names.swap_remove(at));
        }
        let typed = parse(choice.query.trim()).map_err(|rule| {
            fail(format!("'{}' is not a valid namespace name", choice.query), rule)
        })?;
        self.warn_if_unlisted(&typed);
        Ok(typed)
    }

    /// The previous namespace comes first, so that Enter goes back, and then the recently used ones.
    fn offered(&self, settings: &Settings, ask: Ask) -> Vec<String> {
        let mut names = self.list(settings, ask).unwrap_or_else(|error| {
            ui::warn(format_args!("{}; pick a known one, or type one", self.cannot_list(&error)));
            self.known()
        });
        let mut recent = self.recent();
        let current = or_default(self.context.namespace());
        recent.retain(|name| name != current);
        recent.insert(recent.len().min(1), current.into());
        names.sort_by_cached_key(|name| {
            recent.iter().position(|used| used == name).unwrap_or(usize::MAX)
        });
        names
    }

    /// Warns, with the near names, if a cached list lacks the namespace. It uses no network.
    pub fn warn_if_unlisted(&self, name: &str) {
        let Some(list) = self.cached() else { return };
        if list.names.iter().any(|known| known == name) {
            return;
        }
        let near = text::near_names(name, list.names.iter().map(String::as_str));
        let advice = match near[..] {
            [] => "`kbs ns --list --refresh` asks again".into(),
            _ => format!("near names: {}", near.join(", ")),
        };
        ui::warn(format_args!(
            "'{name}' was not among the cluster's namespaces when they were last listed; {advice}"
        ));
    }
}
