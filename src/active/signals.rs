//! The files beside a working copy by which kbs signals to other processes.
//!
//! A prompt hook starts no program, so it can learn only that a file exists and what its time is.
//! Wrappers and proxies of earlier releases look for the same names.

use std::os::unix::fs::symlink;
use std::path::Path;
use std::time::SystemTime;

use super::copy::WorkingCopy;
use super::kubectl_lock::KubectlLock;
use crate::root::Owned;
use crate::store::Result;
use crate::system::files::{self, At, ReplaceOptions};

#[derive(Clone, Copy)]
enum Signal {
    /// While this file exists, the prompt hook runs kbs, which shows the file's content.
    Notice,
    /// Its time and its content are the copy's deadline.
    Until,
    /// The hooks touch it, to have a time to compare with the deadline.
    Now,
    /// The shell switched away at the file's time, so the copy's proxy may end.
    Left,
    /// Its time is when a lasting copy was last handed out.
    Lease,
    /// A symlink to the watched file that the copy's entry comes from.
    Source,
    /// Its time is the watched file's time when kbs last read that file for this copy.
    SourceTime,
}

impl WorkingCopy {
    fn signal(&self, signal: Signal) -> Owned {
        self.path.with_suffix(match signal {
            Signal::Notice => ".notice",
            Signal::Until => ".until",
            Signal::Now => ".now",
            Signal::Left => ".left",
            Signal::Lease => ".lease",
            Signal::Source => ".source",
            Signal::SourceTime => ".source-time",
        })
    }

    pub fn notify(&self, notice: &str) -> Result<()> {
        Ok(files::replace(
            &self.signal(Signal::Notice),
            notice.as_bytes(),
            ReplaceOptions::default(),
        )?)
    }

    /// Makes the copy's shell run kbs at its next prompt.
    pub fn request_hook(&self) -> Result<()> {
        files::open(&self.signal(Signal::Notice))?;
        Ok(())
    }

    /// Takes back what [`Self::notify`] said. The shell still runs kbs.
    pub fn withdraw_notice(&self) -> Result<()> {
        if self.signal(Signal::Notice).exists() { self.notify("") } else { Ok(()) }
    }

    pub fn take_notice(&self) -> Result<Option<String>> {
        let notice = files::read(&self.signal(Signal::Notice))?.unwrap_or_default();
        self.signal(Signal::Notice).remove()?;
        Ok((!notice.is_empty()).then(|| String::from_utf8_lossy(&notice).into_owned()))
    }

    /// Notes that its shell has switched away, and needs no proxy for it any more.
    pub fn mark_left(&self) -> Result<()> {
        files::open(&self.signal(Signal::Left))?;
        Ok(())
    }

    pub fn clear_left(&self) -> Result<()> {
        Ok(self.signal(Signal::Left).remove()?)
    }

    pub(super) fn left_at(&self) -> Option<SystemTime> {
        files::modified(&self.signal(Signal::Left))
    }

    pub fn has_expired(&self) -> bool {
        self.header.deadline.is_some_and(|deadline| deadline <= SystemTime::now())
    }

    /// Tells the hooks of the deadline, if the copy has one.
    pub(super) fn announce_deadline(&self) -> Result<()> {
        let Some(deadline) = self.header.deadline else { return Ok(()) };
        files::open(&self.signal(Signal::Now))?;
        // bash's check before a command can compare numbers, but not file times.
        let seconds = deadline.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs();
        let options = ReplaceOptions { modified: Some(deadline), ..ReplaceOptions::default() };
        Ok(files::replace(&self.signal(Signal::Until), format!("{seconds}\n").as_bytes(), options)?)
    }

    pub(super) fn leased_at(&self) -> Option<SystemTime> {
        files::modified(&self.signal(Signal::Lease))
    }

    pub fn renew_lease(&self) -> Result<()> {
        files::open(&self.signal(Signal::Lease))?;
        Ok(files::set_modified(&self.signal(Signal::Lease), SystemTime::now())?)
    }

    /// Makes the prompt hook run kbs when this file's modification time is no longer `time`.
    pub fn watch_source(&self, file: &Path, time: SystemTime) -> Result<()> {
        self.set_source_time(time)?;
        let link = self.signal(Signal::Source);
        if !link.read_link().is_ok_and(|target| target == file) {
            link.remove()?;
            symlink(file, &link).at("write", &link)?;
        }
        Ok(())
    }

    /// Watches the source that `other` watches, if there is one.
    pub(super) fn watch_source_of(&self, other: &Self) -> Result<()> {
        let Ok(file) = other.signal(Signal::Source).read_link() else { return Ok(()) };
        let time = files::modified(&other.signal(Signal::SourceTime));
        self.watch_source(&file, time.unwrap_or(SystemTime::UNIX_EPOCH))
    }

    /// Whether the watched source has been written since the last call.
    pub fn take_source_change(&self) -> Result<bool> {
        let Some(time) = files::modified(&self.signal(Signal::Source)) else { return Ok(false) };
        if files::modified(&self.signal(Signal::SourceTime)) == Some(time) {
            return Ok(false);
        }
        self.set_source_time(time)?;
        Ok(true)
    }

    fn set_source_time(&self, time: SystemTime) -> Result<()> {
        let file = self.signal(Signal::SourceTime);
        Ok(files::open(&file)?.set_modified(time).at("write", &file)?)
    }

    /// Deletes the copy and its signals, and last the record that proves them to be kbs's.
    pub(super) fn remove(&self) -> Result<()> {
        if !self.path.is_dir() || self.path.is_symlink() {
            self.path.remove()?;
        }
        for signal in [
            Signal::Notice,
            Signal::Until,
            Signal::Now,
            Signal::Left,
            Signal::Lease,
            Signal::Source,
            Signal::SourceTime,
        ] {
            self.signal(signal).remove()?;
        }
        KubectlLock::clear_stale(&self.path)?;
        Ok(self.record_file().remove()?)
    }
}
