//! A proxy ends with the last process that may use one of its copies, or at its deadline.

use std::thread::sleep;
use std::time::{Duration, SystemTime};

use super::handle;
use crate::active::WorkingCopy;
use crate::digest;
use crate::root::Root;
use crate::system::files;

const POLL_INTERVAL: Duration = Duration::from_millis(500);
/// One search can miss a shell that is just making its own duplicate of a copy.
const BEFORE_SECOND_SEARCH: Duration = Duration::from_millis(100);
/// A lock file that is younger than this may be about to be locked.
const MIN_DEAD_LOCK_AGE: Duration = Duration::from_secs(60);

/// Returns once the proxy may end.
pub(super) fn wait_until_unneeded(root: &Root, handle: &str, deadline: Option<SystemTime>) {
    remove_dead_locks(root);
    let search = || copies_behind(root, handle).find(WorkingCopy::is_needed);
    let search_again = || {
        sleep(BEFORE_SECOND_SEARCH);
        search()
    };
    // The wall clock goes on while a laptop sleeps, and a timer does not.
    let time_left =
        || deadline.map_or(Ok(POLL_INTERVAL), |end| end.duration_since(SystemTime::now()));
    while time_left().is_ok()
        && let Some(copy) = search().or_else(search_again)
    {
        while let Ok(left) = time_left()
            && copy.is_needed()
            && leads_to(&copy, handle)
        {
            sleep(left.min(POLL_INTERVAL));
        }
    }
    let _ = root.proxies().child(handle).remove();
}

/// The copies of all shells that lead to this proxy.
pub(super) fn copies_behind(root: &Root, handle: &str) -> impl Iterator<Item = WorkingCopy> {
    let copies = WorkingCopy::all(root).unwrap_or_default().into_iter();
    copies.filter(move |copy| copy.header.is_proxied && leads_to(copy, handle))
}

/// The processes that own those copies: shells, or a `kbs exec`.
pub(super) fn owners(root: &Root, handle: &str) -> Vec<i32> {
    copies_behind(root, handle).filter_map(|copy| copy.living_owner()).collect()
}

fn leads_to(copy: &WorkingCopy, handle: &str) -> bool {
    // A record that cannot be read just now may still name this proxy.
    copy.lines().map_or(true, |lines| lines.iter().any(|line| line.yaml.contains(handle)))
}

/// Removes the lock files of proxies that were killed.
fn remove_dead_locks(root: &Root) {
    for file in root.proxies().files(digest::is_id).unwrap_or_default() {
        let age = files::modified(&file).and_then(|time| time.elapsed().ok());
        if age.is_some_and(|age| age > MIN_DEAD_LOCK_AGE) && !handle::is_held(&file) {
            let _ = file.remove();
        }
    }
}
