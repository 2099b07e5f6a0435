//! Child processes: every program that kbs runs starts here.
//!
//! - [`run_in_foreground`] runs a program in kbs's place, such as an editor or a shell.
//! - [`capture`] and [`relay`] run one without the terminal, in a process group that a time limit
//!   or a signal ends as a whole.
//! - [`output`] and [`spawn`] run a helper that may ask the user something. It shares kbs's process
//!   group, so Ctrl-C ends both.

mod background;
mod file_limit;
mod foreground;
mod signals;
mod temp_folder;

use std::io::{self, Read};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::time::{Duration, Instant};

pub use background::{capture, capture_into, relay};
pub use file_limit::{raise_file_limit, workers_within_file_limit};
pub use foreground::run_in_foreground;
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
pub use signals::DeferredSignals;
pub use temp_folder::TempFolder;

/// How long a process group has to end after a signal, before it is killed.
const GRACE: Duration = Duration::from_secs(3);
/// How often a waiting thread checks for a signal or the time limit.
const POLL: Duration = Duration::from_millis(10);
const MAX_OUTPUT: usize = 64 << 20;

/// Why a program gave no exit status. Each message follows the program's name.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("could not be run: {0}")]
    Io(#[from] io::Error),
    #[error("did not finish in time")]
    TimedOut,
    #[error("printed more than 64 MiB")]
    TooMuchOutput,
    #[error("was interrupted")]
    Interrupted(Signal),
}

/// Starts the command, with the limit on open files that kbs itself was given.
pub fn spawn(command: &mut Command) -> io::Result<Child> {
    file_limit::restore_for(command);
    command.spawn()
}

/// Runs the command to its end, and returns its stdout. Its stdin and stderr are left as they are.
pub fn output(command: &mut Command) -> Result<Output, Error> {
    let mut child = spawn(command.stdout(Stdio::piped()))?;
    let mut stdout = Vec::new();
    let pipe = child.stdout.take();
    let read = pipe.map(|pipe| pipe.take(MAX_OUTPUT as u64 + 1).read_to_end(&mut stdout));
    let status = child.wait()?;
    if read.transpose()? > Some(MAX_OUTPUT) {
        return Err(Error::TooMuchOutput);
    }
    Ok(Output { status, stdout, stderr: Vec::new() })
}

/// The exit status as a shell would give it.
pub fn code(status: ExitStatus) -> u8 {
    status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1) as u8
}

fn pid_of(child: &Child) -> Pid {
    Pid::from_raw(child.id() as i32)
}

/// `None` also stands for a limit too long for the clock.
fn deadline_after(limit: Option<Duration>) -> Option<Instant> {
    Instant::now().checked_add(limit?)
}

/// Signals the process group that `leader` leads, and calls `has_ended` until it returns true or
/// [`GRACE`] is over. Then it kills what is left. `has_ended` must wait for at most [`POLL`].
fn end_group(leader: &mut Child, signal: Signal, mut has_ended: impl FnMut(&mut Child) -> bool) {
    // These fail only if the group has ended already.
    let group = pid_of(leader);
    let _ = killpg(group, signal);
    let _ = killpg(group, Signal::SIGCONT);
    let start = Instant::now();
    while !has_ended(leader) && start.elapsed() < GRACE {}
    let _ = killpg(group, Signal::SIGKILL);
    let _ = leader.wait();
}
