//! `kbs NAME` and `kbs -`, which stand for `kbs set NAME` and `kbs set -`.

use std::ffi::OsString;

use anyhow::{Error, Result};

use super::invocation::Invocation;
use crate::failure::{fail, usage_error};
use crate::manage::lookup;
use crate::shell::dialect::{DIRECT_COMMANDS, SWITCHING_COMMANDS, ShellKind, typed};
use crate::shell::session::{Session, SessionOwner};
use crate::{active, store, text, ui};

/// Commands that only kbs itself runs, and that are never suggested.
const INTERNAL: [&str; 5] = ["complete", "hook", "manual", "read-only-proxy", "shell"];

pub fn commands() -> impl Iterator<Item = &'static str> {
    SWITCHING_COMMANDS.split(' ').chain(DIRECT_COMMANDS.split(' '))
}

/// Returns the first argument that is neither an option nor the value of `-c`. The wrappers find
/// the command by the same rule.
pub fn first_word<'a>(arguments: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let mut arguments = arguments.into_iter();
    loop {
        match arguments.next()? {
            "-c" | "-qc" | "-vc" | "--config-dir" | "--konf-dir" => drop(arguments.next()),
            word if word == "-" || !word.starts_with('-') => return Some(word),
            _ => {}
        }
    }
}

pub fn is_command(word: &str) -> bool {
    commands().any(|command| command == word)
}

/// If the command line has something else in place of a command, returns that word and the
/// command line with `set` inserted.
pub fn expand(words: &[OsString]) -> Option<(String, Vec<OsString>)> {
    let arguments: Vec<_> = words.iter().skip(1).map(|word| word.to_string_lossy()).collect();
    let word = first_word(arguments.iter().map(AsRef::as_ref)).filter(|word| !is_command(word))?;
    let mut expanded = words.to_vec();
    expanded.insert(1, "set".into());
    Some((word.into(), expanded))
}

/// Fails unless the word is `-` or an entry's name. Unlike `set`, it does not open the picker,
/// since the word may be a mistyped command.
pub fn require_entry(invocation: &Invocation, word: &str) -> Result<()> {
    if word == "-" {
        return Ok(());
    }
    let store = invocation.store()?;
    if store.get_without_index(word).is_some() {
        return Ok(());
    }
    lookup::refresh(&store);
    match store.find(word) {
        Ok(_) => Ok(()),
        Err(store::Error::Unknown { near, .. }) => Err(unknown_word(word, &near)),
        Err(error) => Err(error.into()),
    }
}

fn unknown_word(word: &str, near_entries: &[String]) -> Error {
    let is_suggested = |command: &&str| command.len() > 1 && !INTERNAL.contains(command);
    let near_commands = text::near_names(word, commands().filter(is_suggested));
    let advice = |near: &[String], kind: &str, listing: &str| match near {
        [] => format!("`{listing}` lists the {kind}"),
        _ => format!("similar {kind}: {}", near.join(", ")),
    };
    let commands = advice(&near_commands, "commands", "kbs --help");
    let entries = advice(near_entries, "entries", "kbs list");
    let hint = match near_commands.is_empty() {
        true => format!("{entries}; {commands}"),
        false => format!("{commands}; {entries}"),
    };
    usage_error(format!("'{word}' is neither a command nor an entry"), hint)
}

/// Wrappers of earlier releases run an unknown first word without their channel. The switch would
/// then seem to succeed, and the next command would reach the old cluster.
pub fn require_wrapper(invocation: &Invocation, word: &str) -> Result<()> {
    let caller = &invocation.caller;
    if caller.wrapper.is_some() || caller.is_plugin || word == "-" {
        return Ok(());
    }
    let has_switched = Session::of(active::calling_shell()).owner == SessionOwner::Itself;
    if !has_switched && !ui::can_ask() {
        return Ok(());
    }
    let loader = ShellKind::of_user().unwrap_or(ShellKind::Bash).loader("kbs", "shellwrapper");
    Err(fail(
        "nothing switched: this shell's kbs wrapper is not loaded or is out of date",
        format!(
            "run `{loader}` now, and `kbs init` for new terminals; with an older wrapper, use `kbs set {}`",
            typed(word)
        ),
    ))
}
