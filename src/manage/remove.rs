//! Removing entries, and what that means for the shell that asked.

use anyhow::Result;

use super::lookup;
use crate::shell::calling::{CallingShell, Echo};
use crate::shell::switch::{Request, switch};
use crate::shell::wrapper::Caller;
use crate::store::{Kind, Store, Summary};
use crate::{active, text, ui};

pub fn remove(store: &Store, entries: &[Summary]) -> Result<()> {
    let lock = active::change(store)?;
    let mut transaction = lock.begin()?;
    for summary in entries {
        let entry = lookup::reload(store, &summary.reference())?;
        transaction.remove(entry.name());
    }
    let names = text::some_of(entries.iter().map(|entry| &entry.name));
    Ok(active::commit(transaction, Kind::Change, &format!("remove {names}"))?)
}

/// Takes the calling shell off the removed entry that it is on.
pub fn leave_removed(store: &Store, caller: &Caller) -> Result<()> {
    let is_out_of_reach = caller.wrapper.is_none() && (ui::is_read() || caller.is_plugin);
    if is_out_of_reach {
        ui::notice("without the wrapper, this shell keeps its copy of the entry");
        return Ok(());
    }
    let mut shell = CallingShell::new(caller, store, Echo::Nothing)?;
    shell.note_position();
    switch(&mut shell, Request::NoCluster { notice: None })?;
    shell.report("This shell now has no cluster.");
    Ok(())
}
