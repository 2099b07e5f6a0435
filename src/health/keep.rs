//! The entries that `prune` always keeps, and the removal of the others.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use wildmatch::WildMatch;

use crate::shell::position;
use crate::sources::discovery;
use crate::store::{Entry, Kind, Store, labels};
use crate::{active, kubeconfig, text};

pub struct Keep {
    globs: Vec<WildMatch>,
}

impl Keep {
    pub fn read(globs: &[String], files: &[PathBuf]) -> Result<Self> {
        let mut globs = globs.to_vec();
        for file in files {
            globs.extend(globs_in(file)?);
        }
        globs.retain(|glob| !glob.trim().is_empty());
        Ok(Self { globs: globs.iter().map(|glob| WildMatch::new(glob)).collect() })
    }

    pub fn is_empty(&self) -> bool {
        self.globs.is_empty()
    }

    /// Removes from `entries`, and returns, those that are in use, labelled or on the keep list.
    pub fn take_kept(&self, store: &Store, entries: &mut Vec<Entry>) -> Result<Vec<Entry>> {
        let mut in_use = active::in_use(store)?;
        in_use.extend(position::reference().map(|own| own.id));
        let is_listed = |entry: &Entry| self.globs.iter().any(|glob| glob.matches(entry.name()));
        Ok(entries.extract_if(.., |entry| is_exempt(entry, &in_use) || is_listed(entry)).collect())
    }
}

fn globs_in(file: &Path) -> Result<Vec<String>> {
    let bytes = kubeconfig::read_file(file)?;
    let text = kubeconfig::decode(&bytes)
        .map_err(|_| anyhow!("{} is not text; write one glob on each line", file.display()))?;
    let mut globs = Vec::new();
    for line in text.content.lines().map(str::trim).filter(|line| !line.starts_with('#')) {
        // A name may contain '#' too, so each reading counts. Keeping too much is the safer error.
        let ends = line.match_indices('#').map(|(at, _)| at).chain([line.len()]);
        globs.extend(ends.map(|end| line[..end].trim().into()));
    }
    Ok(globs)
}

fn is_exempt(entry: &Entry, in_use: &HashSet<String>) -> bool {
    in_use.contains(&entry.id)
        || labels::is_protected(&entry.labels)
        || labels::is_true(&entry.labels, "keep")
}

/// Removes the entries, except those that were changed or taken into use while servers were asked.
/// Returns the IDs of the removed ones.
pub fn remove_unchanged<'a>(
    store: &Store,
    entries: impl IntoIterator<Item = &'a Entry>,
    unlisted_by_provider: impl Iterator<Item = &'a Entry>,
) -> Result<HashSet<String>> {
    let lock = active::change(store)?;
    let in_use = active::in_use(store)?;
    let mut transaction = lock.begin()?;
    let mut removed = HashSet::new();
    for entry in entries {
        if !entry.is_outdated() && !is_exempt(entry, &in_use) {
            transaction.remove(entry.name());
            removed.insert(entry.id.clone());
        }
    }
    let gone = unlisted_by_provider.filter(|entry| removed.contains(&entry.id));
    discovery::note_gone(&mut transaction, gone)?;
    let description = format!("prune {}", text::some_of(transaction.changed_names()));
    active::commit(transaction, Kind::Change, &description)?;
    Ok(removed)
}
