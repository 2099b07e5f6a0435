use anyhow::Result;
use clap::{Args, ValueEnum};
use console::Term;

use crate::cli::args::TargetArgs;
use crate::cli::details;
use crate::cli::entries::{self, EntryView, HOW_TO_IMPORT};
use crate::cli::invocation::Invocation;
use crate::store::{Store, Target};
use crate::system::environment;
use crate::ui::picker::Row;
use crate::ui::{self, table};

#[derive(Args, Default)]
#[command(after_help = "In the table, * marks this shell's entry and ! marks a protected entry.")]
pub struct List {
    #[command(flatten)]
    target: TargetArgs,
    /// What to print [default: table on a terminal, name in a pipe]
    #[arg(short, long, value_name = "FORMAT")]
    output: Option<Format>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Name,
    Table,
    Wide,
    Json,
}

impl List {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let store = invocation.store()?;
        let target = Target::from(self.target);
        entries::refresh(&store);
        let format = self
            .output
            .unwrap_or_else(|| if ui::stdout_is_terminal() { Format::Table } else { Format::Name });
        if format == Format::Name && target.is_empty() {
            let names = store.names()?;
            if !names.is_empty() {
                return ui::data(names);
            }
        }
        let selected = entries::select_any(&store, &target)?;
        match format {
            Format::Json => print_json(&entries::views(&store, selected)),
            _ if selected.is_empty() => explain_nothing(&store),
            Format::Name => ui::lines(selected.iter().map(|entry| &entry.name)),
            Format::Table => print_table(&entries::views(&store, selected)),
            Format::Wide => print_wide(&store, &entries::views(&store, selected)),
        }
    }
}

fn explain_nothing(store: &Store) -> Result<()> {
    if store.index()?.entries.is_empty() {
        ui::status(format_args!("The store is empty: {HOW_TO_IMPORT}."));
    } else {
        ui::status("No entry matches.");
    }
    Ok(())
}

fn print_json(views: &[EntryView]) -> Result<()> {
    ui::json(&views.iter().map(EntryView::json).collect::<Vec<_>>())
}

const HEADER: [&str; 4] = ["   NAME", "SERVER", "NAMESPACE", "LABELS"];
const WIDE_HEADER: [&str; 4] = ["CREDENTIAL", "EXPIRES", "LAST USED", "SOURCE"];

/// On a terminal it is cut to the width.
fn print_table(views: &[EntryView]) -> Result<()> {
    let rows: Vec<_> = views.iter().map(EntryView::row).collect();
    let cells: Vec<_> = rows.iter().map(marked_cells).collect();
    let size = if ui::stdout_is_terminal() { Term::stdout().size_checked() } else { None };
    let room = size.map(|(_height, width)| width.into());
    table::print(&HEADER, &cells, room, |row, _| rows[row].style())
}

fn print_wide(store: &Store, views: &[EntryView]) -> Result<()> {
    let rows: Vec<_> = views.iter().map(EntryView::row).collect();
    let or_dash = |cell: String| if cell.is_empty() { "-".into() } else { cell };
    let mut lines = Vec::new();
    for (row, view) in rows.iter().zip(views) {
        let context = store.load(&view.entry)?.context;
        let more = [
            details::credential(&context),
            details::expires(&context),
            details::last_use(view.used),
            environment::tilde(&view.entry.source),
        ];
        lines.push(marked_cells(row).into_iter().chain(more).map(or_dash).collect());
    }
    table::print(&[HEADER, WIDE_HEADER].concat(), &lines, None, |row, _| rows[row].style())
}

fn marked_cells(row: &Row) -> Vec<String> {
    let mut cells = row.cells.clone();
    cells[0] = format!("{} {}", row.marks(), cells[0]);
    cells
}
