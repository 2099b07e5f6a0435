//! The command line: parsing, help, Tab completion and the output of each command.
//!
//! Start with [`main`], then `commands/mod.rs`, which lists the commands. A command parses its
//! arguments, calls the layers below, and prints the result.

mod args;
mod commands;
mod complete;
mod details;
mod entries;
mod entry_picker;
mod entry_view;
mod fast_parse;
mod help;
mod invocation;
mod outcomes;
mod output;
mod shorthand;
mod tree;

use std::ffi::{OsStr, OsString};
use std::path::Path;

use anyhow::Result;
use clap::CommandFactory;

use commands::Command;
use invocation::Invocation;
use tree::Cli;

use crate::shell::wrapper::{Caller, Wrapper};
use crate::token_cache;
use crate::ui;

/// Parses, runs and prints the error. Returns the exit status.
pub fn main() -> u8 {
    std::panic::set_hook(Box::new(ui::report_panic));
    // Past `ulimit -f` a write then fails, as on a full disk, and does not kill the process.
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Default::default());
    let mut words: Vec<_> = std::env::args_os().collect();
    let is_plugin = program_of(&words) == "kubectl-kbs";
    let caller = Caller { wrapper: Wrapper::take_from(&mut words), is_plugin };
    let mut invocation = Invocation { config_dir: None, caller };
    let status = run(&mut invocation, &words).map_or_else(ui::report_error, |()| 0);
    invocation.caller.wrapper.map_or(status, |wrapper| wrapper.finish(status))
}

fn program_of(words: &[OsString]) -> &OsStr {
    words.first().and_then(|path| Path::new(path).file_name()).unwrap_or_default()
}

fn run(invocation: &mut Invocation, words: &[OsString]) -> Result<()> {
    if let Some(answer) = token_cache::answer(words.get(1..).unwrap_or_default()) {
        let answer = answer?;
        ui::data(answer.output)?;
        return Err(ui::Exit(answer.status).into());
    }
    if program_of(words) == "kubectl_complete-kbs" {
        return complete::for_kubectl(Cli::command, words);
    }
    if words.get(1..).is_some_and(|arguments| arguments == ["help", "--all"]) {
        return help::print_all(Cli::command);
    }
    let shorthand = shorthand::expand(words);
    let words = shorthand.as_ref().map_or(words, |(_, expanded)| expanded);
    let cli = match Cli::from_words(words) {
        Ok(cli) => cli,
        Err(error) => {
            // The options may belong to a command whose name was mistyped.
            if let Some((word, _)) = &shorthand {
                shorthand::require_entry(invocation, word)?;
            }
            return help::explain(Cli::command, error, words, &invocation.caller);
        }
    };
    ui::set_verbosity(cli.verbosity());
    invocation.config_dir = cli.config_dir;
    let command = cli.command.unwrap_or_default();
    if let (Some((word, _)), Command::Set(set)) = (&shorthand, &command) {
        if let Some(name) = set.name.as_ref().filter(|_| set.extra.file.is_none()) {
            shorthand::require_entry(invocation, name)?;
        }
        shorthand::require_wrapper(invocation, word)?;
    }
    command.run(invocation, Cli::command)
}
