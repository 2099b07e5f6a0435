//! Checking the sizes and times of the store's files, which is how edits by hand are noticed.

use std::{fs, io};

use nix::dir::Dir;
use nix::errno::Errno;
use nix::fcntl::AtFlags;
use nix::libc::{S_IFMT, S_IFREG};
use nix::sys::stat::fstatat;

use crate::digest;
use crate::root::Cache;
use crate::store::{Result, Store};
use crate::system::files::{self, At, Stamp};

impl Store {
    /// Visits each file that may be an entry, in no particular order, without reading it.
    pub(super) fn scan(&self, mut visit: impl FnMut(&str, Stamp) -> Result<()>) -> Result<()> {
        let path = self.root().entries();
        let Some(folder) = files::optional(fs::File::open(&path)).at("read", &path)? else {
            return Ok(());
        };
        let children = folder
            .try_clone()
            .and_then(|handle| Ok(Dir::from_fd(handle.into())?))
            .at("read", &path)?;
        for child in children {
            let child = child.map_err(io::Error::from).at("read", &path)?;
            let file = child.file_name().to_str().unwrap_or_default();
            if !file.ends_with(".yaml") || file.starts_with('.') {
                continue;
            }
            match fstatat(&folder, child.file_name(), AtFlags::empty()) {
                Ok(status) if status.st_mode & S_IFMT == S_IFREG => visit(file, status.into())?,
                // A folder, or a symlink that leads to nothing that is ours to read.
                Ok(_) | Err(Errno::ENOENT | Errno::ELOOP | Errno::ENOTDIR | Errno::EACCES) => {}
                Err(error) => Err(io::Error::from(error)).at("read", &path.join(file))?,
            }
        }
        Ok(())
    }

    /// The entries' names, sorted, each followed by a line end. While no file has changed, this
    /// spares `list` and Tab from loading the index.
    pub fn names(&self) -> Result<String> {
        let mut seen = 0;
        self.scan(|file, stamp| {
            seen = add_to_signature(seen, file, stamp);
            Ok(())
        })?;
        if let Some(names) = self.cached(Cache::Names, seen) {
            return Ok(names);
        }
        let index = self.index()?;
        let names = index.entries.iter().fold(String::new(), |all, entry| all + &entry.name + "\n");
        let entries = index.entries.iter();
        let indexed = entries.fold(0, |sum, entry| add_to_signature(sum, &entry.file, entry.stamp));
        // The signatures differ if a file is damaged or very new. The next call must read it again.
        if indexed == seen && seen != 0 {
            self.cache(Cache::Names, seen, &names);
        }
        Ok(names)
    }

    /// Returns the cache file's content, if this version of kbs wrote it with this key.
    pub(super) fn cached(&self, cache: Cache, key: u64) -> Option<String> {
        let mut content = fs::read_to_string(self.root().cache(cache)).ok()?;
        let sum = content.split_off(content.rfind('\n')?);
        (sum[1..] == checksum(key, &content)).then_some(content)
    }

    /// Writes a cache file. Errors are ignored, since a missing cache only costs time.
    pub(super) fn cache(&self, cache: Cache, key: u64, content: &str) {
        if !self.dry_run && self.root().create().is_ok() {
            let content = format!("{content}\n{}", checksum(key, content));
            let _ = files::create_folder(&self.root().caches());
            let _ = self.root().caches().remove_temporaries();
            let _ = files::replace(
                &self.root().cache(cache),
                content.as_bytes(),
                files::ReplaceOptions::default(),
            );
        }
    }
}

/// Adds a file to a signature, which is the same for the same files in any order.
fn add_to_signature(signature: u64, file: &str, stamp: Stamp) -> u64 {
    signature.wrapping_add(digest::quick((file, stamp)))
}

fn checksum(key: u64, content: &str) -> String {
    digest::quick((env!("CARGO_PKG_VERSION"), key, content)).to_string()
}
