//! Running a program without the terminal, while kbs reads its output.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::Signal;
use nix::unistd::setsid;

use super::signals::{self, DeferredSignals};
use super::{Error, MAX_OUTPUT, POLL, file_limit};

/// Runs the command, and returns its stdout. Stderr is returned too, if the command pipes it.
///
/// This returns when the program exits, even if an agent that it started keeps the pipes open.
pub fn capture(command: &mut Command, limit: Option<Duration>) -> Result<Output, Error> {
    let mut stdout = Vec::new();
    let mut stderr = Vec::new();
    let status = capture_into(command, limit, [&mut stdout, &mut stderr])?;
    Ok(Output { status, stdout, stderr })
}

/// Like [`capture`], but the caller keeps what was printed before an error such as a timeout.
pub fn capture_into(
    command: &mut Command,
    limit: Option<Duration>,
    [stdout, stderr]: [&mut Vec<u8>; 2],
) -> Result<ExitStatus, Error> {
    run(command.stdout(Stdio::piped()), limit, [stdout, stderr], Mode::Capture)
}

/// Runs the command, and writes each of its lines whole to the stream that it came from, after that
/// stream's prefix. If kbs's own output is closed, all programs are interrupted by `SIGPIPE`.
pub fn relay(
    command: &mut Command,
    limit: Option<Duration>,
    [stdout_prefix, stderr_prefix]: [&str; 2],
) -> Result<ExitStatus, Error> {
    let mut stdout = PrefixedLines::new(stdout_prefix, io::stdout());
    let mut stderr = PrefixedLines::new(stderr_prefix, io::stderr());
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    run(command, limit, [&mut stdout, &mut stderr], Mode::Relay)
}

/// Where stdout and stderr go.
type Sinks<'a> = [&'a mut dyn Write; 2];

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    /// The output is bounded, and ends when the program exits.
    Capture,
    /// The output is unbounded, and ends when the last process closes the pipes.
    Relay,
}

fn run(
    command: &mut Command,
    limit: Option<Duration>,
    sinks: Sinks,
    mode: Mode,
) -> Result<ExitStatus, Error> {
    let _signals = DeferredSignals::new()?;
    file_limit::raise();
    let mut child = super::spawn(in_own_session(command.stdin(Stdio::null())))?;
    let mut pipes = Pipes::of(&mut child, sinks);
    let result = wait(&mut child, &mut pipes, super::deadline_after(limit), mode);
    if let Err(error) = &result {
        let signal = if let Error::Interrupted(signal) = error { *signal } else { Signal::SIGTERM };
        super::end_group(&mut child, signal, |child| {
            pipes.read(POLL);
            let is_done = mode == Mode::Capture || pipes.are_closed();
            is_done && !matches!(child.try_wait(), Ok(None)) || pipes.exceed_bound(mode)
        });
    }
    pipes.flush();
    result
}

/// In a session of its own, a program leads a process group and cannot hang reading the terminal.
#[allow(unsafe_code)]
fn in_own_session(command: &mut Command) -> &mut Command {
    // SAFETY: setsid is safe between fork and exec.
    unsafe { command.pre_exec(|| Ok(setsid().map(drop)?)) }
}

fn wait(
    child: &mut Child,
    pipes: &mut Pipes,
    deadline: Option<Instant>,
    mode: Mode,
) -> Result<ExitStatus, Error> {
    // A program usually exits just after it has closed its pipes, so the first pauses are short.
    let mut pause = Duration::from_micros(50);
    loop {
        if let Some(signal) = signals::caught() {
            return Err(Error::Interrupted(signal));
        }
        if pipes.exceed_bound(mode) {
            return Err(Error::TooMuchOutput);
        }
        match child.try_wait()? {
            Some(status) if pipes.are_closed() => return Ok(status),
            Some(status) if mode == Mode::Capture && !pipes.read(Duration::ZERO) => {
                return Ok(status);
            }
            _ if deadline.is_some_and(|deadline| deadline < Instant::now()) => {
                return Err(Error::TimedOut);
            }
            _ if pipes.are_closed() => {
                std::thread::sleep(pause);
                pause = POLL.min(pause * 2);
            }
            _ => drop(pipes.read(POLL)),
        }
    }
}

/// A program's stdout and stderr.
struct Pipes<'a> {
    /// `None` for a pipe that is closed.
    files: [Option<File>; 2],
    sinks: Sinks<'a>,
    bytes_read: usize,
}

impl<'a> Pipes<'a> {
    fn of(child: &mut Child, sinks: Sinks<'a>) -> Self {
        let stdout = child.stdout.take().map(OwnedFd::from).map(File::from);
        let stderr = child.stderr.take().map(OwnedFd::from).map(File::from);
        Self { files: [stdout, stderr], sinks, bytes_read: 0 }
    }

    fn are_closed(&self) -> bool {
        self.files.iter().all(Option::is_none)
    }

    fn exceed_bound(&self, mode: Mode) -> bool {
        mode == Mode::Capture && self.bytes_read > MAX_OUTPUT
    }

    /// Moves a block from each pipe that is ready within `timeout`. Returns whether any was.
    fn read(&mut self, timeout: Duration) -> bool {
        let open = self.files.iter().flatten();
        let mut polled: Vec<_> =
            open.map(|file| PollFd::new(file.as_fd(), PollFlags::POLLIN)).collect();
        if poll(&mut polled, PollTimeout::try_from(timeout).unwrap_or(PollTimeout::MAX)) == Ok(0) {
            return false;
        }
        let ready: Vec<_> = polled.iter().map(|pipe| pipe.any() != Some(false)).collect();
        let open = self.files.iter_mut().zip(&mut self.sinks).filter(|(file, _)| file.is_some());
        let mut block = [0; 16 << 10];
        for ((file, sink), _) in open.zip(ready).filter(|(_, is_ready)| *is_ready) {
            let length = file.as_ref().and_then(|mut file| file.read(&mut block).ok()).unwrap_or(0);
            self.bytes_read += length;
            if sink.write_all(&block[..length]).is_err() {
                signals::interrupt_all(Signal::SIGPIPE);
            }
            if length == 0 {
                *file = None;
            }
        }
        true
    }

    fn flush(&mut self) {
        for sink in &mut self.sinks {
            let _ = sink.flush();
        }
    }
}

/// Writes only whole lines, so that the lines of programs that run side by side do not mix.
struct PrefixedLines<'a, W> {
    prefix: &'a str,
    output: W,
    unfinished: Vec<u8>,
}

impl<'a, W: Write> PrefixedLines<'a, W> {
    fn new(prefix: &'a str, output: W) -> Self {
        Self { prefix, output, unfinished: Vec::new() }
    }
}

impl<W: Write> Write for PrefixedLines<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // One lock for both streams, which often lead to the same place.
        static WRITING: Mutex<()> = Mutex::new(());
        for part in bytes.split_inclusive(|byte| *byte == b'\n') {
            self.unfinished.extend(part);
            if part.ends_with(b"\n") {
                let line = [self.prefix.as_bytes(), &self.unfinished].concat();
                self.unfinished.clear();
                let _lock = WRITING.lock();
                self.output.write_all(&line)?;
            }
        }
        Ok(bytes.len())
    }

    /// Finishes a last line that lacks its newline.
    fn flush(&mut self) -> io::Result<()> {
        if self.unfinished.is_empty() { Ok(()) } else { self.write_all(b"\n") }
    }
}
