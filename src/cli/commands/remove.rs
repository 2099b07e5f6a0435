use anyhow::Result;
use clap::Args;

use crate::cli::args::TargetArgs;
use crate::cli::entries;
use crate::cli::invocation::Invocation;
use crate::shell::calling::{CallingShell, Echo};
use crate::shell::position;
use crate::shell::switch::{Request, switch};
use crate::shell::wrapper::Caller;
use crate::store::{Kind, Store, Summary, Target, labels};
use crate::ui::picker::Mode;
use crate::ui::table::Columns;
use crate::{active, text, ui};

#[derive(Args)]
#[command(
    after_help = "Without a target, the picker opens. On a terminal kbs asks first; elsewhere globs and selectors \
need --yes. `kbs undo` brings the entries back."
)]
pub struct Remove {
    #[command(flatten)]
    target: TargetArgs,
    /// Remove this shell's entry
    #[arg(long, conflicts_with_all = ["patterns", "selector"])]
    active: bool,
    /// Do not ask for confirmation
    #[arg(short, long, visible_alias = "force", short_alias = 'f')]
    yes: bool,
    /// Only list the entries that would be removed
    #[arg(long)]
    dry_run: bool,
}

impl Remove {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let store = invocation.store_for(self.dry_run)?;
        let target = Target::from(self.target);
        let selected = if self.active {
            vec![Summary::of(&entries::named_or_current(&store, None)?)]
        } else if target.is_empty() {
            entries::pick(&store, &target, "Remove", "", Mode::AtLeastOne)?
        } else {
            entries::select(&store, &target)?
        };
        let names = selected.iter().map(|entry| &entry.name);
        if self.dry_run {
            ui::lines(names)?;
            ui::status(ui::DRY_RUN);
            return Ok(());
        }
        let is_spelled_out = self.active || target.is_exact(&selected);
        let needs_consent = ui::can_ask() || !is_spelled_out;
        if needs_consent && !self.yes {
            confirm(&selected)?;
        }

        let own =
            position::reference().filter(|own| selected.iter().any(|entry| entry.id == own.id));
        remove(&store, &selected)?;
        let them = if selected.len() == 1 { "it" } else { "them" };
        ui::status(format_args!("Removed {}; `kbs undo` brings {them} back", text::some_of(names)));
        if own.is_some() {
            ui::or_warn(leave_removed(&store, &invocation.caller));
        }
        Ok(())
    }
}

fn confirm(entries: &[Summary]) -> Result<()> {
    let row = |entry: &Summary| {
        let mark = if labels::is_protected(&entry.labels) { "(protected)" } else { "" };
        vec![entry.name.clone(), entry.server.clone(), mark.into()]
    };
    let rows: Vec<_> = entries.iter().map(row).collect();
    let columns = Columns::of(&rows);
    for row in &rows {
        ui::tagged(Default::default(), " ", columns.line(row));
    }
    let count = text::count(entries.len(), "entry");
    ui::confirm(&format!("this removes {count}"), "Go on?", "--yes or --force")
}

fn remove(store: &Store, selected: &[Summary]) -> Result<()> {
    let lock = active::change(store)?;
    let mut transaction = lock.begin()?;
    for summary in selected {
        let entry = entries::reload(store, &summary.reference())?;
        transaction.remove(entry.name());
    }
    let names = text::some_of(selected.iter().map(|entry| &entry.name));
    Ok(active::commit(transaction, Kind::Change, &format!("remove {names}"))?)
}

/// Takes the calling shell off the removed entry that it is on.
fn leave_removed(store: &Store, caller: &Caller) -> Result<()> {
    let is_out_of_reach =
        caller.wrapper.is_none() && (ui::stdout_is_terminal() || caller.is_plugin);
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
