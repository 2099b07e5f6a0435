//! What write-back did, for the journal and for the user.

use std::collections::{BTreeMap, BTreeSet};

use crate::store::Kind;
use crate::store::merge::Side;
use crate::text;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Finding {
    Imported,
    Updated,
    Recreated,
    /// kcp has pointed its context at another workspace.
    NextWorkspace,
    Renamed,
    Edited,
    Renewed,
    /// A renewal that only the journal could take.
    Shelved,
    Conflict,
    Overwritten,
    NamespaceKept,
    Deleted,
}

/// The names of the entries, by what happened to them.
#[derive(Default)]
pub struct Findings {
    entries: BTreeMap<Finding, BTreeSet<String>>,
    /// A notice for each conflict.
    conflicts: Vec<String>,
}

impl Findings {
    pub fn note(&mut self, finding: Finding, entry: &str) {
        self.entries.entry(finding).or_default().insert(entry.into());
    }

    pub fn note_conflict(&mut self, entry: &str, fields: String, winner: Side) {
        self.note(Finding::Conflict, entry);
        let winner = if winner == Side::Stored { "store's" } else { "working copy's" };
        self.conflicts.push(format!(
            "{fields} of '{entry}' changed both in the store and in a working copy; the entry has \
             the {winner} version, and `kbs restore` has the other"
        ));
    }

    /// `undo` passes over an operation that brought only credentials.
    pub fn kind(&self) -> Kind {
        let can_be_undone = self.entries.keys().any(|finding| *finding <= Finding::Edited);
        if can_be_undone { Kind::Automatic } else { Kind::Refresh }
    }

    pub fn description(&self) -> String {
        let describe = |(finding, names): (&Finding, _)| {
            let what = match finding {
                Finding::Imported | Finding::Updated => "import",
                Finding::Recreated | Finding::NextWorkspace => "new server of",
                Finding::Renamed => "new name of",
                Finding::Edited => "new settings of",
                Finding::Renewed | Finding::Shelved => "new credential of",
                Finding::Conflict => "another version of",
                Finding::Overwritten | Finding::NamespaceKept | Finding::Deleted => return None,
            };
            Some(format!("{what} {}", text::some_of(names)))
        };
        let parts: Vec<_> = self.entries.iter().filter_map(describe).collect();
        format!("write-back: {}", parts.join("; "))
    }

    pub fn notices(&self) -> impl Iterator<Item = String> {
        let notices = self.entries.iter().filter_map(|(finding, names)| notice(*finding, names));
        notices.chain(self.conflicts.iter().cloned())
    }
}

fn notice(finding: Finding, names: &BTreeSet<String>) -> Option<String> {
    const UNDO: &str = "`kbs undo` takes that back";
    let them = text::some_of(names.iter().map(|name| format!("'{name}'")));
    Some(match finding {
        Finding::Imported => {
            format!("imported {them}, which another program added to a working copy")
        }
        Finding::Updated => {
            format!("updated {them}, which another program added to a working copy; {UNDO}")
        }
        Finding::Recreated => {
            format!("updated {them}: the cluster was made again on this machine; {UNDO}")
        }
        Finding::Renamed => format!("renamed {them}, as another program did; {UNDO}"),
        Finding::Edited => format!("{them} took new settings from a working copy; {UNDO}"),
        Finding::Renewed | Finding::NextWorkspace | Finding::Conflict => return None,
        Finding::Shelved => format!(
            "a working copy renewed the credential of an earlier version of {them}; \
             `kbs undo` and `kbs restore` bring it back with that version"
        ),
        Finding::NamespaceKept => format!(
            "another program wrote {them} anew without its namespace; kbs has put that back"
        ),
        Finding::Overwritten => format!(
            "a new context had overwritten the cluster or user of {them} in a working copy; \
             each has its own again"
        ),
        Finding::Deleted => format!(
            "another program deleted {them} from a working copy; the entry stays, and \
             `kbs remove` takes it out of the store"
        ),
    })
}
