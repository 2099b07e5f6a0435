//! A parallel map with a fixed number of threads, for work that mostly waits.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Starts the items in order, and returns their results in the same order.
pub fn map<T: Sync, R: Send + Sync>(
    items: &[T],
    workers: usize,
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    let results: Vec<_> = items.iter().map(|_| OnceLock::new()).collect();
    let next = AtomicUsize::new(0);
    let work_on_next = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        for at in indices.take_while(|at| *at < items.len()) {
            results[at].get_or_init(|| work(&items[at]));
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..workers.min(items.len()) {
            // If a thread cannot start, the others do its share.
            let _ = std::thread::Builder::new().spawn_scoped(scope, work_on_next);
        }
        work_on_next();
    });
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}
