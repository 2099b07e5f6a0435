//! Targets: the names, globs, exclusions and selector with which a command names entries.

use std::collections::HashSet;

use wildmatch::WildMatch;

use crate::store::labels::Selector;
use crate::store::{Entry, Error, Result, Store, Summary, names};
use crate::text;

/// Names and globs, narrowed by a selector. A pattern that starts with `!` leaves entries out,
/// wherever it stands. Without any other pattern, the target starts from every entry.
#[derive(Clone, Default)]
pub struct Target {
    pub patterns: Vec<String>,
    pub selector: Option<Selector>,
}

impl Target {
    pub fn is_empty(&self) -> bool {
        self.patterns.is_empty() && self.selector.is_none()
    }

    /// Whether the target gives the name of each entry that it selected.
    pub fn is_exact(&self, selected: &[Summary]) -> bool {
        let is_name = |text: &String| {
            !is_glob(text) && !text.starts_with('!') || selected.iter().any(|e| e.name == *text)
        };
        self.selector.is_none() && !self.is_empty() && self.patterns.iter().all(is_name)
    }
}

fn is_glob(pattern: &str) -> bool {
    pattern.contains(['*', '?'])
}

impl Store {
    /// The entry with this exact name, or else the only one with this konf ID.
    pub fn find(&self, name: &str) -> Result<Entry> {
        if let Some(entry) = self.get(name)? {
            return Ok(entry);
        }
        let index = self.index()?;
        let has_id = |entry: &&Summary| {
            [&entry.original, &entry.name].iter().any(|c| names::konf_id(c, &entry.cluster) == name)
        };
        match index.entries.iter().filter(has_id).collect::<Vec<_>>()[..] {
            [only] => self.load(only),
            [] => {
                let near =
                    text::near_names(name, index.entries.iter().map(|entry| entry.name.as_str()));
                Err(Error::Unknown { name: name.into(), near })
            }
            ref several => {
                let near = several.iter().map(|entry| entry.name.clone()).collect();
                Err(Error::Unknown { name: name.into(), near })
            }
        }
    }

    /// Returns the target's entries. An unknown name is an error, even in an exclusion, since a
    /// mistyped `!prod` would otherwise include production. A glob or a selector may match nothing.
    pub fn select(&self, target: &Target) -> Result<Vec<Summary>> {
        let mut included: Option<Vec<Summary>> = None;
        let mut skipped = HashSet::new();
        for pattern in &target.patterns {
            match self.exclusion(pattern)? {
                Some(excluded) => {
                    skipped.extend(self.matching(excluded)?.into_iter().map(|entry| entry.name));
                }
                None => included.get_or_insert_default().extend(self.matching(pattern)?),
            }
        }
        let mut selected = match included {
            Some(included) => included,
            None => self.index()?.entries.clone(),
        };
        if !target.patterns.is_empty() {
            // An entry that several patterns match is kept once.
            selected.retain(|entry| skipped.insert(entry.name.clone()));
        }
        if let Some(selector) = &target.selector {
            selected.retain(|entry| selector.matches(&entry.labels));
        }
        Ok(selected)
    }

    /// Returns the target's globs that match no entry.
    pub fn unmatched_globs<'a>(&self, target: &'a Target) -> Result<Vec<&'a str>> {
        let mut unmatched = Vec::new();
        for pattern in target.patterns.iter().filter(|pattern| is_glob(pattern)) {
            if self.matching(self.exclusion(pattern)?.unwrap_or(pattern))?.is_empty() {
                unmatched.push(pattern.as_str());
            }
        }
        Ok(unmatched)
    }

    /// Returns what follows the `!` of an exclusion. An entry's exact name is never one.
    fn exclusion<'a>(&self, pattern: &'a str) -> Result<Option<&'a str>> {
        match pattern.strip_prefix('!') {
            Some(excluded) if self.index()?.by_name(pattern).is_none() => Ok(Some(excluded)),
            _ => Ok(None),
        }
    }

    /// Returns the entries of one name or glob. An entry's exact name is never a glob.
    fn matching(&self, pattern: &str) -> Result<Vec<Summary>> {
        if !is_glob(pattern) || self.index()?.by_name(pattern).is_some() {
            return Ok(vec![Summary::of(&self.find(pattern)?)]);
        }
        let glob = WildMatch::new(pattern);
        Ok(self
            .index()?
            .entries
            .iter()
            .filter(|entry| glob.matches(&entry.name))
            .cloned()
            .collect())
    }
}
