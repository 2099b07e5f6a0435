//! Rows of text in aligned columns.

use std::borrow::Cow;

use console::{Style, measure_text_width, truncate_str};

use crate::text::printable;
use crate::ui;

pub const GAP: &str = "  ";
/// The least width to which [`Columns::fitted`] shortens a column.
const NARROWEST: usize = 9;
/// The least widths to which [`Columns::shared`] shortens the first column and the others.
const NARROWEST_SHARED: (usize, usize) = (24, 16);

/// The width of each column.
pub struct Columns(Vec<usize>);

impl Columns {
    pub fn of<'a>(rows: impl IntoIterator<Item = &'a Vec<String>>) -> Self {
        let mut columns = Self(Vec::new());
        for row in rows {
            columns.widen_for(row);
        }
        columns
    }

    pub fn widen_for(&mut self, row: &[String]) {
        if self.0.len() < row.len() {
            self.0.resize(row.len(), 0);
        }
        for (widest, cell) in self.0.iter_mut().zip(row) {
            *widest = width(cell).max(*widest);
        }
    }

    /// Narrows the widest columns until a row fits. The first column is kept whole if possible,
    /// since users copy names from it.
    pub fn fitted(&self, room: usize) -> Self {
        let mut fitted = Self(self.0.iter().map(|width| room.min(*width)).collect());
        while fitted.total_width() > room {
            let narrowable = fitted.0.iter_mut().skip(1).filter(|width| **width > NARROWEST);
            if let Some(widest) = narrowable.max() {
                *widest -= 1;
            } else {
                fitted.0.pop();
            }
        }
        fitted
    }

    /// Narrows all columns in proportion until a row fits, the first one too. Columns that would
    /// become too narrow to read are left out, starting with the last.
    pub fn shared(&self, room: usize) -> Self {
        let (first, others) = NARROWEST_SHARED;
        for count in (2..=self.0.len()).rev() {
            for limit in (others..=room).rev() {
                let limits =
                    std::iter::once(limit * first / others).chain(std::iter::repeat(limit));
                let widths = self.0[..count].iter().zip(limits);
                let columns = Self(widths.map(|(width, limit)| limit.min(*width)).collect());
                if columns.total_width() <= room {
                    return columns;
                }
            }
        }
        Self(self.0.iter().take(1).map(|width| room.min(*width)).collect())
    }

    /// An empty column has the width 0, and takes no gap either.
    pub fn widths(&self) -> &[usize] {
        &self.0
    }

    fn total_width(&self) -> usize {
        let used = self.0.iter().filter(|width| **width > 0);
        let with_gaps: usize = used.map(|width| width + GAP.len()).sum();
        with_gaps.saturating_sub(GAP.len())
    }

    pub fn line(&self, row: &[String]) -> String {
        self.styled_line(row, |_| Style::new())
    }

    /// The line never ends in spaces.
    fn styled_line(&self, row: &[String], style: impl Fn(usize) -> Style) -> String {
        let mut cells = &row[..row.len().min(self.0.len())];
        while let [rest @ .., last] = cells
            && last.is_empty()
        {
            cells = rest;
        }
        let mut line = String::new();
        let mut padding = 0;
        for (column, cell) in cells.iter().enumerate() {
            let room = self.0[column];
            if room == 0 {
                continue;
            }
            let cell = printable(cell);
            let cell = shortened(&cell, room);
            line += &" ".repeat(padding);
            line += &style(column).apply_to(&cell).to_string();
            padding = room.saturating_sub(width(&cell)) + GAP.len();
        }
        line
    }
}

fn shortened(cell: &str, room: usize) -> Cow<'_, str> {
    if width(cell) <= room {
        return cell.into();
    }
    truncate_str(cell.strip_prefix("https://").unwrap_or(cell), room, "…")
}

pub fn width(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { measure_text_width(&printable(text)) }
}

/// Prints a table, cut to `room` if there is one. `style` styles a cell by its row and column.
pub fn print(
    header: &[&str],
    rows: &[Vec<String>],
    room: Option<usize>,
    style: impl Fn(usize, usize) -> Style,
) -> anyhow::Result<()> {
    let header: Vec<_> = header.iter().map(ToString::to_string).collect();
    let mut columns = Columns::of(rows.iter().chain([&header]));
    if let Some(room) = room {
        columns = columns.fitted(room);
    }
    let mut table = String::new();
    if !header.is_empty() {
        table += &columns.styled_line(&header, |_| Style::new().bold());
        table.push('\n');
    }
    for (number, row) in rows.iter().enumerate() {
        table += &columns.styled_line(row, |column| style(number, column));
        table.push('\n');
    }
    ui::data(table)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_name_shares_the_width_with_the_other_columns() {
        let columns = Columns(vec![70, 9, 0, 60]);
        assert_eq!(columns.shared(200).widths(), [70, 9, 0, 60]);
        assert_eq!(columns.shared(73).widths(), [36, 9, 0, 24]);
        assert_eq!(columns.shared(45).widths(), [34, 9, 0]);
        assert_eq!(columns.shared(20).widths(), [20]);
    }
}
