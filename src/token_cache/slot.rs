//! The files of one cached credential: `KEY` holds what the plugin printed, and `KEY.served` is
//! its lock and lists the processes that were given it.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::digest;
use crate::root::Owned;
use crate::system::files::{self, ReplaceOptions};
use crate::system::platform;

/// A slot that has served nobody for this long is deleted.
const MAX_IDLE: Duration = Duration::from_secs(24 * 60 * 60);

/// A locked slot. While one process has it, the others wait.
pub struct Slot {
    pub path: Owned,
    pub lock: File,
}

impl Slot {
    pub fn lock(path: Owned) -> anyhow::Result<Self> {
        let lock = files::open(&served_path(&path))?;
        lock.lock()?;
        Ok(Self { path, lock })
    }

    /// Whether the process that started kbs has asked before. An unreadable list counts as yes.
    pub fn has_served_parent(&self) -> bool {
        let parent = parent();
        let served = io::read_to_string(&self.lock);
        served.map_or(true, |lines| lines.lines().any(|line| line == parent))
    }

    pub fn record_parent(&self) -> io::Result<()> {
        let mut served = File::options().append(true).open(served_path(&self.path))?;
        served.write_all(format!("{}\n", parent()).as_bytes())
    }

    pub fn clear(&self) -> anyhow::Result<()> {
        self.path.remove()?;
        Ok(self.lock.set_len(0)?)
    }

    pub fn store(&self, output: &[u8]) -> anyhow::Result<()> {
        self.record_parent()?;
        Ok(files::replace(&self.path, output, ReplaceOptions::default())?)
    }
}

pub fn is_slot_file(name: &str) -> bool {
    digest::is_hex(name.strip_suffix(".served").unwrap_or(name), 64)
}

pub fn remove_idle(folder: &Owned) {
    for file in folder.files(is_slot_file).unwrap_or_default() {
        let age = files::modified(&served_path(&file)).and_then(|time| time.elapsed().ok());
        if age.is_none_or(|age| age > MAX_IDLE) {
            let _ = file.remove();
        }
    }
}

fn served_path(slot: &Path) -> PathBuf {
    slot.with_extension("served")
}

/// The parent's ID and start time, which together are never reused.
fn parent() -> String {
    let pid = nix::unistd::getppid().as_raw();
    format!("{pid} {}", platform::process(pid).map_or(0, |process| process.start))
}
