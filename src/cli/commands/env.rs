use anyhow::Result;
use clap::Args;

use crate::cli::args::SelectorArg;
use crate::cli::invocation::Invocation;
use crate::cli::{complete, entries};
use crate::manage::env;
use crate::store::Entry;
use crate::ui;

#[derive(Args)]
#[command(override_usage = "kbs env [OPTIONS] [TARGET]... [NAME=VALUE|NAME-]...")]
#[command(after_help = "\
Without a change, the variables are listed. Without a target, those of this shell's entry are.

A switch to the entry sets its variables, and leaving it restores the shell's own values. Values \
are not run or expanded. Names that would run code or break kbs, such as PATH, are refused.

The --before command runs in /bin/sh, with the terminal and the entry's variables, before `set` or \
`exec` uses the entry. If it fails, the shell stays where it was.

Examples:
  kbs env prod AWS_PROFILE=prod
  kbs env 'prod-*' AWS_PROFILE=prod
  kbs env -l team=shop AWS_PROFILE-
  kbs env prod --before 'ssh -O check bastion 2>/dev/null || ssh -fN bastion'")]
pub struct Env {
    /// Names or globs, then the changes: NAME=VALUE sets a variable and NAME- removes it
    #[arg(value_name = "ARGUMENT", add = complete::env_arguments())]
    arguments: Vec<String>,
    /// Run this command before each switch to the entry; '' removes the command
    #[arg(long, value_name = "COMMAND")]
    before: Option<String>,
    #[command(flatten)]
    selector: SelectorArg,
}

impl Env {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let store = invocation.store()?;
        let has_selector = self.selector.selector.is_some();
        let (patterns, mut changes) = env::split_arguments(&store, self.arguments, has_selector)?;
        changes.extend(self.before.map(env::Change::Before));
        let target = self.selector.with(patterns);
        let (selected, is_one_name) = if target.is_empty() {
            (vec![entries::named_or_current(&store, None)?], true)
        } else {
            let summaries = entries::select(&store, &target)?;
            (store.load_all(&summaries)?, summaries.len() == 1 && target.is_exact(&summaries))
        };
        if changes.is_empty() {
            return print(&selected, is_one_name);
        }
        let references: Vec<_> = selected.iter().map(Entry::reference).collect();
        for entry in env::change(&store, &references, &changes)? {
            let names: Vec<_> = entry.variables.keys().map(String::as_str).collect();
            let all = if names.is_empty() { "no variables".into() } else { names.join(", ") };
            let command = if entry.before.is_empty() {
                String::new()
            } else {
                format!("; before a switch: {}", entry.before)
            };
            ui::status(format_args!("{}: {all}{command}", entry.name()));
            env::give_to_shell(&store, &invocation.caller, &entry)?;
        }
        Ok(())
    }
}

/// Each line starts with the entry's name, unless the user named a single entry.
fn print(entries: &[Entry], is_one_name: bool) -> Result<()> {
    for entry in entries {
        let prefix = if is_one_name { String::new() } else { format!("{}: ", entry.name()) };
        ui::lines(entry.variables.iter().map(|(name, value)| format!("{prefix}{name}={value}")))?;
        if !entry.before.is_empty() {
            ui::status(format_args!("{prefix}Before a switch: {}", entry.before));
        }
    }
    Ok(())
}
