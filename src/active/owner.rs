//! Which process a folder of working copies belongs to, and whether it lives.

use nix::errno::Errno;
use nix::sys::signal::kill;
use nix::unistd::{Pid, getppid};

/// Whether some process has this ID: it may be a later one, or a zombie.
pub fn is_taken(pid: i32) -> bool {
    pid > 0 && kill(Pid::from_raw(pid), None) != Err(Errno::ESRCH)
}

/// The shell that started kbs, as well as it can be told without the wrapper.
pub fn calling_shell() -> i32 {
    let mut pid = getppid().as_raw();
    // The subshell of `$(kbs use)` is gone before its output is used.
    while let Some(parent) = system::process(pid).and_then(|process| process.forked_from) {
        if parent <= 1 {
            break;
        }
        pid = parent;
    }
    pid
}

/// The content of an `owner` file: `<start time> <host>`.
pub struct Owner(pub String);

impl Owner {
    pub fn of(pid: i32) -> Self {
        let start = system::process(pid).map_or(0, |process| process.start);
        Self(format!("{start} {}\n", system::host()))
    }

    pub fn host(&self) -> &str {
        self.0.split_once(' ').map_or("", |(_, host)| host.trim_end())
    }

    /// Whether it was written on another machine or in another container.
    pub fn is_foreign(&self) -> bool {
        self.0.ends_with('\n') && self.host() != system::host()
    }

    /// In doubt, it is.
    pub fn is_alive(&self, pid: i32) -> bool {
        let start = self.0.split_once(' ').and_then(|(start, _)| start.parse().ok());
        let is_same = |process: Process| {
            !process.is_zombie && start.is_none_or(|start: u64| [0, process.start].contains(&start))
        };
        self.is_foreign() || is_taken(pid) && system::process(pid).is_none_or(is_same)
    }
}

struct Process {
    start: u64,
    is_zombie: bool,
    /// The parent, if this is a fork of it that started no other program.
    forked_from: Option<i32>,
}

#[cfg(not(target_os = "macos"))]
mod system {
    use std::fs::{self, File};
    use std::io::Read;

    const FORKED_WITHOUT_EXEC: u64 = 0x40;

    pub(super) fn process(pid: i32) -> Option<super::Process> {
        let mut buffer = [0; 1024];
        let length = File::open(format!("/proc/{pid}/stat")).ok()?.read(&mut buffer).ok()?;
        let stat = String::from_utf8_lossy(&buffer[..length]);
        // The fields from the third on; the second is a name that may hold anything.
        let fields: Vec<_> = stat.rsplit_once(") ")?.1.split(' ').take(20).collect();
        let number = |at: usize| fields.get(at)?.parse::<u64>().ok();
        let is_fork = number(6)? & FORKED_WITHOUT_EXEC != 0;
        Some(super::Process {
            start: number(19)?,
            is_zombie: fields[0] == "Z",
            forked_from: fields[1].parse().ok().filter(|_| is_fork),
        })
    }

    pub(super) fn host() -> String {
        let name = nix::sys::utsname::uname().map(|system| system.nodename().to_owned());
        let pids = fs::read_link("/proc/self/ns/pid").unwrap_or_default();
        format!("{} {}", name.unwrap_or_default().display(), pids.display()).trim_end().into()
    }
}

#[cfg(target_os = "macos")]
#[allow(unsafe_code)]
mod system {
    use nix::libc;

    const HAS_CALLED_EXEC: u32 = 0x4000;

    pub(super) fn process(pid: i32) -> Option<super::Process> {
        let mut info = std::mem::MaybeUninit::<libc::proc_bsdinfo>::zeroed();
        let size = size_of::<libc::proc_bsdinfo>() as i32;
        // SAFETY: the buffer has the size that is passed, and all zeros are a valid value of it.
        let (written, info) = unsafe {
            let buffer = info.as_mut_ptr().cast();
            (libc::proc_pidinfo(pid, libc::PROC_PIDTBSDINFO, 0, buffer, size), info.assume_init())
        };
        (written == size).then_some(super::Process {
            start: info.pbi_start_tvsec,
            is_zombie: info.pbi_status == libc::SZOMB,
            forked_from: (info.pbi_flags & HAS_CALLED_EXEC == 0).then_some(info.pbi_ppid as i32),
        })
    }

    /// The host name will not do, since it changes with the network.
    pub(super) fn host() -> String {
        let mut id = [0u8; 16];
        let wait = libc::timespec { tv_sec: 1, tv_nsec: 0 };
        // SAFETY: a UUID is the 16 bytes that `id` holds.
        unsafe { libc::gethostuuid(id.as_mut_ptr(), &wait) };
        crate::digest::stable(&id)
    }
}
