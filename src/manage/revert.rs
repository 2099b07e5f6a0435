//! `undo` and `restore`: choosing the operation, and asking before newer changes are overwritten.

use anyhow::Result;

use crate::failure::fail;
use crate::store::{Kind, Operation, RevertSummary, Store};
use crate::{active, ui};

#[derive(Clone, Copy, PartialEq)]
pub enum Request {
    Undo,
    /// From the operation with this number.
    Restore(u64),
}

/// What to do if newer entries would be overwritten.
#[derive(Clone, Copy, PartialEq)]
pub enum OnConflict {
    Ask,
    Overwrite,
}

pub struct Reverted {
    /// The operation's description.
    pub what: String,
    pub reversal: RevertSummary,
    /// The latest credential refresh that is newer than the undone operation. It stays in force.
    pub passed_over: Option<Operation>,
}

pub fn revert(store: &Store, request: Request, conflicts: OnConflict) -> Result<Reverted> {
    let mut agreed = None;
    loop {
        let lock = active::change(store)?;
        let journal = store.operations()?;
        let mut transaction = lock.begin()?;
        let at = request.index_in(&journal)?;
        let what = journal[at].description.clone();
        let reversal = match request {
            Request::Undo => transaction.undo(&journal, at)?,
            Request::Restore(_) => transaction.restore(&journal, at)?,
        };
        let needs_consent = conflicts == OnConflict::Ask && !reversal.conflicts.is_empty();
        if needs_consent && agreed.as_ref() != Some(&reversal) {
            // The lock is released while kbs waits for the answer, so the plan is made again after it.
            drop(transaction);
            drop(lock);
            confirm(&what, &reversal)?;
            agreed = Some(reversal);
            continue;
        }
        if request != Request::Undo {
            active::commit(transaction, Kind::Change, &format!("restore from: {what}"))?;
            return Ok(Reverted { what, reversal, passed_over: None });
        }
        active::commit(transaction, Kind::Undo(journal[at].number), &format!("undo: {what}"))?;
        let passed_over = journal.into_iter().take(at).find(|later| later.kind == Kind::Refresh);
        return Ok(Reverted { what, reversal, passed_over });
    }
}

fn confirm(what: &str, reversal: &RevertSummary) -> Result<()> {
    let names = reversal.conflicts.join(", ");
    let statement = format!("taking back \"{what}\" overwrites newer changes to {names}");
    ui::confirm(&statement, "Go on?", "--yes or --force")
}

impl Request {
    fn index_in(self, journal: &[Operation]) -> Result<usize> {
        let Self::Restore(number) = self else {
            let hint = "`kbs restore --list` shows what the journal holds";
            let next = Operation::next_to_undo(journal);
            return next.ok_or_else(|| fail("there is nothing to undo", hint));
        };
        match journal.iter().position(|operation| operation.number == number) {
            Some(at) if journal[at].holds_entries() => Ok(at),
            Some(_) => Err(fail(
                format!("operation {number} only added entries, so it replaced nothing"),
                "`kbs undo` or `kbs remove` takes them out",
            )),
            None => Err(fail(
                format!("the journal has no operation {number}"),
                "`kbs restore --list` shows the numbers",
            )),
        }
    }
}
