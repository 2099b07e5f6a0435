//! macOS.

#![allow(unsafe_code)]

use std::io;
use std::path::Path;

use nix::libc;

use super::process::{Launch, Process};

pub const STARTS_LOGIN_SHELLS: bool = true;

pub const NUSHELL_CONFIG: &str = "Library/Application Support/nushell";

const HAS_CALLED_EXEC: u32 = 0x4000;
/// Without it, a zombie cannot be told from a process that kbs may not look at.
const INCLUDE_ZOMBIES: u64 = 1;
const PROCESSES_OF_USER: u32 = 4;
/// Above the most that `kern.maxproc` allows.
const MOST_PROCESSES: usize = 1 << 16;

pub fn process(pid: i32) -> Option<Process> {
    let mut info = std::mem::MaybeUninit::<libc::proc_bsdinfo>::zeroed();
    let size = size_of::<libc::proc_bsdinfo>() as i32;
    // SAFETY: the buffer has the size that is passed, and all zeros are a valid value of it.
    let (written, info) = unsafe {
        let buffer = info.as_mut_ptr().cast();
        (
            libc::proc_pidinfo(pid, libc::PROC_PIDTBSDINFO, INCLUDE_ZOMBIES, buffer, size),
            info.assume_init(),
        )
    };
    (written == size).then_some(Process {
        start: info.pbi_start_tvsec,
        is_zombie: info.pbi_status == libc::SZOMB,
        forked_from: (info.pbi_flags & HAS_CALLED_EXEC == 0).then_some(info.pbi_ppid as i32),
        parent: info.pbi_ppid as i32,
        group: info.pbi_pgid as i32,
        terminal: (info.e_tdev != u32::MAX).then_some(info.e_tdev.into()),
        foreground_group: info.e_tpgid as i32,
    })
}

pub fn own_processes() -> io::Result<Vec<i32>> {
    let user = nix::unistd::geteuid().as_raw();
    let mut pids = vec![0i32; MOST_PROCESSES];
    let size = size_of_val(&pids[..]) as i32;
    // SAFETY: the buffer has the size that is passed.
    let written =
        unsafe { libc::proc_listpids(PROCESSES_OF_USER, user, pids.as_mut_ptr().cast(), size) };
    if written <= 0 {
        return Err(io::Error::last_os_error());
    }
    pids.truncate(written as usize / size_of::<i32>());
    pids.retain(|pid| *pid > 0);
    Ok(pids)
}

pub fn read_launch(pid: i32) -> Option<Launch> {
    // A buffer that is too small gets the end of the data, so it has the most that there can be.
    let most = nix::unistd::sysconf(nix::unistd::SysconfVar::ARG_MAX).ok()??;
    let mut bytes = vec![0u8; usize::try_from(most).ok()?];
    let mut size = bytes.len();
    let mut name = [libc::CTL_KERN, libc::KERN_PROCARGS2, pid];
    // SAFETY: `name` has the three items and `bytes` the size that are passed, and nothing is set.
    let status = unsafe {
        let buffer = bytes.as_mut_ptr().cast();
        libc::sysctl(name.as_mut_ptr(), 3, buffer, &mut size, std::ptr::null_mut(), 0)
    };
    if status != 0 {
        return None;
    }
    Launch::from_counted(bytes.get(..size)?)
}

/// The layout of `socket_fdinfo` is not in the `libc` crate, so this asks the system's `lsof`.
pub fn process_with_socket(from: u16, to: u16) -> Option<i32> {
    let mut lsof = std::process::Command::new("/usr/sbin/lsof");
    let output = lsof.args(["-nP", "-b", "-w", "-Fpn", &format!("-iTCP:{from}")]).output().ok()?;
    let connection = format!(":{from}->127.0.0.1:{to}");
    let mut pid = None;
    for line in String::from_utf8_lossy(&output.stdout).lines() {
        if let Some(number) = line.strip_prefix('p') {
            pid = number.parse().ok();
        } else if line.ends_with(&connection) {
            return pid;
        }
    }
    None
}

pub fn system_id() -> &'static str {
    static ID: std::sync::OnceLock<String> = std::sync::OnceLock::new();
    ID.get_or_init(host)
}

/// Start times are dates here, so they tell processes apart through a restart.
pub fn has_restarted_since(_earlier: &str) -> bool {
    false
}

/// The host name will not do, since it changes with the network.
pub fn host() -> String {
    let mut id = [0u8; 16];
    let wait = libc::timespec { tv_sec: 1, tv_nsec: 0 };
    // SAFETY: a UUID is the 16 bytes that `id` holds.
    unsafe { libc::gethostuuid(id.as_mut_ptr(), &wait) };
    crate::digest::stable(&id)
}

pub fn sync_file_system(_folder: &Path) -> io::Result<bool> {
    Ok(false)
}
