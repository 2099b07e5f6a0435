//! Draws the built-in picker: the query, the rows that fit, the highlighted row's description, and
//! a line of help.

use console::{Style, truncate_str};
use crossterm::cursor::{MoveToColumn, MoveUp};
use crossterm::terminal::{Clear, ClearType};

use super::cell::{Cell, Shorten};
use super::filter::Highlighter;
use super::question::{Annotations, Description, Picker, Row};
use super::selection::{Line, Selection};
use crate::ui::table::{self, Columns, GAP};

/// The pointer and the marks, with their spaces.
const MARGIN: usize = "> *! ".len();
/// The lines that are not rows: the query, the help, and the line above the picker.
const FIXED_LINES: usize = 3;
/// The header, and the description with its title.
const ANNOTATION_LINES: usize = 2 + Description::FACT_LINES;
/// Annotations are left out if they would leave room for fewer rows than this.
const FEWEST_ROWS: usize = 4;

pub struct TerminalSize {
    pub height: usize,
    pub width: usize,
}

pub struct Renderer<'a> {
    annotations: Option<&'a Annotations<'a>>,
    /// The header's cells, without the titles of empty columns.
    header: Vec<String>,
    columns: Columns,
    /// The first line in view.
    top: usize,
    /// How many rows the last frame had room for.
    pub page: usize,
}

impl<'a> Renderer<'a> {
    pub fn new(picker: &Picker, annotations: Option<&'a Annotations<'a>>) -> Self {
        let mut columns = Columns::of(picker.rows.iter().map(|row| &row.cells));
        let titles = annotations.map_or(&[][..], |annotations| annotations.header);
        let title = |(title, width): (&&str, &usize)| {
            if *width > 0 { title.to_string() } else { String::new() }
        };
        let header: Vec<_> = titles.iter().zip(columns.widths()).map(title).collect();
        columns.widen_for(&header);
        Self { annotations, header, columns, top: 0, page: 1 }
    }

    /// Returns the text that draws over the last frame and leaves the cursor after the query.
    pub fn frame(&mut self, selection: &Selection, size: TerminalSize) -> String {
        // A line that reaches the last column would wrap in some terminals.
        let width = size.width.max(8) - 1;
        let room = size.height.saturating_sub(FIXED_LINES).max(1);
        let annotations = self.annotations.filter(|_| room >= ANNOTATION_LINES + FEWEST_ROWS);
        self.page = if annotations.is_some() { room - ANNOTATION_LINES } else { room };
        let cursor = selection.cursor;
        let last_top = selection.lines.len().saturating_sub(self.page);
        self.top = self.top.min(last_top).clamp((cursor + 1).saturating_sub(self.page), cursor);

        let margin = MARGIN + tick_box(selection, 0).len();
        let columns = self.columns.shared(width.saturating_sub(margin));
        let mut lines = Vec::new();
        if annotations.is_some() {
            lines.push(dim(&format!("{}{}", " ".repeat(margin), columns.line(&self.header))));
        }
        let mut highlighter = Highlighter::new(&selection.query);
        for position in self.top..selection.lines.len().min(self.top + self.page) {
            lines.push(list_line(selection, position, &columns, highlighter.as_mut()));
        }
        if let (Some(annotations), Some(Line::Row(at))) = (annotations, selection.lines.get(cursor))
        {
            lines.extend(description_lines((annotations.describe)(*at), width));
        }
        lines.push(dim(&help(selection)));

        let question = format!("{}: {}", selection.picker.title, selection.query);
        let question = truncate_str(&question, width, "");
        let clear_line = Clear(ClearType::CurrentLine);
        let mut frame = format!("\r{clear_line}{question}");
        for line in &lines {
            frame += &format!("\r\n{clear_line}{}", truncate_str(line, width, ""));
        }
        let up = MoveUp(lines.len() as u16);
        let after_query = MoveToColumn(table::width(&question) as u16);
        frame + &format!("{}{up}{after_query}", Clear(ClearType::FromCursorDown))
    }
}

