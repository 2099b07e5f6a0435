//! A proxy ends with the last process that may use one of its copies, or at its deadline.

use std::path::Path;
use std::thread::sleep;
use std::time::{Duration, SystemTime};

use super::handle::{self, FOLDER};
use crate::active::WorkingCopy;
use crate::system::files;

const BETWEEN_LOOKS: Duration = Duration::from_millis(500);
/// A shell that is just taking its own twin of a copy can slip through one search.
const BEFORE_SECOND_SEARCH: Duration = Duration::from_millis(100);
/// A younger lock file may be one that is about to be locked.
const SETTLED: Duration = Duration::from_secs(60);

/// Returns once the proxy may end.
pub(super) fn wait_until_unneeded(root: &Path, handle: &str, deadline: Option<SystemTime>) {
    remove_dead_locks(root);
    let search = || copies_behind(root, handle).find(is_needed);
    let search_again = || {
        sleep(BEFORE_SECOND_SEARCH);
        search()
    };
    // The wall clock goes on while a laptop sleeps, and a timer does not.
    let time_left =
        || deadline.map_or(Ok(BETWEEN_LOOKS), |end| end.duration_since(SystemTime::now()));
    while time_left().is_ok()
        && let Some(copy) = search().or_else(search_again)
    {
        while let Ok(left) = time_left()
            && is_needed(&copy)
            && leads_to(&copy, handle)
        {
            sleep(left.min(BETWEEN_LOOKS));
        }
    }
    let _ = files::remove(&root.join(FOLDER).join(handle));
}

/// The copies of all shells that lead to this proxy.
pub(super) fn copies_behind(root: &Path, handle: &str) -> impl Iterator<Item = WorkingCopy> {
    let files = files::children(&root.join("active")).flat_map(|folder| files::children(&folder));
    let copies = files.filter_map(|path| WorkingCopy::at(&path));
    copies.filter(move |copy| copy.is_read_only() && leads_to(copy, handle))
}

/// The processes that own those copies: shells, or a `kbs exec`.
pub(super) fn owners(root: &Path, handle: &str) -> Vec<i32> {
    copies_behind(root, handle).filter_map(|copy| copy.living_owner()).collect()
}

fn leads_to(copy: &WorkingCopy, handle: &str) -> bool {
    // A file that cannot be read just now is no reason to cut its users off.
    copy.base().map_or(true, |base| base.contains(handle))
}

fn is_needed(copy: &WorkingCopy) -> bool {
    if copy.is_left() { copy.has_other_users() } else { copy.may_be_used() }
}

/// Removes the lock files of proxies that were killed.
fn remove_dead_locks(root: &Path) {
    for file in files::children(&root.join(FOLDER)) {
        let age = files::modified(&file).and_then(|time| time.elapsed().ok());
        if age.is_some_and(|age| age > SETTLED) && !handle::is_held(&file) {
            let _ = files::remove(&file);
        }
    }
}
