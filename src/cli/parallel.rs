//! Doing the same for many items side by side.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use indicatif::{ProgressBar, ProgressStyle};

use super::ui;

/// Stays below the 256 open files that macOS allows a process.
const MAX_PROBES: usize = 128;

/// The results in the order of the items, which is also the order that they are started in.
pub fn map<T: Sync, R: Send + Sync>(
    items: &[T],
    workers: usize,
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    let results: Vec<_> = items.iter().map(|_| OnceLock::new()).collect();
    let next = AtomicUsize::new(0);
    let take_turns = || {
        let places = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        for at in places.take_while(|at| *at < items.len()) {
            results[at].get_or_init(|| work(&items[at]));
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..workers.min(items.len()) {
            // With fewer threads it only takes longer.
            let _ = std::thread::Builder::new().spawn_scoped(scope, take_turns);
        }
        take_turns();
    });
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}

/// As [`map`], for waiting on servers. The progress bar gives way to plugins, which may ask things.
pub fn probe_all<T: Sync, R: Send + Sync>(
    items: &[T],
    runs_plugins: bool,
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    let bar = if runs_plugins || ui::is_silent() {
        ProgressBar::hidden()
    } else {
        ProgressBar::new(items.len() as u64)
    };
    if let Ok(style) = ProgressStyle::with_template("Asking servers {bar:30} {pos}/{len}") {
        bar.set_style(style);
    }
    bar.tick();
    let results = map(items, MAX_PROBES, |item| {
        let result = work(item);
        bar.inc(1);
        result
    });
    bar.finish_and_clear();
    results
}
