//! Running a program in kbs's place, with kbs's input, output and terminal.

use std::fs::File;
use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use nix::libc;
use nix::sys::signal::{SigSet, Signal, kill, killpg};
use nix::unistd::{Pid, getpgrp, tcgetpgrp, tcsetpgrp};
use signal_hook::iterator::Signals;

use super::signals::{self, DeferredSignals};
use super::{Error, POLL, pid_of};

/// Runs the command to its end. Signals go on to the program, which decides what they mean.
///
/// With a time limit, the program leads a process group, so that all of it can be ended. That group
/// gets the terminal only when it asks for it, since a pager beside kbs may need the terminal too.
pub fn run_in_foreground(
    command: &mut Command,
    limit: Option<Duration>,
) -> Result<ExitStatus, Error> {
    let deferred = DeferredSignals::new()?;
    let mut signals = Signals::new(signals::terminating().chain([libc::SIGCHLD]))?;
    let handle = signals.handle();
    let (sender, received) = mpsc::channel();
    std::thread::Builder::new().spawn(move || {
        signals.forever().flat_map(Signal::try_from).try_for_each(|signal| sender.send(signal))
    })?;
    let deadline = super::deadline_after(limit);
    if deadline.is_some() {
        command.process_group(0);
    }
    let result = super::spawn(command).map_err(Error::Io).and_then(|mut child| match deadline {
        None => wait(&mut child, &received),
        Some(deadline) => wait_until(deadline, &mut child, &received),
    });
    handle.close();
    deferred.take();
    result
}

fn wait(child: &mut Child, signals: &mpsc::Receiver<Signal>) -> Result<ExitStatus, Error> {
    for signal in signals {
        match signal {
            Signal::SIGCHLD if child.try_wait()?.is_some() => break,
            Signal::SIGCHLD => {}
            // The terminal has sent these to the program too.
            Signal::SIGINT | Signal::SIGQUIT if terminal_of(getpgrp()).is_some() => {}
            _ => drop(kill(pid_of(child), signal)),
        }
    }
    Ok(child.wait()?)
}

/// Does for the program's process group what a shell's job control would.
fn wait_until(
    deadline: Instant,
    child: &mut Child,
    signals: &mpsc::Receiver<Signal>,
) -> Result<ExitStatus, Error> {
    let group = pid_of(child);
    let result = loop {
        match signals.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
            Ok(Signal::SIGCHLD) => match exit_or_stop(group)? {
                Some(status) => match status.stopped_signal() {
                    Some(signal) => resume(group, signal),
                    None => break Ok(status),
                },
                None => continue,
            },
            Ok(signal) => drop(killpg(group, signal)),
            Err(_) => {
                super::end_group(child, Signal::SIGTERM, |child| {
                    std::thread::sleep(POLL);
                    !matches!(child.try_wait(), Ok(None))
                });
                break Err(Error::TimedOut);
            }
        }
    };
    move_terminal(group, getpgrp());
    result
}

/// Like `Child::try_wait`, but also reports that the process has stopped.
#[allow(unsafe_code)]
fn exit_or_stop(process: Pid) -> io::Result<Option<ExitStatus>> {
    let mut status = 0;
    // SAFETY: `status` outlives the call.
    match unsafe { libc::waitpid(process.as_raw(), &mut status, libc::WNOHANG | libc::WUNTRACED) } {
        -1 => Err(io::Error::last_os_error()),
        0 => Ok(None),
        _ => Ok(Some(ExitStatus::from_raw(status))),
    }
}

/// Continues a group that stopped because it needs the terminal, or because of Ctrl-Z. After Ctrl-Z,
/// or if kbs has no terminal to hand over, kbs first stops too, until its own shell continues it.
fn resume(group: Pid, stopped_by: i32) {
    let own = getpgrp();
    let got_terminal = match stopped_by {
        libc::SIGTTIN | libc::SIGTTOU => move_terminal(own, group),
        libc::SIGTSTP => false,
        _ => return,
    };
    if !got_terminal {
        move_terminal(group, own);
        let _ = killpg(own, Signal::SIGTSTP);
        // Where no shell controls kbs the signal is ignored, and this would otherwise spin.
        std::thread::sleep(POLL);
    }
    let _ = killpg(group, Signal::SIGCONT);
}

/// The terminal, if this process group is in its foreground.
fn terminal_of(group: Pid) -> Option<File> {
    File::open("/dev/tty").ok().filter(|terminal| tcgetpgrp(terminal) == Ok(group))
}

/// Returns false if `from` does not have the terminal.
fn move_terminal(from: Pid, to: Pid) -> bool {
    let Some(terminal) = terminal_of(from) else { return false };
    // Taking the terminal back from the background would raise this signal.
    let blocked = SigSet::from(Signal::SIGTTOU);
    let _ = blocked.thread_block();
    let is_moved = tcsetpgrp(terminal, to).is_ok();
    let _ = blocked.thread_unblock();
    is_moved
}
