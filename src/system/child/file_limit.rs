//! The limit on open files, which is only 256 on macOS. kbs raises it for itself, and gives its
//! children the original, since old programs fail on high descriptors.

use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::OnceLock;

use nix::libc::rlim_t;
use nix::sys::resource::{Resource, getrlimit, setrlimit};

/// macOS refuses more, whatever its hard limit says.
const WANTED: rlim_t = 10_240;
/// The most that one worker has open: both ends of four pipes, while it starts a program.
const FILES_PER_WORKER: usize = 8;

/// The soft and hard limits that kbs started with, if it has raised the soft one.
static ORIGINAL: OnceLock<Option<(rlim_t, rlim_t)>> = OnceLock::new();

pub(super) fn raise() {
    ORIGINAL.get_or_init(|| {
        let (soft, hard) = getrlimit(Resource::RLIMIT_NOFILE).ok()?;
        let wanted = WANTED.min(hard);
        let is_raised = soft < wanted && setrlimit(Resource::RLIMIT_NOFILE, wanted, hard).is_ok();
        is_raised.then_some((soft, hard))
    });
}

/// Raises the limit as far as is allowed, and returns how many more files may be opened.
pub fn raise_file_limit() -> usize {
    raise();
    let soft = getrlimit(Resource::RLIMIT_NOFILE).map_or(0, |(soft, _)| soft);
    let open = std::fs::read_dir("/dev/fd").map_or(0, Iterator::count);
    usize::try_from(soft).unwrap_or(usize::MAX).saturating_sub(open)
}

/// How many of the `wanted` programs can run at a time.
pub fn workers_within_file_limit(wanted: usize) -> usize {
    wanted.min(raise_file_limit() / FILES_PER_WORKER).max(1)
}

#[allow(unsafe_code)]
pub(super) fn restore_for(command: &mut Command) {
    if let Some(&Some((soft, hard))) = ORIGINAL.get() {
        // SAFETY: setrlimit is a bare system call, which is safe between fork and exec.
        unsafe { command.pre_exec(move || Ok(setrlimit(Resource::RLIMIT_NOFILE, soft, hard)?)) };
    }
}
