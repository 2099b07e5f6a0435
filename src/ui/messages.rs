//! Output and questions. Data goes to stdout, and everything else to stderr.

use std::fmt::Display;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::sync::atomic::{AtomicU8, Ordering};

use anyhow::{Context, Error, Result};
use console::{Style, style};

use crate::failure::{HintedError, fail};
use crate::store::{self, Note};
use crate::text::printable;

#[derive(Clone, Copy)]
pub enum Verbosity {
    Silent,
    Normal,
    Verbose,
}

pub const DRY_RUN: &str = "This was a dry run: nothing was changed.";

static VERBOSITY: AtomicU8 = AtomicU8::new(Verbosity::Normal as u8);

pub fn set_verbosity(verbosity: Verbosity) {
    VERBOSITY.store(verbosity as u8, Ordering::Relaxed);
}

fn is_at_least(verbosity: Verbosity) -> bool {
    VERBOSITY.load(Ordering::Relaxed) >= verbosity as u8
}

pub fn is_silent() -> bool {
    !is_at_least(Verbosity::Normal)
}

pub fn is_verbose() -> bool {
    is_at_least(Verbosity::Verbose)
}

pub fn can_ask() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

pub fn stdout_is_terminal() -> bool {
    io::stdout().is_terminal()
}

pub fn data(bytes: impl AsRef<[u8]>) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes.as_ref()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Err(Exit(0).into()),
        result => result.context("cannot write the output"),
    }
}

pub fn lines<T: AsRef<str>>(lines: impl IntoIterator<Item = T>) -> Result<()> {
    let mut all = String::new();
    for line in lines {
        all += &printable(line.as_ref());
        all.push('\n');
    }
    data(all)
}

pub fn json(value: &impl serde::Serialize) -> Result<()> {
    data(serde_json::to_string_pretty(value)? + "\n")
}

/// Prints a styled tag and untrusted text as one line on stderr, even under `--silent`.
pub fn tagged(style: Style, tag: &str, text: impl Display) {
    let text = text.to_string();
    let line = match tag {
        "" => format!("{}\n", printable(&text)),
        _ => format!("{} {}\n", style.for_stderr().apply_to(tag), printable(&text)),
    };
    let _ = io::stderr().write_all(line.as_bytes());
}

pub fn status(text: impl Display) {
    if !is_silent() {
        tagged(Style::new(), "", text);
    }
}

pub fn warn(text: impl Display) {
    if !is_silent() {
        tagged(Style::new().yellow().bold(), "warning:", text);
    }
}

pub fn warn_with_hint(text: impl Display, hint: impl Display) {
    if !is_silent() {
        warn(text);
        tagged(Style::new().cyan().bold(), "hint:", hint);
    }
}

/// Turns an error into a warning, for a step whose failure must not stop the command.
pub fn or_warn<T>(result: Result<T, impl Display>) -> Option<T> {
    result.map_err(warn).ok()
}

/// Tells the user that the shell is not where they may think, even under `--silent`.
pub fn notice(text: impl Display) {
    tagged(Style::new().yellow().bold(), "kbs:", text);
}

pub fn detail(text: impl Display) {
    if is_at_least(Verbosity::Verbose) {
        tagged(Style::new().dim(), "kbs:", text);
    }
}

pub fn report(note: Note) {
    match note {
        Note::Detail(text) => detail(text),
        Note::Status(text) => status(text),
        Note::Warning(text) => warn(text),
    }
}

/// Goes on only after a yes. Without a terminal it fails, and names the flag that means yes.
pub fn confirm(statement: &str, question: &str, flag: &str) -> Result<()> {
    if !can_ask() {
        return Err(fail(statement, format!("pass {flag} to go on without a terminal")));
    }
    let has_agreed = ask(&format!("{}. {question}", capitalized(statement)))?;
    if has_agreed { Ok(()) } else { Err(cancelled()) }
}

fn capitalized(sentence: &str) -> String {
    match sentence.split_at_checked(1) {
        Some((first, rest)) => format!("{}{rest}", first.to_uppercase()),
        None => sentence.into(),
    }
}

pub fn ask(question: &str) -> Result<bool> {
    let _ = write!(io::stderr(), "{} [y/N] ", style(printable(question)).bold().for_stderr());
    // Byte by byte, so that what is typed ahead is left for the shell.
    let mut answer = Vec::new();
    let mut byte = [0];
    while nix::unistd::read(io::stdin(), &mut byte)? == 1 && byte != *b"\n" {
        answer.push(byte[0].to_ascii_lowercase());
    }
    Ok(matches!(answer.trim_ascii(), b"y" | b"yes"))
}

/// An error that ends the command with this status and prints nothing.
#[derive(Debug, thiserror::Error)]
#[error("exit status {0}")]
pub struct Exit(pub u8);

pub fn cancelled() -> Error {
    Exit(130).into()
}

/// Exits with status 1 for a command that has already reported its errors.
pub fn fail_if(has_failed: bool) -> Result<()> {
    if has_failed { Err(Exit(1).into()) } else { Ok(()) }
}

/// Prints the error and returns the exit status for it.
pub fn report_error(error: Error) -> u8 {
    if let Some(Exit(status)) = error.downcast_ref() {
        return *status;
    }
    tagged(Style::new().red().bold(), "error:", format!("{error:#}"));
    if let Some(hint) = hint_for(&error) {
        tagged(Style::new().cyan().bold(), "hint:", hint);
    }
    error.downcast_ref::<HintedError>().map_or(1, |hinted| hinted.status)
}

fn hint_for(error: &Error) -> Option<String> {
    match error.downcast_ref() {
        Some(store::Error::Unknown { near, .. }) if near.is_empty() => {
            Some("`kbs list` shows the names".into())
        }
        Some(store::Error::Unknown { near, .. }) => {
            Some(format!("near names: {}", near.join(", ")))
        }
        _ => error.downcast_ref::<HintedError>().map(|hinted| hinted.hint.clone()),
    }
}

/// Leaves out the panic's message, which may quote a credential.
pub fn report_panic(panic: &std::panic::PanicHookInfo) {
    let place = panic.location().map(ToString::to_string).unwrap_or_default();
    tagged(
        Style::new().red().bold(),
        "error:",
        format!("a bug in kbs, at {place}; please report it"),
    );
}
