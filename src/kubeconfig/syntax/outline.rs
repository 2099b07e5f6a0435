//! Finds the top-level keys and their list items in YAML text, by the first byte of each line.
//!
//! It knows only the layout that kubectl and kbs write, in which a list's dashes are not indented.

use std::ops::Range;

pub struct Outline<'a> {
    text: &'a [u8],
    blocks: Vec<Block>,
}

/// A top-level key with its value.
struct Block {
    range: Range<usize>,
    items: Vec<Range<usize>>,
}

impl<'a> Outline<'a> {
    /// `None` if the text has another layout.
    pub fn of(text: &'a [u8]) -> Option<Self> {
        let mut blocks: Vec<Block> = Vec::new();
        let mut start = 0;
        for end in memchr::memchr_iter(b'\n', text).map(|at| at + 1) {
            match &text[start..end] {
                [.., b'\r', b'\n'] => return None,
                [b'a'..=b'z', ..] => blocks.push(Block { range: start..end, items: Vec::new() }),
                [b'-', b' ', ..] => blocks.last_mut()?.items.push(start..end),
                [b' ' | b'#' | b'\n', ..] => {}
                _ => return None,
            }
            if let Some(block) = blocks.last_mut() {
                block.range.end = end;
                if let Some(item) = block.items.last_mut() {
                    item.end = end;
                }
            }
            start = end;
        }
        (start == text.len()).then_some(Self { text, blocks })
    }

    /// The lines of a top-level key and its value.
    pub fn block(&self, key: &str) -> Option<Range<usize>> {
        self.find(key).map(|block| block.range.clone())
    }

    /// The lines of the item under `key` whose first or last field is `line`.
    pub fn item(&self, key: &str, line: &str) -> Option<Range<usize>> {
        let first = format!("- {line}");
        let last = format!("\n  {line}");
        let has_line = |item: &&Range<usize>| {
            let item = &self.text[(*item).clone()];
            item.starts_with(first.as_bytes()) || item.ends_with(last.as_bytes())
        };
        self.find(key)?.items.iter().find(has_line).cloned()
    }

    fn find(&self, key: &str) -> Option<&Block> {
        let start = format!("{key}:");
        self.blocks
            .iter()
            .find(|block| self.text[block.range.start..].starts_with(start.as_bytes()))
    }
}