fn dim(text: &str) -> String {
    Style::new().dim().for_stderr().apply_to(text).to_string()
}

fn list_line(
    selection: &Selection,
    position: usize,
    columns: &Columns,
    highlighter: Option<&mut Highlighter>,
) -> String {
    let has_cursor = position == selection.cursor;
    let pointer = if has_cursor { '>' } else { ' ' };
    let on_line = |style: Style| if has_cursor { style.reverse() } else { style }.for_stderr();
    let Line::Row(at) = selection.lines[position] else {
        let text = format!("{pointer}    {} (as typed)", selection.query);
        return on_line(Style::new()).apply_to(text).to_string();
    };
    let row = &selection.picker.rows[at];
    let style = on_line(row.style());
    let margin = format!("{pointer} {}{} ", tick_box(selection, at), row.marks());
    let matches = highlighter.map(|highlighter| highlighter.positions(&row.cells));
    style.apply_to(margin).to_string() + &cells(row, columns, &matches.unwrap_or_default(), &style)
}

/// `matches` has the positions of the matched characters in each cell, or is empty.
fn cells(row: &Row, columns: &Columns, matches: &[Vec<u32>], style: &Style) -> String {
    let mut line = String::new();
    let mut padding = 0;
    for (column, (text, &room)) in row.cells.iter().zip(columns.widths()).enumerate() {
        if room == 0 {
            continue;
        }
        let shorten = if column == 0 { Shorten::Middle } else { Shorten::End };
        let matches = matches.get(column).map_or(&[][..], Vec::as_slice);
        let cell = Cell::new(text, matches).shortened(room, shorten);
        line += &style.apply_to(" ".repeat(padding)).to_string();
        line += &match row.problem_column == Some(column) {
            true => cell.styled(&style.clone().magenta()),
            false => cell.styled(style),
        };
        padding = room.saturating_sub(cell.width()) + GAP.len();
    }
    line
}

fn description_lines(description: Description, width: usize) -> Vec<String> {
    const LABEL_WIDTH: usize = "Namespace ".len();
    let title =
        Cell::new(&description.title, &[]).shortened(width.saturating_sub(4), Shorten::Middle);
    let rule = "─".repeat(width.saturating_sub(title.width() + 4));
    let mut lines =
        vec![format!("{} {} {}", dim("──"), title.styled(&Style::new().bold()), dim(&rule))];

    // The left values get what the right ones leave, and at least half of the room.
    let room = width.saturating_sub(2 * (GAP.len() + LABEL_WIDTH));
    let widest = |side: usize| {
        let widths = description.facts.iter().map(|line| table::width(&line[side].1));
        widths.max().unwrap_or_default()
    };
    let left_room = widest(0).min(room.saturating_sub(widest(1)).max(room / 2));
    for facts in &description.facts {
        let mut line = String::new();
        let mut padding = 0;
        for ((label, value), room) in facts.iter().zip([left_room, room - left_room]) {
            let value = Cell::new(value, &[]).shortened(room, Shorten::Middle);
            line += &dim(&format!("{:padding$}{GAP}{label:LABEL_WIDTH$}", ""));
            line += &value.styled(&Style::new());
            padding = room.saturating_sub(value.width());
        }
        lines.push(line);
    }
    lines
}

fn tick_box(selection: &Selection, row: usize) -> &'static str {
    if !selection.picker.takes_several() {
        ""
    } else if selection.ticked.contains(&row) {
        "[x] "
    } else {
        "[ ] "
    }
}

fn help(selection: &Selection) -> String {
    let keys = if selection.picker.takes_several() {
        &format!("{} ticked; space ticks, enter goes on", selection.ticked.len())
    } else {
        "type to filter, enter chooses"
    };
    let matching = selection.lines.iter().filter(|line| **line != Line::Typed).count();
    format!("  {matching}/{}  {keys}, esc cancels", selection.picker.rows.len())
}
