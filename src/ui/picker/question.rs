//! What a picker asks, and its answer.

use console::Style;

#[derive(Default)]
pub struct Picker<'a> {
    pub title: &'a str,
    pub rows: Vec<Row>,
    pub query: &'a str,
    pub mode: Mode,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Mode {
    #[default]
    One,
    /// A row, or any text that is typed.
    OneOrTyped,
    /// The ticked rows or, if there are none, the highlighted one.
    AtLeastOne,
    /// Only the ticked rows.
    Ticked,
}

#[derive(Default)]
pub struct Row {
    /// The first cell is the name.
    pub cells: Vec<String>,
    pub is_current: bool,
    /// Whether `-` goes back to this row.
    pub is_previous: bool,
    pub is_protected: bool,
    /// The column whose cell reports a problem, and is therefore coloured.
    pub problem_column: Option<usize>,
    /// Applies only if several rows can be chosen and the picker starts without a query.
    pub starts_ticked: bool,
}

/// What the built-in picker shows above and below the rows.
pub struct Annotations<'a> {
    pub header: &'a [&'a str],
    /// Describes the row at this position. It is called only for the highlighted row.
    pub describe: &'a dyn Fn(usize) -> Description,
}

/// The pane under the list: a title, and facts under their labels, two in each line.
pub struct Description {
    pub title: String,
    pub facts: [[(&'static str, String); 2]; Self::FACT_LINES],
}

impl Description {
    pub const FACT_LINES: usize = 3;
}

/// The positions of the chosen rows. If there are none, the query is the answer.
pub struct Choice {
    pub rows: Vec<usize>,
    pub query: String,
}

impl Picker<'_> {
    pub(super) fn takes_several(&self) -> bool {
        matches!(self.mode, Mode::AtLeastOne | Mode::Ticked)
    }

    /// The positions of the rows that start ticked.
    pub(super) fn first_ticks(&self) -> Vec<usize> {
        if !self.takes_several() || !self.query.is_empty() {
            return Vec::new();
        }
        (0..self.rows.len()).filter(|&at| self.rows[at].starts_ticked).collect()
    }
}

impl Row {
    pub fn new(cells: Vec<String>) -> Self {
        Self { cells, ..Self::default() }
    }

    /// Two columns: `*` for the current row or `-` for the previous one, and `!` if it is protected.
    pub fn marks(&self) -> String {
        let position = match (self.is_current, self.is_previous) {
            (true, _) => '*',
            (false, true) => '-',
            (false, false) => ' ',
        };
        let protected = if self.is_protected { '!' } else { ' ' };
        format!("{position}{protected}")
    }

    pub fn style(&self) -> Style {
        if self.is_protected {
            Style::new().red()
        } else if self.is_current {
            Style::new().green()
        } else {
            Style::new()
        }
    }
}
