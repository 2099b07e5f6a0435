//! Changing an entry's variables. No message holds a value, which may be a secret.

use anyhow::{Error, Result};

use super::lookup;
use crate::failure::usage_error;
use crate::shell::calling::{CallingShell, Echo};
use crate::shell::position;
use crate::shell::wrapper::Caller;
use crate::store::{Entry, Kind, Reference, Store, variables};
use crate::{active, text};

pub enum Change {
    Set {
        name: String,
        value: String,
    },
    Remove {
        name: String,
    },
    /// Sets the command that runs before a switch. An empty one removes it.
    Before(String),
}

impl Change {
    fn parse(text: &str) -> Result<Self> {
        let (name, value) = match (text.split_once('='), text.strip_suffix('-')) {
            (Some((name, value)), _) => (name, Some(value.into())),
            (None, Some(name)) => (name, None),
            (None, None) => return Err(not_a_change()),
        };
        let hint = "choose another name, or set it in your rc file";
        variables::check_name(name).map_err(|cause| usage_error(cause, hint))?;
        let name = name.into();
        Ok(match value {
            Some(value) => Self::Set { name, value },
            None => Self::Remove { name },
        })
    }
}

/// Splits the arguments of `env` into targets and changes. A name may look like a change, so the
/// first word is a target unless a selector was given.
pub fn split_arguments(
    store: &Store,
    mut words: Vec<String>,
    has_selector: bool,
) -> Result<(Vec<String>, Vec<Change>)> {
    let is_change = |word: &String| word.contains('=') || word.ends_with('-');
    let mut targets = words.iter().position(is_change).unwrap_or(words.len());
    if targets == 0
        && !has_selector
        && let Some(first) = words.first()
    {
        if first.contains('=') && store.get(first)?.is_none() {
            return Err(usage_error(
                "the entry's name is missing",
                "write kbs env ENTRY NAME=VALUE",
            ));
        }
        targets = 1;
    }
    // The shell splits an unquoted value into words. They may be secret, so no error may show them.
    for word in words.iter().take(targets).skip(1) {
        if !word.contains(['*', '?', '!']) && store.find(word).is_err() {
            return Err(not_a_change());
        }
    }
    let changes =
        words.split_off(targets).iter().map(|word| Change::parse(word)).collect::<Result<_>>()?;
    Ok((words, changes))
}

fn not_a_change() -> Error {
    usage_error(
        "an argument is neither an entry's name, NAME=VALUE nor NAME-",
        "write NAME=VALUE to set a variable, in quotes if it has spaces, or NAME- to remove it",
    )
}

/// Changes all of the entries in one operation, and returns them as they are afterwards.
pub fn change(store: &Store, entries: &[Reference], changes: &[Change]) -> Result<Vec<Entry>> {
    let lock = active::change(store)?;
    let mut transaction = lock.begin()?;
    let mut results = Vec::new();
    for reference in entries {
        let mut entry = lookup::reload(store, reference)?;
        let unchanged = entry.clone();
        for change in changes {
            match change {
                Change::Set { name, value } => {
                    drop(entry.variables.insert(name.clone(), value.clone()))
                }
                Change::Remove { name } => drop(entry.variables.remove(name)),
                Change::Before(command) => entry.before = command.trim().into(),
            }
        }
        if entry != unchanged {
            transaction.put(entry.clone());
        }
        results.push(entry);
    }
    let names = text::some_of(transaction.changed_names());
    active::commit(transaction, Kind::Change, &format!("env {names}"))?;
    Ok(results)
}

/// Gives the calling shell the new values at once, if it is on the entry.
pub fn give_to_shell(store: &Store, caller: &Caller, entry: &Entry) -> Result<()> {
    let is_on_it = position::reference().is_some_and(|here| here.id == entry.id);
    let Some(copy) = position::working_copy_from(store).filter(|_| is_on_it) else { return Ok(()) };
    if caller.wrapper.is_none() {
        crate::ui::status("This shell gets them at its next switch.");
        return Ok(());
    }
    CallingShell::new(caller, store, Echo::Nothing)?.go_to_with_new_variables(&copy)
}
