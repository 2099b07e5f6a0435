//! `undo` and `restore`, which both revert an operation in the journal.

use anyhow::Result;
use clap::Args;

use crate::cli::invocation::Invocation;
use crate::cli::{complete, details, entries};
use crate::failure::fail;
use crate::manage::revert::{self, OnConflict, Request, Reverted};
use crate::store::{Operation, RevertSummary, Store};
use crate::text;
use crate::ui::picker::{Picker, Row};
use crate::ui::{self, table};

#[derive(Args)]
#[command(
    after_help = "Run it again to undo the change before that. Token refreshes are skipped, and a replaced token is \
never put back. `kbs restore` returns to any earlier version of an entry, and can reverse an undo."
)]
pub struct Undo {
    #[command(flatten)]
    revert: RevertArgs,
}

impl Undo {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let store = invocation.store_for(self.revert.dry_run)?;
        self.revert.run(&store, Request::Undo)
    }
}

#[derive(Args)]
#[command(
    after_help = "The journal contains credentials. It keeps your last 100 changes and the last 100 automatic ones. \
Each change also deletes those that are older than 90 days."
)]
pub struct Restore {
    /// The operation, as --list numbers it [default: open the picker]
    #[arg(group = "what", add = complete::operations())]
    number: Option<u64>,
    /// List the operations, the latest first
    #[arg(short, long, group = "what")]
    list: bool,
    /// Delete the journal, with the old credentials in it
    #[arg(long, group = "what", conflicts_with = "dry_run")]
    clear: bool,
    #[command(flatten)]
    revert: RevertArgs,
}

impl Restore {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let store = invocation.store_for(self.revert.dry_run)?;
        let number = match self.number {
            Some(number) => number,
            None if self.clear => return self.clear(&store),
            None if self.list => return list(&store),
            None => pick(&store)?,
        };
        self.revert.run(&store, Request::Restore(number))
    }

    fn clear(&self, store: &Store) -> Result<()> {
        if !self.revert.yes && ui::can_ask() {
            ui::confirm(
                "nothing can be undone after this",
                "Delete the journal?",
                "--yes or --force",
            )?;
        }
        store.lock()?.clear_journal()?;
        ui::status("Deleted the journal.");
        Ok(())
    }
}

fn list(store: &Store) -> Result<()> {
    entries::refresh(store);
    let row = |operation: &Operation| {
        vec![
            operation.number.to_string(),
            details::ago(operation.time),
            operation.description.clone(),
        ]
    };
    let rows: Vec<_> = store.operations()?.iter().map(row).collect();
    if rows.is_empty() {
        ui::status("The journal is empty.");
        return Ok(());
    }
    table::print(&["NUMBER", "WHEN", "OPERATION"], &rows, None, |_, _| Default::default())
}

fn pick(store: &Store) -> Result<u64> {
    let operations: Vec<_> =
        store.operations()?.into_iter().filter(Operation::holds_entries).collect();
    if operations.is_empty() {
        return Err(fail(
            "the journal holds nothing to bring back",
            "`kbs undo` takes back an import",
        ));
    }
    let row = |operation: &Operation| {
        Row::new(vec![
            format!("{} {}", operation.number, operation.description),
            details::ago(operation.time),
        ])
    };
    let picker = Picker {
        title: "Bring back what this replaced",
        rows: operations.iter().map(row).collect(),
        ..Picker::default()
    };
    let choice = picker.choose("give the operation's number; `kbs restore --list` shows them")?;
    choice.rows.first().map(|&at| operations[at].number).ok_or_else(ui::cancelled)
}

#[derive(Args)]
struct RevertArgs {
    /// Do not ask, even if newer entries are overwritten
    #[arg(short, long, visible_alias = "force", short_alias = 'f')]
    yes: bool,
    /// Only print what would change
    #[arg(long)]
    dry_run: bool,
}

impl RevertArgs {
    fn run(&self, store: &Store, request: Request) -> Result<()> {
        let conflicts =
            if self.yes || self.dry_run { OnConflict::Overwrite } else { OnConflict::Ask };
        let Reverted { what, reversal, passed_over } = revert::revert(store, request, conflicts)?;
        match request {
            Request::Undo => ui::status(format_args!("Undid: {what}")),
            Request::Restore(_) => {
                ui::status(format_args!("Restored the entries from before: {what}"))
            }
        }
        report(&reversal);
        if let Some(Operation { number, description, .. }) = passed_over {
            ui::status(format_args!(
                "  passed over \"{description}\"; `kbs restore {number}` takes that back"
            ));
        }
        if self.dry_run {
            ui::status(ui::DRY_RUN);
        }
        Ok(())
    }
}

fn describe_setting(name: &str) -> String {
    match name {
        "default" => "the default entry, as it was".into(),
        "label-rules" => "the rules for labels, as they were".into(),
        "link" => "the link, as it was".into(),
        "searches" => "the remembered searches, as they were".into(),
        "short-names" => "the rule for short names, as it was".into(),
        other => format!("the setting {other}"),
    }
}

fn report(reversal: &RevertSummary) {
    let settings = reversal.settings.iter().map(|name| describe_setting(name)).collect();
    let parts = [
        ("brought back", &reversal.restored),
        ("put back the earlier version of", &reversal.reverted),
        ("removed", &reversal.removed),
        ("overwrote newer changes to", &reversal.conflicts),
        ("kept the refreshed credential of", &reversal.kept_credentials),
        ("put back", &settings),
    ];
    for (what, names) in parts {
        if !names.is_empty() {
            ui::status(format_args!("  {what} {}", text::some_of(names)));
        }
    }
    if !reversal.removed.is_empty() {
        ui::status("  only the journal has what was removed; `kbs restore` brings it back");
    } else if reversal.restored.is_empty()
        && reversal.reverted.is_empty()
        && reversal.settings.is_empty()
    {
        ui::status("  nothing had to change");
    }
}
