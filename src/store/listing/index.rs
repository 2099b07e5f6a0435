//! The summaries of all entries, cached so that only changed files are read.

use std::collections::HashMap;
use std::rc::Rc;

use crate::root::Cache;
use crate::store::{Error, Index, Result, Store, Summary, names};

impl Store {
    /// Every entry, as of the first call or the last lock.
    pub fn index(&self) -> Result<Rc<Index>> {
        if let Some(index) = &*self.index.borrow() {
            return Ok(index.clone());
        }
        self.reindex(Vec::new())
    }

    /// Rebuilds the index from the store's files. Those in `written` need not be read again.
    pub(in crate::store) fn reindex(&self, written: Vec<Summary>) -> Result<Rc<Index>> {
        self.index.take();
        let mut is_stale = !written.is_empty();
        let cached = self.cached(Cache::Index, 0).and_then(|json| serde_json::from_str(&json).ok());
        let mut known: Vec<Summary> = cached.unwrap_or_default();
        known.extend(written);
        let positions: HashMap<&str, usize> =
            known.iter().map(|known| &*known.file).zip(0..).collect();
        let mut is_current = vec![false; known.len()];
        let mut fresh = Vec::new();
        let mut damage = Vec::new();
        self.scan(|file, stamp| {
            match positions.get(file) {
                Some(&at) if known[at].stamp == stamp => is_current[at] = true,
                _ => match self.read(file) {
                    Ok(entry) => fresh.extend(entry.as_ref().map(Summary::of)),
                    Err(error @ Error::Damaged { .. }) => damage.push(error.to_string()),
                    Err(error) => return Err(error),
                },
            }
            Ok(())
        })?;
        is_stale |= !fresh.is_empty() || is_current.contains(&false);
        let mut is_current = is_current.into_iter();
        known.retain(|_| is_current.next() == Some(true));
        known.append(&mut fresh);
        if is_stale {
            if !self.dry_run {
                let _ = self.root().cache(Cache::PickerRows).remove();
            }
            known.sort_by(|a, b| {
                let by_file = || (is_misfiled(a), &a.file).cmp(&(is_misfiled(b), &b.file));
                a.name.cmp(&b.name).then_with(by_file)
            });
            if let Ok(json) = serde_json::to_string(&known) {
                self.cache(Cache::Index, 0, &json);
            }
        }
        let duplicates = remove_duplicates(&mut known);
        for Summary { file, name, .. } in &duplicates {
            let path = self.root().entries().join(file);
            damage.push(format!(
                "{} is a second file of the entry '{name}'; delete it, or rename its context",
                path.display()
            ));
        }
        if !self.has_reported_damage.replace(true) {
            for message in damage {
                self.warn(message);
            }
        }
        let index = Rc::new(Index::new(known, duplicates));
        self.index.replace(Some(index.clone()));
        Ok(index)
    }
}

fn is_misfiled(entry: &Summary) -> bool {
    entry.file != names::file_name(&entry.name)
}

/// Keeps the first file with each name and the newest file with each ID. Returns the others.
fn remove_duplicates(sorted: &mut Vec<Summary>) -> Vec<Summary> {
    let mut duplicates = Vec::new();
    sorted.dedup_by(|second, first| {
        if second.name == first.name {
            duplicates.push(second.clone());
        }
        second.name == first.name
    });
    let mut newest: HashMap<&str, usize> = HashMap::with_capacity(sorted.len());
    let mut older = Vec::new();
    for (at, entry) in sorted.iter().enumerate() {
        let holder = newest.entry(&entry.id).or_insert(at);
        if entry.stamp.is_newer_than(sorted[*holder].stamp) {
            older.push(std::mem::replace(holder, at));
        } else if *holder != at {
            older.push(at);
        }
    }
    older.sort_unstable();
    for at in older.into_iter().rev() {
        duplicates.push(sorted.remove(at));
    }
    duplicates
}
