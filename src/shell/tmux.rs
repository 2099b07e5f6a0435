//! Finding the pane that a new tmux pane was split from.
//!
//! tmux gives a pane the variables of its server, and does not record where a split came from. So
//! each shell notes its pane in its folder, and the source of a split is worked out from the layout.

use std::process::{Command, Stdio};
use std::time::Duration;

use crate::system::{child, environment};

const FORMAT: &str = "#{pane_id} #{pane_pid} #{pane_active} #{pane_last} \
    #{pane_left} #{pane_top} #{pane_width} #{pane_height}";
const TIME_LIMIT: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq)]
struct Span {
    start: u32,
    length: u32,
}

struct Pane {
    id: String,
    pid: i32,
    is_active: bool,
    was_active: bool,
    columns: Span,
    rows: Span,
}

/// Tells this process's pane from every other, on any server.
pub fn own_pane() -> Option<String> {
    key_of(&environment::text("TMUX_PANE")?)
}

fn key_of(pane: &str) -> Option<String> {
    // `TMUX` is the socket, the server's process ID and a session.
    let variable = environment::text("TMUX")?;
    Some(format!("{} {pane}", variable.rsplit_once(',')?.0))
}

/// The pane that this one was split from, if the shell with this ID is the pane's first program.
pub fn source_pane(shell: i32) -> Option<String> {
    let own = environment::text("TMUX_PANE")?;
    let mut tmux = Command::new("tmux");
    tmux.args(["list-panes", "-t", &own, "-F", FORMAT]).stderr(Stdio::null());
    let output = child::capture(&mut tmux, Some(TIME_LIMIT)).ok()?;
    let panes: Vec<_> =
        String::from_utf8_lossy(&output.stdout).lines().filter_map(Pane::parse).collect();
    let new = panes.iter().find(|pane| pane.id == own && pane.pid == shell)?;
    key_of(&source_among(new, &panes)?.id)
}

/// A split leaves two panes that share a whole side. Of several such neighbours, the source is the
/// one that was active, or else the one above or to the left.
fn source_among<'a>(new: &Pane, panes: &'a [Pane]) -> Option<&'a Pane> {
    let others = || panes.iter().filter(|pane| pane.id != new.id);
    let active = others().find(|pane| if new.is_active { pane.was_active } else { pane.is_active });
    let neighbours = || others().filter(|pane| pane.shares_a_side_with(new));
    let first = neighbours().min_by_key(|pane| (pane.rows.start, pane.columns.start));
    active.filter(|pane| pane.shares_a_side_with(new)).or(first).or(active)
}

impl Pane {
    fn parse(line: &str) -> Option<Self> {
        let words: Vec<_> = line.split(' ').collect();
        let [id, pid, active, last, left, top, width, height] = words[..] else { return None };
        Some(Self {
            id: id.into(),
            pid: pid.parse().ok()?,
            is_active: active == "1",
            was_active: last == "1",
            columns: Span { start: left.parse().ok()?, length: width.parse().ok()? },
            rows: Span { start: top.parse().ok()?, length: height.parse().ok()? },
        })
    }

    fn shares_a_side_with(&self, other: &Self) -> bool {
        // One cell between them holds the border.
        let touch = |a: Span, b: Span| {
            a.start + a.length + 1 == b.start || b.start + b.length + 1 == a.start
        };
        self.rows == other.rows && touch(self.columns, other.columns)
            || self.columns == other.columns && touch(self.rows, other.rows)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_source_of_a_split_is_found_in_the_layout() {
        // The new pane is the last of each case.
        let cases = [
            ("%0 1 1 0 0 0 80 24", None),
            ("%0 1 0 1 0 0 40 24,%1 2 1 0 41 0 39 24", Some("%0")),
            // Split with -d.
            ("%0 1 1 0 0 0 40 24,%1 2 0 0 41 0 39 24", Some("%0")),
            // Split with -b, so that the new pane lies between two.
            ("%0 1 0 0 0 0 40 24,%1 2 0 1 61 0 19 24,%2 3 1 0 41 0 19 24", Some("%1")),
            // Split with -t while another pane was active.
            ("%0 1 0 1 0 0 40 24,%1 2 0 0 41 0 39 12,%2 3 1 0 41 13 39 11", Some("%1")),
            // Split with -f, across the whole window.
            ("%0 1 0 0 0 0 40 12,%1 2 0 1 41 0 39 12,%2 3 1 0 0 13 80 11", Some("%1")),
        ];
        for (layout, expected) in cases {
            let panes: Vec<_> = layout.split(',').map(|line| Pane::parse(line).unwrap()).collect();
            let source = source_among(panes.last().unwrap(), &panes);
            assert_eq!(source.map(|pane| &*pane.id), expected, "{layout}");
        }
    }
}
