//! One call of a vendor's program. No shell is involved, and its `KUBECONFIG` is a private file
//! that does not exist yet, so it can neither read nor write the user's.

use std::process::{Command, Output, Stdio};
use std::time::Duration;

use serde::de::DeserializeOwned;

use super::error::{self, ProviderError, Result};
use crate::kubeconfig;
use crate::system::child::{self, TempFolder};
use crate::system::environment;

pub struct VendorCommand {
    program: String,
    /// The program and its subcommand, for messages.
    title: String,
    command: Command,
    limit: Duration,
    /// A flag that is to name the private kubeconfig too.
    kubeconfig_flag: Option<&'static str>,
}

/// What a call printed.
pub struct CommandOutput {
    title: String,
    captured: Output,
}

impl VendorCommand {
    pub fn new(program: &str, subcommand: &[&str], limit: Duration) -> Self {
        let mut command = Command::new(program);
        command.args(subcommand);
        let title = format!("`{program} {}`", subcommand.join(" "));
        Self { program: program.into(), title, command, limit, kubeconfig_flag: None }
    }

    /// Adds arguments as they are. A name from a provider must pass [`safe_argument`] first.
    pub fn words(mut self, words: &[impl AsRef<str>]) -> Self {
        self.command.args(words.iter().map(AsRef::as_ref));
        self
    }

    /// Adds `FLAG=VALUE` as one argument, so that the value is never read as a flag. An empty value
    /// is left out.
    pub fn option(mut self, flag: &str, value: &str) -> Self {
        if !value.is_empty() {
            self.command.arg(format!("{flag}={value}"));
        }
        self
    }

    pub fn kubeconfig_option(self, flag: &'static str) -> Self {
        Self { kubeconfig_flag: Some(flag), ..self }
    }

    pub fn variable(mut self, name: &str, value: &str) -> Self {
        self.command.env(name, value);
        self
    }

    pub fn without_variable(mut self, name: &str) -> Self {
        self.command.env_remove(name);
        self
    }

    /// Runs the program, and returns its output even if it fails.
    pub fn attempt(mut self) -> Result<CommandOutput> {
        let temp_folder = self.temp_folder()?;
        self.run_in(&temp_folder)
    }

    pub fn stdout(self) -> Result<Vec<u8>> {
        Ok(self.attempt()?.succeeded()?.captured.stdout)
    }

    pub fn text(self) -> Result<String> {
        Ok(self.attempt()?.succeeded()?.text())
    }

    pub fn json<T: DeserializeOwned>(self) -> Result<T> {
        self.attempt()?.succeeded()?.json()
    }

    /// What the program writes to its `KUBECONFIG`.
    pub fn written_kubeconfig(mut self) -> Result<Vec<u8>> {
        let temp_folder = self.temp_folder()?;
        self.run_in(&temp_folder)?.succeeded()?;
        kubeconfig::read_file(&temp_folder.path("config")).map_err(|_| {
            let hint = format!("upgrade {}, and try again", self.program);
            ProviderError::new(format!("{} wrote no kubeconfig", self.title), hint)
        })
    }

    fn temp_folder(&self) -> Result<TempFolder> {
        if environment::find_program(&self.program, &environment::path()).is_none() {
            let cause = format!("{} is not on PATH", self.program);
            return Err(ProviderError::new(cause, "install it, or add its folder to PATH"));
        }
        TempFolder::new().map_err(|error| self.explain(error))
    }

    fn run_in(&mut self, temp_folder: &TempFolder) -> Result<CommandOutput> {
        let kubeconfig = temp_folder.path("config");
        self.command.env("KUBECONFIG", &kubeconfig).env("NO_COLOR", "1");
        if let Some(flag) = self.kubeconfig_flag {
            self.command.arg(flag).arg(&kubeconfig);
        }
        let captured = child::capture(self.command.stderr(Stdio::piped()), Some(self.limit));
        Ok(CommandOutput {
            title: self.title.clone(),
            captured: captured.map_err(|e| self.explain(e))?,
        })
    }

    fn explain(&self, error: child::Error) -> ProviderError {
        match error {
            child::Error::TimedOut => ProviderError::new(
                format!("{} did not finish within {:?}", self.title, self.limit),
                "check your network, or allow more time with --timeout",
            ),
            error => ProviderError::new(format!("{} {error}", self.title), by_hand(&self.title)),
        }
    }
}

impl CommandOutput {
    pub fn succeeded(self) -> Result<Self> {
        if self.captured.status.success() { Ok(self) } else { Err(self.failure(&self.stderr())) }
    }

    pub fn failure(&self, complaint: &str) -> ProviderError {
        let cause = match error::quote(complaint) {
            quote if quote.is_empty() => {
                format!("{} ended with status {}", self.title, child::code(self.captured.status))
            }
            quote => format!("{} failed: {quote}", self.title),
        };
        ProviderError::new(cause, by_hand(&self.title))
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.captured.stdout).trim().into()
    }

    pub fn stderr(&self) -> String {
        String::from_utf8_lossy(&self.captured.stderr).into()
    }

    /// The parser's own message may quote the output, so an error gives only the line and column.
    pub fn json<T: DeserializeOwned>(&self) -> Result<T> {
        serde_json::from_slice(&self.captured.stdout).map_err(|error| {
            let message = error.to_string();
            // That message holds only the name of one of kbs's own fields.
            let place = match message.starts_with("missing field") {
                true => message,
                false => format!("line {}, column {}", error.line(), error.column()),
            };
            let cause = format!("{} did not print the JSON that kbs expects ({place})", self.title);
            ProviderError::new(cause, by_hand(&self.title))
        })
    }
}

fn by_hand(title: &str) -> String {
    format!("run {title} yourself to see more")
}

/// Refuses a name that a program might not read as plain text: `-x` is a flag, and to some programs
/// `@x` and `file://x` stand for a file's content. No vendor allows such names.
pub fn safe_argument(name: &str) -> Result<&str> {
    if name.is_empty() || name.starts_with(['-', '@']) || name.contains("://") {
        let cause = format!("the name '{name}' could be taken for a flag or a file");
        return Err(ProviderError::new(
            cause,
            "fetch its kubeconfig yourself, and use `kbs import`",
        ));
    }
    Ok(name)
}
