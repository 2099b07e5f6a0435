//! Which process a folder of working copies belongs to, and whether that process still runs.
//!
//! The folder is named after the process ID, and its file `owner` holds the rest. Without that
//! file, a folder is not kbs's.

use std::fs;
use std::path::Path;
use std::time::{Duration, SystemTime};

use nix::errno::Errno;
use nix::sys::signal::kill;
use nix::unistd::{Pid, getppid, getsid};
use serde::{Deserialize, Serialize};

use super::released;
use crate::root::{Owned, Root};
use crate::system::clock;
use crate::system::files::{self, ReplaceOptions};
use crate::system::platform;

pub const OWNER: &str = "owner";
/// The time of this file is when the shell's prompt hook last tested every copy.
pub const SEEN: &str = "seen";
/// The tmux pane that the shell runs in, and its `KUBECONFIG`.
pub const PANE: &str = "pane";
/// How long copies are kept for a process that kbs cannot look at.
const MAX_DOUBT: Duration = Duration::from_secs(7 * 86_400);

/// Whether some process has this ID: it may be a later one, or a zombie.
pub fn is_taken(pid: i32) -> bool {
    pid > 0 && kill(Pid::from_raw(pid), None) != Err(Errno::ESRCH)
}

/// The shell that started kbs, as well as it can be told without the wrapper.
pub fn calling_shell() -> i32 {
    let mut pid = getppid().as_raw();
    // The subshell of `$(kbs use)` is gone before its output is used.
    while let Some(parent) = platform::process(pid).and_then(|process| process.forked_from) {
        if parent <= 1 {
            break;
        }
        pid = parent;
    }
    pid
}

/// The folders that are named as kbs names a shell's.
pub fn shell_folders(root: &Root) -> files::Result<Vec<Owned>> {
    root.shells().folders(|name| pid_of(Path::new(name)).is_some())
}

/// The process that a folder is named after: `<pid>` or, if that name is taken, `<pid>-<more>`.
pub fn pid_of(folder: &Path) -> Option<i32> {
    folder.file_name()?.to_str()?.split('-').next()?.parse().ok()
}

pub fn session_of(pid: i32) -> Option<i32> {
    getsid(Some(Pid::from_raw(pid))).ok().map(Pid::as_raw)
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Owner {
    /// From the folder's name.
    #[serde(skip)]
    pub pid: i32,
    /// Tells the process from others that have had its ID; 0 if it is not known.
    pub start: u64,
    /// The machine or container in which the ID has a meaning.
    system: String,
    /// The ID of its session, which the jobs that it starts share.
    pub session: Option<i32>,
    /// A digest of its arguments and initial variables, which its subshells share.
    pub fingerprint: Option<String>,
    /// When kbs found that the owner had ended and that its copies were still in use.
    pub ended: Option<SystemTime>,
    /// A process that was using the copies at that time.
    pub kept_for: Option<i32>,
}

impl Owner {
    /// Enough of a process to compare it with a record.
    pub fn of(pid: i32) -> Self {
        let start = platform::process(pid).map_or(0, |process| process.start);
        let system = platform::system_id().into();
        Self { pid, start, system, session: None, fingerprint: None, ended: None, kept_for: None }
    }

    pub fn of_folder(folder: &Path) -> Option<Self> {
        let text = fs::read_to_string(folder.join(OWNER)).ok()?;
        let pid = pid_of(folder)?;
        serde_json::from_str(&text).ok().map(|owner| Self { pid, ..owner }).or_else(|| {
            let old = released::owner(folder, &text)?;
            let is_local = old.host == platform::host();
            Some(Self {
                pid,
                start: old.start,
                system: if is_local { platform::system_id().into() } else { old.host },
                session: None,
                fingerprint: old.fingerprint,
                ended: None,
                kept_for: old.kept_for,
            })
        })
    }

    /// Adds the details by which kbs recognises the owner's subshells and jobs.
    pub fn with_details(self) -> Self {
        let fingerprint = platform::launch(self.pid)
            .filter(|launch| !launch.is_hidden())
            .map(|launch| launch.fingerprint());
        Self { session: session_of(self.pid), fingerprint, ..self }
    }

    /// Unlike [`Self::record_in`], this leaves no temporary file if it is interrupted.
    pub fn record_first_in(&self, folder: &Owned) -> files::Result<()> {
        match files::create(&folder.child(OWNER), &serde_json::to_vec(self).unwrap_or_default()) {
            // A subshell of the same shell was quicker.
            Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => Ok(()),
            result => result.map(drop),
        }
    }

    pub fn record_in(&self, folder: &Owned) -> files::Result<()> {
        let record = serde_json::to_vec(self).unwrap_or_default();
        files::replace(&folder.child(OWNER), &record, ReplaceOptions::default())
    }

    pub fn is_same_process(&self, other: &Self) -> bool {
        self.pid == other.pid && self.start == other.start && self.system == other.system
    }

    /// Whether it ran on another machine, in another container or before the last restart.
    pub fn is_foreign(&self) -> bool {
        self.system != platform::system_id()
    }

    /// A process that kbs cannot look at counts as running until its folder has been idle for long.
    pub fn is_running(&self, folder: &Path) -> bool {
        let is_recently_used = || {
            let last_use = files::modified(folder).max(files::modified(&folder.join(SEEN)));
            last_use.is_some_and(|time| !is_past_doubt(time))
        };
        if self.is_foreign() {
            return is_recently_used() && !platform::has_restarted_since(&self.system);
        }
        match platform::process(self.pid) {
            Some(process) => !process.is_zombie && [0, process.start].contains(&self.start),
            // macOS does not describe the processes of other users, who may have the ID by now.
            None => is_taken(self.pid) && is_recently_used(),
        }
    }

    /// Whether the process that the folder was kept for may still run.
    pub fn is_kept(&self, leaving: Option<i32>) -> bool {
        !self.is_foreign() && self.kept_for.is_some_and(|pid| Some(pid) != leaving && is_taken(pid))
    }
}

pub fn is_past_doubt(since: SystemTime) -> bool {
    clock::now().duration_since(since).is_ok_and(|age| age > MAX_DOUBT)
}
