//! A mark that the copies may be behind the store. It is there while kbs works on them, so that
//! the next command finds it if that work was cut off.

use crate::store::{Lock, Result, Store};
use crate::system::files;

pub fn is_marked(store: &Store) -> bool {
    store.root().unfinished_mark().exists()
}

pub fn unmark(store: &Store) -> Result<()> {
    Ok(store.root().unfinished_mark().remove()?)
}

/// The result of updating the copies, after the store's change was committed.
pub type CopyUpdateResult = Result<()>;

pub struct Job<'a> {
    store: &'a Store,
    /// False if an earlier job left the mark, which must then stay.
    owns_mark: bool,
}

impl<'a> Job<'a> {
    pub fn begin(lock: &Lock<'a>) -> Result<Self> {
        let store = lock.store;
        let owns_mark = !files::exists(&store.root().unfinished_mark())?;
        files::open(&store.root().unfinished_mark())?;
        Ok(Self { store, owns_mark })
    }

    /// Fails only if the commit failed, because the exit status must say whether the store changed.
    pub fn end(self, work: Result<CopyUpdateResult>) -> Result<()> {
        if let Ok(Err(error)) = &work {
            let next = "the next kbs command brings the working copies up to date";
            self.store.warn(format!("{error}; {next}"));
        } else if self.owns_mark {
            // A mark that stays only makes the next command check the copies again.
            let _ = unmark(self.store);
        }
        work.map(drop)
    }
}
