//! fzf as the picker.

use std::io::Write;
use std::process::{Command, Stdio};

use anyhow::{Error, Result};

use super::{Choice, Mode, Picker};
use crate::failure::fail;
use crate::system::child;
use crate::text::printable;
use crate::ui::table::Columns;

const CHOSEN: i32 = 0;
const NO_MATCH: i32 = 1;
const CANCELLED: i32 = 130;
/// With nothing ticked, fzf takes the highlighted line. This one stays ticked, and stands for no row.
const LAST_LINE: &str = "(tab ticks and unticks; enter goes on with the ticked rows)";

/// `None` if the user cancels.
pub fn run(picker: &Picker) -> Result<Option<Choice>> {
    let started = child::spawn(command(picker).stdin(Stdio::piped()).stdout(Stdio::piped()));
    let mut fzf = started.map_err(|error| failed(format!("cannot start: {}", error.kind())))?;
    if let Some(mut input) = fzf.stdin.take() {
        // fzf may exit before it has read all of its input.
        let _ = input.write_all(lines(picker).as_bytes());
    }
    let output = fzf.wait_with_output()?;
    match output.status.code() {
        Some(CHOSEN | NO_MATCH) => Ok(choice(picker, &String::from_utf8_lossy(&output.stdout))),
        Some(CANCELLED) | None => Ok(None),
        Some(_) => Err(failed(format!("failed ({})", output.status))),
    }
}

fn command(picker: &Picker) -> Command {
    let mut fzf = Command::new("fzf");
    fzf.args(["--ansi", "--delimiter=\t", "--with-nth=2..", "--print-query"]);
    fzf.args(["--tiebreak=begin,index", "--height=40%", "--reverse"]);
    // These override a user's options that would choose without asking.
    fzf.args(["+1", "+0"]);
    fzf.arg(if picker.takes_several() { "--multi" } else { "+m" });
    fzf.arg(format!("--prompt={}: ", picker.title));
    fzf.arg(format!("--query={}", printable(picker.query)));
    if let Some(actions) = ticking(picker) {
        // The positions are those of the input, which a user's `--tac` would reverse.
        fzf.args(["--no-tac", &format!("--bind=load:{actions}")]);
    }
    fzf
}

/// The fzf actions that tick the rows which start ticked. They need fzf 0.36.
fn ticking(picker: &Picker) -> Option<String> {
    let mut ticks = picker.first_ticks();
    if picker.takes_several() && ticks.len() == picker.rows.len() {
        return Some("select-all".into());
    }
    if picker.mode == Mode::Ticked {
        ticks.push(picker.rows.len());
    }
    if ticks.is_empty() {
        return None;
    }
    let actions: String = ticks.iter().map(|at| format!("pos({})+select+", at + 1)).collect();
    Some(actions + "first")
}

/// The lines for fzf. Each starts with its row's position, which fzf hides.
fn lines(picker: &Picker) -> String {
    let columns = Columns::of(picker.rows.iter().map(|row| &row.cells));
    let mut lines = String::new();
    for (at, row) in picker.rows.iter().enumerate() {
        let line = format!("{} {}", row.marks(), columns.line(&row.cells));
        lines += &format!("{at}\t{}\n", row.style().for_stderr().apply_to(line));
    }
    if picker.mode == Mode::Ticked {
        lines += &format!("{}\t   {LAST_LINE}\n", picker.rows.len());
    }
    lines
}

/// fzf prints the query, and then the chosen lines.
fn choice(picker: &Picker, output: &str) -> Option<Choice> {
    let query = output.lines().next().unwrap_or_default().to_owned();
    let rows = output.lines().filter_map(|line| line.split_once('\t')?.0.parse().ok());
    let rows: Vec<_> = rows.filter(|&at| at < picker.rows.len()).collect();
    let is_typed = picker.mode == Mode::OneOrTyped && !query.is_empty();
    let is_answer = is_typed || !rows.is_empty() || picker.mode == Mode::Ticked;
    is_answer.then_some(Choice { rows, query })
}

fn failed(cause: String) -> Error {
    fail(format!("KBS_PICKER is fzf, which {cause}"), "install or repair fzf, or unset KBS_PICKER")
}
