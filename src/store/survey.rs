//! Looking over the store's files without reading them, which is how hand edits are noticed.

use std::fs::{self, DirEntry};

use super::{Result, Store};
use crate::digest;
use crate::files::{self, At, Stamp};

const NAMES: &str = "cache/names";
/// From this many files on, a second thread saves more than it costs.
const MANY: usize = 400;

impl Store {
    /// Each file that may be an entry, in no order.
    pub(super) fn survey(&self) -> Result<Vec<(String, Stamp)>> {
        let folder = self.path("store");
        let children = files::optional(fs::read_dir(&folder)).at("read", &folder)?;
        let children: Vec<_> = children.into_iter().flatten().flatten().collect();
        let stamps = |children: &[DirEntry]| children.iter().filter_map(stamp).collect::<Vec<_>>();
        if children.len() < MANY {
            return Ok(stamps(&children));
        }
        let (first, second) = children.split_at(children.len() / 2);
        Ok(std::thread::scope(|scope| {
            let helper = std::thread::Builder::new().spawn_scoped(scope, || stamps(second));
            let mut all = stamps(first);
            all.extend(
                helper.ok().and_then(|helper| helper.join().ok()).unwrap_or_else(|| stamps(second)),
            );
            all
        }))
    }

    /// The entries' names, sorted, each followed by a line end. While no file has changed, this
    /// spares `list` and Tab from loading the index.
    pub fn names(&self) -> Result<String> {
        let seen = signature(self.survey()?.iter().map(|(file, stamp)| (&**file, stamp)));
        if let Some(names) = self.cached(NAMES, seen) {
            return Ok(names);
        }
        let index = self.index()?;
        let names = index.entries.iter().fold(String::new(), |all, entry| all + &entry.name + "\n");
        // A damaged or very new file makes these differ, and is then looked at again.
        if signature(index.entries.iter().map(|entry| (&*entry.file, &entry.stamp))) == seen
            && seen != 0
        {
            self.cache(NAMES, seen, &names);
        }
        Ok(names)
    }

    /// What was cached under this key by this version, if it is intact.
    pub(super) fn cached(&self, file: &str, key: u64) -> Option<String> {
        let mut content = fs::read_to_string(self.path(file)).ok()?;
        let sum = content.split_off(content.rfind('\n')?);
        (sum[1..] == checksum(key, &content)).then_some(content)
    }

    /// A cache that cannot be written only costs time.
    pub(super) fn cache(&self, file: &str, key: u64, content: &str) {
        if !self.dry_run {
            let content = format!("{content}\n{}", checksum(key, content));
            let _ = files::create_folder(&self.path("cache"));
            let _ = files::replace(&self.path(file), content.as_bytes(), files::Finish::default());
        }
    }
}

fn stamp(child: &DirEntry) -> Option<(String, Stamp)> {
    let file = child
        .file_name()
        .into_string()
        .ok()
        .filter(|file| file.ends_with(".yaml") && !file.starts_with('.'))?;
    let metadata = child.metadata().ok()?;
    let metadata = if metadata.is_symlink() { fs::metadata(child.path()).ok()? } else { metadata };
    metadata.is_file().then(|| (file, Stamp::of(&metadata)))
}

/// The same for the same files in any order.
fn signature<'a>(files: impl Iterator<Item = (&'a str, &'a Stamp)>) -> u64 {
    files.map(digest::quick).fold(0, u64::wrapping_add)
}

fn checksum(key: u64, content: &str) -> String {
    digest::quick((env!("CARGO_PKG_VERSION"), key, content)).to_string()
}
