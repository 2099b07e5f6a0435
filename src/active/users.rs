//! Which processes, apart from its owner, may still use a working copy.
//!
//! A program may if it was started with the copy's path in a variable or an argument. A subshell of
//! the owner may use any of the owner's copies, since nobody can see its variables. So may a process
//! whose variables the system hides, as macOS does for Apple's programs, if it can have come from the
//! owner. That doubt ends seven days after the owner has ended or has left the copy.

use std::collections::HashSet;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::SystemTime;

use super::copy::WorkingCopy;
use super::owner::{self, Owner};
use super::record::CopyKind;
use crate::system::platform::{self, Launch, Process};

/// This variable also names copies that a shell has left, so it is no sign of use.
const SESSION: &[u8] = b"KBS_SESSION=";
/// A single scan can miss a process that starts a child and then ends.
const SCANS: usize = 3;

impl WorkingCopy {
    /// The shell or `kbs exec` whose folder holds the copy, while that process runs here.
    pub fn living_owner(&self) -> Option<i32> {
        let owner = Owner::of_folder(self.folder())?;
        (!owner.is_foreign() && owner.is_running(self.folder())).then_some(owner.pid)
    }

    /// Whether any process but this one may still need the copy's proxy. In doubt, one may.
    ///
    /// While the copy's owner runs and has not left it, this looks at no other process.
    pub fn is_needed(&self) -> bool {
        if !self.path.exists() {
            return false;
        }
        let is_held = *self.kind() == CopyKind::Lasting
            || Owner::of_folder(self.folder()).is_none_or(|owner| owner.is_running(self.folder()));
        is_held && self.left_at().is_none()
            || Users::of(self.folder(), None).user_of(self).is_some()
    }
}

/// One scan of the processes, for the copies of one folder.
pub(super) struct Users {
    /// A process that may use any of the copies.
    of_all: Option<i32>,
    /// A process with hidden variables that may use any of them.
    in_doubt: Option<i32>,
    /// When the owner was found to have ended.
    ended: Option<SystemTime>,
    programs: Vec<(i32, Launch)>,
}

impl Users {
    /// `leaving` is a shell that is about to end, and so uses nothing.
    pub fn of(folder: &Path, leaving: Option<i32>) -> Self {
        let this = std::process::id() as i32;
        let record = Owner::of_folder(folder).filter(|owner| !owner.is_foreign());
        let owner = record.as_ref().filter(|owner| owner.is_running(folder)).map(|owner| owner.pid);
        // The owner may have replaced its program since the record was made.
        let present = owner.and_then(platform::launch).map(|launch| launch.fingerprint());
        let recorded = record.as_ref().and_then(|owner| owner.fingerprint.clone());
        let fingerprints: Vec<_> = recorded.into_iter().chain(present).collect();
        // Processes from before the owner were not started with its copies, which saves reading most.
        let earliest = record.as_ref().map_or(0, |owner| owner.start);
        let ended = record.as_ref().and_then(|owner| owner.ended);
        let mut users = Self { of_all: None, in_doubt: None, ended, programs: Vec::new() };
        let mut seen: HashSet<_> = [Some(this), owner, leaving].into_iter().flatten().collect();
        for _ in 0..SCANS {
            let Ok(mut pids) = platform::own_processes() else {
                return Self { of_all: Some(this), ..users };
            };
            pids.retain(|pid| seen.insert(*pid));
            if pids.is_empty() {
                break;
            }
            for pid in pids {
                let Some(process) = platform::process(pid) else { continue };
                if process.is_zombie || process.start < earliest {
                    continue;
                }
                let Some(launch) = platform::launch(pid) else { continue };
                if launch.is_hidden() {
                    if record
                        .as_ref()
                        .is_some_and(|owner| may_descend(pid, &process, &launch, owner))
                    {
                        users.in_doubt = Some(pid);
                    }
                } else if is_subshell(&process, &launch, &fingerprints, owner) {
                    users.of_all = Some(pid);
                }
                users.programs.push((pid, launch));
            }
        }
        users
    }

    pub fn user_of(&self, copy: &WorkingCopy) -> Option<i32> {
        let path = copy.path.as_os_str().as_bytes();
        let program = self.programs.iter().find(|(_, launch)| names(launch, path));
        let is_past_doubt = copy.left_at().or(self.ended).is_some_and(owner::is_past_doubt);
        program.map(|(pid, _)| *pid).or(self.of_all).or(self.in_doubt.filter(|_| !is_past_doubt))
    }
}

fn names(launch: &Launch, path: &[u8]) -> bool {
    let variables = launch.assignments().filter(|assignment| !assignment.starts_with(SESSION));
    let mut texts = variables.chain(launch.arguments());
    texts.any(|text| text.windows(path.len()).any(|run| run == path))
}

/// Whether it is a fork of the owner, and not of another shell that was started in the same way.
fn is_subshell(
    process: &Process,
    launch: &Launch,
    fingerprints: &[String],
    owner: Option<i32>,
) -> bool {
    let Some(parent) = process.forked_from else { return false };
    let fingerprint = launch.fingerprint();
    if !fingerprints.contains(&fingerprint) {
        return false;
    }
    // In a chain of forks only the first counts, which is the owner's child or an orphan.
    let is_orphan =
        || platform::launch(parent).is_none_or(|parent| parent.fingerprint() != fingerprint);
    Some(parent) == owner || is_orphan()
}

/// Whether a process that is younger than the owner can have inherited the owner's variables.
fn may_descend(pid: i32, process: &Process, launch: &Launch, owner: &Owner) -> bool {
    if owner.session.is_none() || owner::session_of(pid) == owner.session {
        return true;
    }
    // A process on another terminal, or with a parent as young as itself, got its variables from a
    // process that is looked at too. That leaves those that have detached themselves.
    let has_young_parent = process.parent > 1
        && process.parent != owner.pid
        && platform::process(process.parent).is_some_and(|parent| parent.start > owner.start);
    process.terminal.is_none() && !has_young_parent && !launch.is_system_service()
}
