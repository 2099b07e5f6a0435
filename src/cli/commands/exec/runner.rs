//! Runs the command of `kbs exec` on each entry, with a working copy of its own.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use anyhow::{Result, anyhow};
use console::style;
use nix::sys::signal::Signal;

use super::outcome::{self, Ending, Outcome};
use crate::active::{self, ShellFolder};
use crate::manage::namespaces::or_default;
use crate::root::Root;
use crate::shell::exec_environment::ExecEnvironment;
use crate::shell::switch::CheckOut;
use crate::store::Store;
use crate::system::child::{self, DeferredSignals};
use crate::system::{environment, parallel};
use crate::ui::{self, Exit, table};

pub struct Runner<'a> {
    /// Where the working copies are made.
    pub folder: &'a ShellFolder<'a>,
    /// The program and its arguments. If there are none, the user's shell runs.
    pub words: &'a [OsString],
    pub timeout: Option<Duration>,
    pub workers: usize,
    pub output: Output,
}

/// What becomes of the output of commands that do not have the terminal.
#[derive(Clone, Copy, PartialEq)]
pub enum Output {
    Prefixed,
    Plain,
    Json,
}

/// An entry that is ready for the command, or the reason why it is not.
struct Job {
    name: String,
    namespace: String,
    environment: Result<ExecEnvironment, String>,
}

/// The part of a [`Runner`] that its threads share.
struct Program<'a> {
    words: &'a [OsString],
    timeout: Option<Duration>,
}

impl Runner<'_> {
    pub fn run(&self, mut check_outs: Vec<CheckOut>) -> Result<()> {
        let program = Program { words: self.words, timeout: self.timeout };
        if let [only] = &mut check_outs[..]
            && self.output != Output::Json
        {
            return program.run_in_foreground(&self.environment(only)?);
        }
        child::raise_file_limit();
        // Logins may need the terminal, so they run one at a time, before any command.
        let jobs = check_outs.iter_mut().map(|check_out| self.prepare(check_out));
        self.run_all(&program, &jobs.collect::<Result<Vec<_>>>()?)
    }

    fn environment(&self, check_out: &mut CheckOut) -> Result<ExecEnvironment> {
        let copy = check_out.make_copy(self.folder)?;
        Ok(ExecEnvironment::new(check_out, copy))
    }

    /// Fails only if the user has cancelled. Any other error is reported, and fails this one job.
    fn prepare(&self, check_out: &mut CheckOut) -> Result<Job> {
        let environment = match self.environment(check_out) {
            Ok(environment) => Ok(environment),
            Err(error) if error.is::<Exit>() => return Err(error),
            Err(error) => {
                let cause = format!("{error:#}");
                ui::report_error(error);
                Err(cause)
            }
        };
        Ok(Job {
            name: check_out.main.entry.name().into(),
            namespace: or_default(check_out.main.context.namespace()).into(),
            environment,
        })
    }

    fn run_all(&self, program: &Program, jobs: &[Job]) -> Result<()> {
        let signals = DeferredSignals::new()?;
        let workers = child::workers_within_file_limit(self.workers);
        let widest = jobs.iter().map(|job| table::width(&job.name)).max().unwrap_or_default();
        let root = self.folder.store.root();
        let output = self.output;
        let outcomes = parallel::map(jobs, workers, |job| program.run(job, output, widest, root));
        let signal = signals.take();
        if signal == Some(Signal::SIGPIPE) {
            return Ok(());
        }
        if signal == Some(Signal::SIGINT) && ui::can_ask() {
            // Ends the line on which the terminal has echoed ^C.
            ui::status("");
        }
        match output {
            Output::Json => ui::json(&outcomes)?,
            Output::Prefixed | Output::Plain => outcome::print_summary(&outcomes),
        }
        match signal {
            Some(signal) => Err(Exit(128 + signal as u8).into()),
            None => outcome::require_success(&outcomes),
        }
    }
}

impl Program<'_> {
    fn command(&self, environment: &ExecEnvironment) -> Command {
        let shell = || environment::file("SHELL").unwrap_or("/bin/sh".into()).into();
        let mut command = Command::new(self.words.first().cloned().unwrap_or_else(shell));
        command.args(self.words.iter().skip(1));
        environment.apply_to(&mut command);
        command
    }

    /// Always returns [`Exit`], with the command's status.
    fn run_in_foreground(&self, environment: &ExecEnvironment) -> Result<()> {
        let mut command = self.command(environment);
        let result = child::run_in_foreground(&mut command, self.timeout);
        let ending = self.ending(&command, result);
        if let Some(cause) = ending.cause() {
            ui::report_error(anyhow!("{cause}"));
        }
        Err(Exit(ending.status()).into())
    }

    /// Runs one job without the terminal. `widest` is the width of the longest entry name.
    fn run(&self, job: &Job, output: Output, widest: usize, root: &Root) -> Outcome {
        let not_run = |cause: &str| Ending::NotRun(cause.into());
        let mut outcome = Outcome {
            name: job.name.clone(),
            namespace: job.namespace.clone(),
            ending: not_run("kbs was interrupted"),
            stdout: Vec::new(),
            stderr: Vec::new(),
        };
        let environment = match &job.environment {
            Ok(environment) => environment,
            Err(cause) => return Outcome { ending: not_run(cause), ..outcome },
        };
        let Ok(_signals) = DeferredSignals::new() else { return outcome };
        let mut command = self.command(environment);
        let result = match output {
            Output::Json => {
                let buffers = [&mut outcome.stdout, &mut outcome.stderr];
                child::capture_into(command.stderr(Stdio::piped()), self.timeout, buffers)
            }
            Output::Plain => child::relay(&mut command, self.timeout, ["", ""]),
            Output::Prefixed => {
                let padding = " ".repeat(widest - table::width(&job.name));
                let prefix = style(format!("{}{padding} | ", job.name)).cyan();
                let for_stdout = prefix.to_string();
                let for_stderr = prefix.for_stderr().to_string();
                child::relay(&mut command, self.timeout, [&for_stdout, &for_stderr])
            }
        };
        // If the command refreshed a token, the copies of the remaining jobs need the new one.
        let written = Store::open(root.clone(), ui::report)
            .and_then(|store| active::write_back(&store, [environment.copy.clone()]));
        ui::or_warn(written);
        Outcome { ending: self.ending(&command, result), ..outcome }
    }

    fn ending(&self, command: &Command, result: Result<ExitStatus, child::Error>) -> Ending {
        let program = command.get_program().display();
        match result {
            Ok(status) => Ending::Exited(child::code(status)),
            Err(child::Error::TimedOut) => {
                let limit = jiff::SignedDuration::try_from(self.timeout.unwrap_or_default());
                let limit = limit.unwrap_or_default();
                Ending::TimedOut(format!("'{program}' did not finish within {limit:#}"))
            }
            Err(child::Error::Interrupted(signal)) => Ending::Interrupted(signal),
            Err(child::Error::Io(error)) if error.kind() == ErrorKind::NotFound => Ending::Failed {
                status: 127,
                cause: format!("cannot run '{program}': no such program; check its name and PATH"),
            },
            Err(child::Error::Io(error)) => Ending::Failed {
                status: 126,
                cause: format!("cannot run '{program}': {}", error.kind()),
            },
            Err(error @ child::Error::TooMuchOutput) => {
                Ending::Failed { status: 125, cause: format!("'{program}' {error}") }
            }
        }
    }
}
