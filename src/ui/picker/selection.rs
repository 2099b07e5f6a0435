//! What the built-in picker's keys do. It knows nothing of terminals.

use std::collections::BTreeSet;

use super::{Choice, Mode, Picker, filter};
use crate::text::printable;

#[derive(Clone, Copy, PartialEq)]
pub enum Line {
    /// The row at this position.
    Row(usize),
    /// The query itself.
    Typed,
}

#[derive(Clone, Copy)]
pub enum Action {
    Type(char),
    Erase,
    EraseAll,
    /// Moves the cursor down by this many lines, or up if the number is negative.
    Move(isize),
    Tick,
    /// As Tab does in fzf.
    TickAndMoveDown,
}

pub struct Selection<'a> {
    pub picker: &'a Picker<'a>,
    pub query: String,
    /// The query that `lines` is for.
    filtered: Option<String>,
    /// As of the last [`Self::filter`].
    pub lines: Vec<Line>,
    pub cursor: usize,
    pub ticked: BTreeSet<usize>,
}

impl<'a> Selection<'a> {
    pub fn new(picker: &'a Picker) -> Self {
        Self {
            picker,
            query: printable(picker.query).into(),
            filtered: None,
            lines: Vec::new(),
            cursor: 0,
            ticked: picker.first_ticks().into_iter().collect(),
        }
    }

    pub fn apply(&mut self, action: Action) {
        match action {
            Action::Type(c) => self.query.push(c),
            Action::Erase => {
                self.query.pop();
            }
            Action::EraseAll => self.query.clear(),
            Action::Move(lines) => self.step(lines),
            Action::Tick => self.tick(),
            Action::TickAndMoveDown => {
                self.tick();
                self.step(1);
            }
        }
    }

    fn step(&mut self, lines: isize) {
        self.filter();
        let last = self.lines.len().saturating_sub(1);
        self.cursor = self.cursor.saturating_add_signed(lines).min(last);
    }

    fn tick(&mut self) {
        let Some(Line::Row(at)) = self.highlighted() else { return };
        let was_ticked = self.ticked.remove(&at);
        if !was_ticked {
            self.ticked.insert(at);
        }
    }

    fn highlighted(&mut self) -> Option<Line> {
        self.filter();
        self.lines.get(self.cursor).copied()
    }

    /// `None` if there is nothing to choose.
    pub fn choice(&mut self) -> Option<Choice> {
        let goes_by_ticks = self.picker.mode == Mode::Ticked || !self.ticked.is_empty();
        let rows = if goes_by_ticks {
            self.ticked.iter().copied().collect()
        } else {
            match self.highlighted()? {
                Line::Row(at) => vec![at],
                Line::Typed => Vec::new(),
            }
        };
        Some(Choice { rows, query: self.query.clone() })
    }

    /// Brings the lines up to date with the query. Typing alone does not, so a paste costs one pass.
    pub fn filter(&mut self) {
        if self.filtered.as_ref() == Some(&self.query) {
            return;
        }
        let rows = &self.picker.rows;
        let matching = filter::matching(rows, &self.query);
        let is_a_name = matching.first().is_some_and(|&at| rows[at].cells[0] == self.query);
        self.lines = matching.into_iter().map(Line::Row).collect();
        if self.picker.mode == Mode::OneOrTyped && !self.query.is_empty() && !is_a_name {
            self.lines.push(Line::Typed);
        }
        self.filtered = Some(self.query.clone());
        self.cursor = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::Action::*;
    use super::*;
    use crate::ui::picker::Row;

    #[test]
    fn enter_chooses_by_the_mode_and_the_ticks() {
        type Case = (Mode, &'static [Action], Option<&'static [usize]>);
        let cases: [Case; 9] = [
            (Mode::One, &[], Some(&[0])),
            (Mode::One, &[Move(9), Move(-1)], Some(&[1])),
            (Mode::One, &[Type('x')], None),
            (Mode::OneOrTyped, &[Type('x')], Some(&[])),
            (Mode::Ticked, &[], Some(&[1])),
            (Mode::Ticked, &[Type('c'), Tick], Some(&[1, 2])),
            (Mode::Ticked, &[Move(1), Tick], Some(&[])),
            (Mode::AtLeastOne, &[Move(1), Tick, Move(1)], Some(&[2])),
            (Mode::AtLeastOne, &[Type('x'), Tick, Erase, Tick], Some(&[0, 1])),
        ];
        for (number, (mode, actions, expected)) in cases.into_iter().enumerate() {
            let row =
                |name: &str| Row { starts_ticked: name == "b", ..Row::new(vec![name.into()]) };
            let picker =
                Picker { rows: ["a", "b", "c"].map(row).into(), mode, ..Picker::default() };
            let mut selection = Selection::new(&picker);
            for action in actions {
                selection.apply(*action);
            }
            let chosen = selection.choice().map(|choice| choice.rows);
            assert_eq!(chosen.as_deref(), expected, "case {number}");
        }
    }
}
