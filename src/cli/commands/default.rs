use anyhow::Result;
use clap::Args;

use crate::cli::invocation::Invocation;
use crate::cli::{complete, entries};
use crate::failure::fail;
use crate::store::{Kind, Reference, Store, labels};
use crate::{active, ui};

#[derive(Args)]
#[command(
    after_help = "New terminals start on the default entry instead of the one that was chosen last. It is also the \
current context of `kbs path --all`. A protected entry cannot be the default."
)]
pub struct DefaultEntry {
    /// The entry [default: print it]
    #[arg(add = complete::entries())]
    name: Option<String>,
    /// Let new terminals start on the last choice again
    #[arg(long, conflicts_with = "name")]
    unset: bool,
}

impl DefaultEntry {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let store = invocation.store()?;
        if let Some(name) = &self.name {
            let entry = entries::find(&store, name)?;
            choose(&store, &entry.reference())?;
            ui::status(format_args!("New terminals now start on {}.", entry.name()));
        } else if self.unset {
            forget(&store)?;
            ui::status("New terminals now start on the last choice.");
        } else {
            print(&store)?;
        }
        Ok(())
    }
}

fn choose(store: &Store, entry: &Reference) -> Result<()> {
    let lock = active::change(store)?;
    let entry = entries::reload(store, entry)?;
    if labels::is_protected(&entry.labels) {
        return Err(fail(
            format!("'{}' is protected, so no terminal may start on it", entry.name()),
            "choose another entry, or remove its label protected",
        ));
    }
    let mut transaction = lock.begin()?;
    transaction.set_default_entry(Some(entry.reference()))?;
    Ok(active::commit(transaction, Kind::Change, &format!("default {}", entry.name()))?)
}

fn forget(store: &Store) -> Result<()> {
    let lock = active::change(store)?;
    if store.default_entry().is_ok_and(|default| default.is_none()) {
        return Ok(());
    }
    let mut transaction = lock.begin()?;
    transaction.set_default_entry(None)?;
    Ok(active::commit(transaction, Kind::Change, "default --unset")?)
}

fn print(store: &Store) -> Result<()> {
    let hint = "choose one with `kbs default NAME`";
    let default = store.default_entry()?.ok_or_else(|| fail("there is no default entry", hint))?;
    let removed = || fail(format!("the default entry, '{}', was removed", default.name), hint);
    ui::lines([store.follow(&default)?.ok_or_else(removed)?.name()])
}
