//! Running a program for its output, within a time limit. A signal that ends kbs ends these
//! programs first.

use std::fs::{DirBuilder, File};
use std::io::{self, Read, Seek};
use std::os::unix::fs::DirBuilderExt;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::{flag, low_level};

use super::{child, files};
use crate::digest;

const MAX_OUTPUT: u64 = 64 << 20;
const POLL: Duration = Duration::from_millis(4);
/// How long a program has to end by itself before it is killed.
const GRACE: Duration = Duration::from_secs(1);

pub struct Captured {
    pub status: ExitStatus,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("could not be run: {0}")]
    Io(#[from] io::Error),
    #[error("did not finish in time")]
    TimedOut,
    #[error("printed more than 64 MiB")]
    TooMuch,
    #[error("was interrupted")]
    Interrupted,
}

/// A private folder for one program. While any exists, a signal waits for all to be cleared away.
pub struct Workspace {
    folder: PathBuf,
    _hold: Hold,
}

impl Workspace {
    pub fn new() -> Result<Self, Error> {
        let hold = Hold::take()?;
        let folder = std::env::temp_dir().join(format!("kbs-{}", digest::random()));
        DirBuilder::new().mode(0o700).create(&folder).map_err(|cause| {
            io::Error::other(format!("cannot create {}: {cause}", folder.display()))
        })?;
        Ok(Self { folder, _hold: hold })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// Runs the command without stdin or a terminal.
    pub fn run(&self, command: &mut Command, limit: Duration) -> Result<Captured, Error> {
        // Unlike a pipe, a file is not kept open by an agent that the program leaves running.
        let stdout = self.nameless_file()?;
        let stderr = self.nameless_file()?;
        command.stdin(Stdio::null()).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
        let mut child = child::in_own_session(command).spawn()?;
        let ending = wait(&mut child, limit, [&stdout, &stderr]);
        if ending.is_err() {
            end_group(&mut child);
        }
        Ok(Captured { status: ending?, stdout: content(stdout)?, stderr: content(stderr)? })
    }

    fn nameless_file(&self) -> io::Result<File> {
        let path = self.path("output");
        let file = files::open(&path).map_err(io::Error::other)?;
        std::fs::remove_file(path)?;
        Ok(file)
    }
}

impl Drop for Workspace {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir_all(&self.folder);
    }
}

fn wait(child: &mut Child, limit: Duration, outputs: [&File; 2]) -> Result<ExitStatus, Error> {
    let start = Instant::now();
    let is_too_long = |file: &&File| file.metadata().is_ok_and(|file| file.len() > MAX_OUTPUT);
    loop {
        if SIGNALS.caught().is_some() {
            return Err(Error::Interrupted);
        }
        if outputs.iter().any(is_too_long) {
            return Err(Error::TooMuch);
        }
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        if start.elapsed() > limit {
            return Err(Error::TimedOut);
        }
        std::thread::sleep(POLL);
    }
}

/// Ends the program and all that it started.
fn end_group(child: &mut Child) {
    let group = Pid::from_raw(child.id() as i32);
    let _ = killpg(group, Signal::SIGTERM);
    let start = Instant::now();
    while start.elapsed() < GRACE && matches!(child.try_wait(), Ok(None)) {
        std::thread::sleep(POLL);
    }
    let _ = killpg(group, Signal::SIGKILL);
    let _ = child.wait();
}

fn content(mut file: File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.take(MAX_OUTPUT).read_to_end(&mut bytes)?;
    Ok(bytes)
}

static SIGNALS: LazyLock<Signals> = LazyLock::new(Signals::watch);

struct Signals {
    caught: Arc<AtomicUsize>,
    /// Nothing needs clearing away, so a signal ends kbs at once.
    is_idle: Arc<AtomicBool>,
    holds: Mutex<usize>,
}

impl Signals {
    fn watch() -> Self {
        let caught = Arc::new(AtomicUsize::new(0));
        let is_idle = Arc::new(AtomicBool::new(true));
        for signal in [SIGHUP, SIGINT, SIGQUIT, SIGTERM] {
            // These fail only for signals that cannot be caught.
            let _ = flag::register_usize(signal, caught.clone(), signal as usize);
            let _ = flag::register_conditional_shutdown(signal, 128 + signal, is_idle.clone());
        }
        Self { caught, is_idle, holds: Mutex::new(0) }
    }

    fn caught(&self) -> Option<i32> {
        Some(self.caught.load(SeqCst) as i32).filter(|signal| *signal != 0)
    }
}

/// Puts off the end by a signal. The last one to be dropped carries it out.
struct Hold;

impl Hold {
    fn take() -> Result<Self, Error> {
        let mut holds = SIGNALS.holds.lock().unwrap_or_else(PoisonError::into_inner);
        if SIGNALS.caught().is_some() {
            return Err(Error::Interrupted);
        }
        *holds += 1;
        SIGNALS.is_idle.store(false, SeqCst);
        Ok(Self)
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        let mut holds = SIGNALS.holds.lock().unwrap_or_else(PoisonError::into_inner);
        *holds -= 1;
        if *holds > 0 {
            return;
        }
        SIGNALS.is_idle.store(true, SeqCst);
        if let Some(signal) = SIGNALS.caught() {
            low_level::exit(128 + signal);
        }
    }
}
