//! Linux.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::OnceLock;
use std::time::Duration;

use super::process::{Launch, Process};

/// Whether terminals start login shells, which in bash do not read `.bashrc`.
pub const STARTS_LOGIN_SHELLS: bool = false;

/// Where Nushell looks, below the home folder, without `XDG_CONFIG_HOME`.
pub const NUSHELL_CONFIG: &str = ".config/nushell";

const EXITING: u64 = 0x4;
const FORKED_WITHOUT_EXEC: u64 = 0x40;
const KERNEL_THREAD: u64 = 0x20_0000;
/// How many milliseconds a process has to finish starting a program.
const LAUNCH_PATIENCE: usize = 200;

pub fn process(pid: i32) -> Option<Process> {
    let mut buffer = [0; 1024];
    let length = File::open(format!("/proc/{pid}/stat")).ok()?.read(&mut buffer).ok()?;
    let stat = String::from_utf8_lossy(&buffer[..length]);
    // The fields from the third on; the second is a name that may hold anything.
    let fields: Vec<_> = stat.rsplit_once(") ")?.1.split(' ').take(20).collect();
    let number = |at: usize| fields.get(at)?.parse::<u64>().ok();
    let flags = number(6)?;
    let is_fork = flags & FORKED_WITHOUT_EXEC != 0;
    Some(Process {
        start: number(19)?,
        is_zombie: fields[0] == "Z" || flags & (EXITING | KERNEL_THREAD) != 0,
        forked_from: fields[1].parse().ok().filter(|_| is_fork),
        parent: fields[1].parse().ok()?,
        group: fields[2].parse().ok()?,
        terminal: number(4).filter(|device| *device != 0),
        foreground_group: fields[5].parse().ok()?,
    })
}

/// The IDs of this user's processes.
pub fn own_processes() -> io::Result<Vec<i32>> {
    let user = nix::unistd::geteuid().as_raw();
    let mut pids = Vec::new();
    for child in fs::read_dir("/proc")? {
        let child = child?;
        let Some(pid) = child.file_name().to_str().and_then(|name| name.parse().ok()) else {
            continue;
        };
        if child.metadata().is_ok_and(|folder| folder.uid() == user) {
            pids.push(pid);
        }
    }
    Ok(pids)
}

/// `None` if the process is gone.
pub fn read_launch(pid: i32) -> Option<Launch> {
    let read = |name: &str| fs::read(format!("/proc/{pid}/{name}")).ok();
    // In the middle of starting another program, a process shows no arguments and no variables.
    let mut had_no_variables = false;
    for _ in 0..LAUNCH_PATIENCE {
        let launch = Launch { arguments: read("cmdline")?, variables: read("environ") };
        if launch.arguments.is_empty() {
            process(pid).filter(|process| !process.is_zombie)?;
            std::thread::sleep(Duration::from_millis(1));
        } else if launch.assignments().next().is_none() && !had_no_variables {
            had_no_variables = true;
        } else {
            return Some(launch);
        }
    }
    None
}

/// The process of this user that has the TCP connection from one loopback port to another.
pub fn process_with_socket(from: u16, to: u16) -> Option<i32> {
    let (from, to) = (format!(":{from:04X}"), format!(":{to:04X}"));
    let inode_in = |table: &str| {
        let table = fs::read_to_string(format!("/proc/net/{table}")).ok()?;
        table.lines().find_map(|line| match line.split_whitespace().collect::<Vec<_>>()[..] {
            [_, local, remote, _, _, _, _, _, _, inode, ..]
                if local.ends_with(&from) && remote.ends_with(&to) && inode != "0" =>
            {
                Some(inode.to_owned())
            }
            _ => None,
        })
    };
    let socket = format!("socket:[{}]", inode_in("tcp").or_else(|| inode_in("tcp6"))?);
    let has_socket = |pid: &i32| {
        let mut descriptors =
            fs::read_dir(format!("/proc/{pid}/fd")).into_iter().flatten().flatten();
        descriptors
            .any(|fd| fd.path().read_link().is_ok_and(|target| target.as_os_str() == &*socket))
    };
    // The client is most often among the newest processes.
    own_processes().ok()?.into_iter().rev().find(has_socket)
}

/// Names the space in which a process ID has a meaning: the machine, its boot and the namespace of
/// process IDs. The host name is no part of it, since that can change at any time.
pub fn system_id() -> &'static str {
    static ID: OnceLock<String> = OnceLock::new();
    ID.get_or_init(|| {
        let [machine, boot] = ["/etc/machine-id", "/proc/sys/kernel/random/boot_id"]
            .map(|file| fs::read_to_string(file).unwrap_or_default());
        let pids = fs::read_link("/proc/self/ns/pid").unwrap_or_default();
        format!("{}/{}/{}", machine.trim(), boot.trim(), pids.display())
    })
}

/// Whether that [`system_id`] was this machine's before a restart. Containers cannot tell, since
/// all that were made from one image have one machine ID.
pub fn has_restarted_since(earlier: &str) -> bool {
    const OUTSIDE_CONTAINERS: &str = "/pid:[4026531836]";
    let machine =
        |id: &str| Some(id.strip_suffix(OUTSIDE_CONTAINERS)?.split_once('/')?.0.to_owned());
    let ours = machine(system_id()).filter(|machine| !machine.is_empty());
    // A boot ID that could not be read is empty, and shows no restart.
    let has_boot_ids = !earlier.contains("//") && !system_id().contains("//");
    has_boot_ids && ours.is_some() && ours == machine(earlier) && earlier != system_id()
}

/// What earlier releases recorded in place of [`system_id`].
pub fn host() -> String {
    let name = nix::sys::utsname::uname().map(|system| system.nodename().to_owned());
    let pids = fs::read_link("/proc/self/ns/pid").unwrap_or_default();
    format!("{} {}", name.unwrap_or_default().display(), pids.display()).trim_end().into()
}

/// Flushes the whole file system that holds `folder`. False where the system has no such call.
pub fn sync_file_system(folder: &Path) -> io::Result<bool> {
    nix::unistd::syncfs(File::open(folder)?)?;
    Ok(true)
}
