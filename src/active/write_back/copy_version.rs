//! The version of an entry that a working copy holds, which may be older than the stored one.

use crate::active::record::Tracked;
use crate::store::{Entry, Origin, Result, Store};

/// `stored` is the entry as it is now. The result has its labels, source and login or, if it was
/// removed, the journal's.
pub fn of(store: &Store, known: &Tracked, stored: Option<Entry>) -> Result<Entry> {
    let credential = known.context.credential();
    let is_same =
        |entry: &Entry| entry.holds(&credential) && entry.context.same_cluster(&known.context);
    let past = match &stored {
        Some(entry) if is_same(entry) => None,
        _ => store.last_version(&known.reference())?,
    };
    let holder = stored.iter().chain(&past).find(|entry| entry.holds(&credential));
    let refreshed = holder.and_then(|entry| entry.refreshed.clone());
    let mut entry = stored.or(past).unwrap_or_else(|| {
        let entry = Entry::new(known.context.clone(), Origin::WorkingCopy.into());
        Entry { id: known.id.clone(), ..entry }
    });
    entry.refreshed = refreshed;
    entry.context.cluster.body = known.context.cluster.body.clone();
    entry.context.set_user_body(known.context.user_body());
    Ok(entry)
}
