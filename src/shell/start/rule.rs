//! Where a new shell starts. The test below checks the table in `docs/reference/shell.md`.

use std::path::PathBuf;

/// What a value of `KUBECONFIG` stands for.
#[derive(Clone, PartialEq)]
pub enum Found {
    Unset,
    /// The value that every terminal of this user gets.
    Usual(String),
    /// Any other file, or list of files.
    File(String),
    /// A shell's working copy.
    Copy(PathBuf),
    GoneCopy(PathBuf),
}

#[derive(Clone, Copy, PartialEq)]
pub enum History {
    /// No shell with kbs, and no `kbs exec`, came before it.
    Fresh,
    /// A shell with kbs or a `kbs exec` came before it: as its parent, or in this process before an
    /// `exec`.
    Descended,
    /// It is reading its rc file again.
    Rereading,
}

pub struct Facts {
    pub history: History,
    /// What the shell had before its start-up files ran.
    pub handed: Found,
    pub now: Found,
    pub has_direnv_run: bool,
}

#[derive(Clone, PartialEq)]
pub enum Start {
    /// On the default entry, or else the last choice.
    Restore,
    /// On this `KUBECONFIG`, which is empty if unset.
    File(String),
    /// On this copy if it is the shell's own, and else on a duplicate of it.
    Copy(PathBuf),
    /// On a new copy of the entry that this removed copy held, unless that would allow more.
    Renew(PathBuf),
}

pub fn decide(Facts { history, handed, now, has_direnv_run }: Facts) -> Start {
    match (history, &handed, &now) {
        // A start-up file never exports a working copy, so such a value was inherited.
        (_, _, Found::Copy(_) | Found::GoneCopy(_)) => follow(now),
        (History::Rereading, _, Found::Usual(_)) => follow(handed),
        (History::Rereading, _, _) => follow(now),
        (_, _, Found::File(_)) if has_direnv_run => follow(now),
        (History::Fresh, Found::Unset | Found::Usual(_), _) => Start::Restore,
        (_, Found::Unset | Found::Usual(_), _) => follow(now),
        (_, Found::File(given), Found::File(list)) if is_first_of(given, list) => follow(now),
        _ => follow(handed),
    }
}

/// Where a shell goes that is meant to use this value.
pub fn follow(found: Found) -> Start {
    match found {
        Found::Unset => Start::File(String::new()),
        Found::Usual(path) | Found::File(path) => Start::File(path),
        Found::Copy(copy) => Start::Copy(copy),
        Found::GoneCopy(copy) => Start::Renew(copy),
    }
}

/// kubectl takes its current context from the first file of a list.
fn is_first_of(given: &str, list: &str) -> bool {
    list.strip_prefix(given).is_some_and(|rest| rest.starts_with(':'))
}

#[cfg(test)]
mod tests {
    use super::History::*;
    use super::*;

    const LAST_CHOICE: &str = "the default entry, or else the last choice";
    const NEW: &str = "A new terminal";
    const NESTED: &str = "A shell started from another";
    const REREAD: &str = "A shell that reads its rc file again";
    const GIVEN: &str = "A shell that is given a file";

    fn found(word: &str) -> Found {
        match word {
            "" => Found::Unset,
            "usual" => Found::Usual(word.into()),
            "copy" => Found::Copy(word.into()),
            "gone" => Found::GoneCopy(word.into()),
            _ => Found::File(word.into()),
        }
    }

    fn describe(start: Start) -> String {
        match start {
            Start::Restore => LAST_CHOICE.into(),
            Start::File(path) => path,
            Start::Copy(_) => "copy".into(),
            Start::Renew(_) => "a new copy".into(),
        }
    }

    /// The row of the manual, the history, what it was handed, what it has now, and where it starts.
    const TABLE: &[(&str, History, &str, &str, &str)] = &[
        (NEW, Fresh, "", "", LAST_CHOICE),
        (NEW, Fresh, "", "usual", LAST_CHOICE),
        (NEW, Fresh, "", "computed", LAST_CHOICE),
        (NEW, Fresh, "usual", "usual", LAST_CHOICE),
        (NESTED, Descended, "copy", "copy", "copy"),
        (NESTED, Descended, "copy", "usual", "copy"),
        (NESTED, Descended, "copy", "copy:more", "copy"),
        (NESTED, Descended, "usual", "usual", "usual"),
        (NESTED, Descended, "", "", ""),
        (NESTED, Fresh, "copy", "copy", "copy"),
        (NESTED, Descended, "copy", "computed", "copy"),
        (NESTED, Descended, "copy", "", "copy"),
        (NESTED, Descended, "gone", "gone", "a new copy"),
        (NESTED, Fresh, "gone", "usual", "a new copy"),
        ("A tmux pane", Descended, "copy", "usual", "copy"),
        (REREAD, Rereading, "copy", "usual", "copy"),
        (REREAD, Rereading, "given", "usual", "given"),
        (REREAD, Rereading, "copy", "typed", "typed"),
        (GIVEN, Fresh, "", "direnv's", "direnv's"),
        (GIVEN, Descended, "copy", "direnv's", "direnv's"),
        (GIVEN, Fresh, "given", "given", "given"),
        (GIVEN, Fresh, "given", "usual", "given"),
        (GIVEN, Fresh, "given", "given:more", "given:more"),
        (GIVEN, Fresh, "given", "more:given", "given"),
        (GIVEN, Descended, "given", "given", "given"),
    ];

    #[test]
    fn a_shell_starts_where_the_manual_says() {
        for &(row, history, handed, now, expected) in TABLE {
            let has_direnv_run = now == "direnv's";
            let facts = Facts { history, handed: found(handed), now: found(now), has_direnv_run };
            assert_eq!(describe(decide(facts)), expected, "{row}: from {handed:?} to {now:?}");
        }
    }

    #[test]
    fn every_row_of_the_manual_has_a_case() {
        let manual = include_str!("../../../docs/reference/shell.md");
        let (_, section) = manual.split_once("| The shell | Starts on |\n| --- | --- |\n").unwrap();
        let rows: Vec<_> = section.lines().map_while(|line| line.strip_prefix("| ")).collect();
        let mut cases: Vec<_> = TABLE.iter().map(|case| case.0).collect();
        cases.dedup();
        assert_eq!(rows.len(), cases.len());
        for (row, case) in rows.iter().zip(cases) {
            assert!(row.starts_with(case), "{row}");
        }
    }
}
