//! Which rows a query matches, and in what order.

use std::cmp::Reverse;

use nucleo_matcher::pattern::{Atom, AtomKind, CaseMatching, Normalization};
use nucleo_matcher::{Config, Matcher, Utf32Str};

use super::Row;

/// Each word must match the name fuzzily, or be part of another column. An exact name comes first,
/// and equally good rows keep their order.
pub fn matching(rows: &[Row], query: &str) -> Vec<usize> {
    if query.is_empty() {
        return (0..rows.len()).collect();
    }
    let words: Vec<_> = query.split_whitespace().map(Word::new).collect();
    let mut scorer = Scorer { matcher: Matcher::new(Config::DEFAULT), buffer: Vec::new() };
    let mut ranked = Vec::new();
    for (at, row) in rows.iter().enumerate() {
        let Some((name, others)) = row.cells.split_first() else { continue };
        let scores = words.iter().map(|word| scorer.of_word(word, name, others));
        if let Some(score) = scores.sum() {
            ranked.push((Reverse(Rank { is_exact: name == query, score }), at));
        }
    }
    ranked.sort_unstable();
    ranked.into_iter().map(|(_, at)| at).collect()
}

/// Finds the characters that a query matched, for the rows on the screen.
pub struct Highlighter {
    words: Vec<Word>,
    matcher: Matcher,
}

impl Highlighter {
    /// `None` for an empty query, since a matcher allocates memory that the first frame can spare.
    pub fn new(query: &str) -> Option<Self> {
        let words: Vec<_> = query.split_whitespace().map(Word::new).collect();
        (!words.is_empty()).then(|| Self { words, matcher: Matcher::new(Config::DEFAULT) })
    }

    /// Returns, for each cell, the positions of the characters that made the row match.
    pub fn positions(&mut self, cells: &[String]) -> Vec<Vec<u32>> {
        let mut positions = vec![Vec::new(); cells.len()];
        for word in &self.words {
            for (column, cell) in cells.iter().enumerate() {
                let atom = if column == 0 { &word.fuzzy } else { &word.literal };
                let chars: Vec<_> = cell.chars().collect();
                let text = match cell.is_ascii() {
                    true => Utf32Str::Ascii(cell.as_bytes()),
                    false => Utf32Str::Unicode(&chars),
                };
                if atom.indices(text, &mut self.matcher, &mut positions[column]).is_some() {
                    break;
                }
            }
        }
        positions
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    is_exact: bool,
    score: u32,
}

struct Word {
    fuzzy: Atom,
    literal: Atom,
}

impl Word {
    fn new(text: &str) -> Self {
        let has_escapes = false;
        let atom =
            |kind| Atom::new(text, CaseMatching::Ignore, Normalization::Smart, kind, has_escapes);
        Self { fuzzy: atom(AtomKind::Fuzzy), literal: atom(AtomKind::Substring) }
    }
}

struct Scorer {
    matcher: Matcher,
    buffer: Vec<char>,
}

impl Scorer {
    /// A match outside the name counts, but adds nothing.
    fn of_word(&mut self, word: &Word, name: &str, others: &[String]) -> Option<u32> {
        if let Some(score) = self.of_cell(&word.fuzzy, name) {
            return Some(score.into());
        }
        others.iter().any(|cell| self.of_cell(&word.literal, cell).is_some()).then_some(0)
    }

    fn of_cell(&mut self, atom: &Atom, cell: &str) -> Option<u16> {
        atom.score(Utf32Str::new(cell, &mut self.buffer), &mut self.matcher)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_rank_above_other_columns_and_an_exact_name_above_all() {
        let rows = [["a", "env=prod"], ["prod-2", ""], ["prod", ""], ["b", "p-r-o-d"]];
        let rows = rows.map(|cells| Row::new(cells.map(Into::into).into()));
        assert_eq!(matching(&rows, ""), [0, 1, 2, 3]);
        assert_eq!(matching(&rows, "prod"), [2, 1, 0]);
        assert_eq!(matching(&rows, "PD 2"), [1]);
    }

    #[test]
    fn each_word_is_highlighted_in_the_first_cell_that_it_matches() {
        let cells = ["é-staging", "web", "stg.web.example"].map(String::from);
        let positions = Highlighter::new("sti web").unwrap().positions(&cells);
        assert_eq!(positions, [vec![2, 3, 6], vec![0, 1, 2], vec![]]);
    }
}
