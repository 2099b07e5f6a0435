//! One cell of the built-in picker: shortened to its column, with the query's matches highlighted.

use console::Style;

use crate::text::printable;
use crate::ui::table;

const ELLIPSIS: char = '…';

/// Where a cell that is too wide loses characters.
#[derive(Clone, Copy)]
pub enum Shorten {
    /// For names. Cloud providers put the cluster's own name last, so more of the end is kept.
    Middle,
    End,
}

#[derive(Clone, Copy)]
struct Character {
    value: char,
    is_match: bool,
}

impl Character {
    fn width(&self) -> usize {
        table::width(self.value.encode_utf8(&mut [0; 4]))
    }
}

pub struct Cell(Vec<Character>);

impl Cell {
    /// `matches` are positions of characters in `text`.
    pub fn new(text: &str, matches: &[u32]) -> Self {
        let character = |(value, at)| Character { value, is_match: matches.contains(&at) };
        Self(printable(text).chars().zip(0..).map(character).collect())
    }

    pub fn width(&self) -> usize {
        self.0.iter().map(Character::width).sum()
    }

    /// The ellipsis is highlighted if it hides a match.
    pub fn shortened(mut self, room: usize, shorten: Shorten) -> Self {
        if self.width() <= room {
            return self;
        }
        let kept = room.saturating_sub(1);
        let room_at_start = match shorten {
            Shorten::Middle => kept / 3,
            Shorten::End => kept,
        };
        let start = count_within(self.0.iter(), room_at_start);
        let end = self.0.len() - count_within(self.0[start..].iter().rev(), kept - room_at_start);
        let is_match = self.0[start..end].iter().any(|character| character.is_match);
        self.0.splice(start..end, [Character { value: ELLIPSIS, is_match }]);
        self
    }

    pub fn styled(&self, style: &Style) -> String {
        let highlight = style.clone().yellow().bold().underlined();
        let mut styled = String::new();
        for run in self.0.chunk_by(|a, b| a.is_match == b.is_match) {
            let text: String = run.iter().map(|character| character.value).collect();
            let style = if run[0].is_match { &highlight } else { style };
            styled += &style.apply_to(text).for_stderr().to_string();
        }
        styled
    }
}

/// How many of the characters fit into `room` columns.
fn count_within<'a>(characters: impl Iterator<Item = &'a Character>, room: usize) -> usize {
    let mut used = 0;
    let fitting = characters.take_while(|character| {
        used += character.width();
        used <= room
    });
    fitting.count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_is_shortened_to_its_width_and_keeps_its_matches() {
        let cases: [(&str, &[u32], _, _, &str); 5] = [
            ("arn:aws:eks:cluster/shop", &[], 13, Shorten::Middle, "arn:…ter/shop"),
            ("arn:aws:eks:cluster/shop", &[8, 20], 13, Shorten::Middle, "arn:[…]ter/[s]hop"),
            ("生产环境集群", &[5], 8, Shorten::Middle, "生…集[群]"),
            ("abcdef", &[], 4, Shorten::End, "abc…"),
            ("a\x1bc", &[2], 3, Shorten::End, "a_[c]"),
        ];
        for (text, matches, room, shorten, expected) in cases {
            let cell = Cell::new(text, matches).shortened(room, shorten);
            let show = |c: &Character| match c.is_match {
                true => format!("[{}]", c.value),
                false => c.value.to_string(),
            };
            assert_eq!(cell.0.iter().map(show).collect::<String>(), expected);
        }
    }
}
