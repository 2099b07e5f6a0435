//! Asking many servers without causing the failures that are then reported.

use std::time::Duration;

use crate::system::child;
use crate::ui::progress::Progress;

const MOST_AT_ONCE: usize = 128;
/// A second try has this fraction of the first one's width.
const RETRY_DIVISOR: usize = 8;
const PAUSE: Duration = Duration::from_secs(1);
/// The resolver's sockets, or one for each of a few addresses.
const FILES_EACH: usize = 4;
/// For the runtime, a plugin's pipes, and sockets that are still closing.
const FILES_SPARE: usize = 10;

pub struct Throttle {
    width: usize,
    bar: Bar,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Bar {
    Shown,
    /// Plugins may ask things on the terminal.
    Hidden,
}

impl Throttle {
    pub fn new(bar: Bar) -> Self {
        let room = child::raise_file_limit().saturating_sub(FILES_SPARE) / FILES_EACH;
        Self { width: room.clamp(1, MOST_AT_ONCE), bar }
    }

    pub fn run<T: Sync, R: Send + Sync>(
        &self,
        items: &[T],
        ask: impl Fn(&T) -> R + Sync,
    ) -> Vec<R> {
        self.progress("Asking servers", items.len()).map(items, self.width, ask)
    }

    /// Runs the work with fewer requests at a time.
    pub fn run_narrowly<T: Sync, R: Send + Sync>(
        &self,
        items: &[T],
        ask: impl Fn(&T) -> R + Sync,
    ) -> Vec<R> {
        self.progress("Asking again", items.len()).map(items, self.narrow_width(), ask)
    }

    /// Waits, and then runs the work with fewer requests at a time.
    pub fn run_after_pause<T: Sync, R: Send + Sync>(
        &self,
        items: &[T],
        ask: impl Fn(&T) -> R + Sync,
    ) -> Vec<R> {
        if !items.is_empty() {
            std::thread::sleep(PAUSE);
        }
        self.run_narrowly(items, ask)
    }

    /// Retries the failures that kbs's own load may have caused. It stops when a whole batch fails
    /// again, since the load was then not the cause.
    pub fn retry_suspects<R: Send + Sync>(
        &self,
        results: &mut [R],
        is_suspect: impl Fn(usize, &R) -> bool,
        ask: impl Fn(&usize) -> R + Sync,
    ) {
        let suspects: Vec<_> =
            (0..results.len()).filter(|&at| is_suspect(at, &results[at])).collect();
        if suspects.is_empty() || results.len() == 1 {
            return;
        }
        std::thread::sleep(PAUSE);
        let progress = self.progress("Asking again", suspects.len());
        for batch in suspects.chunks(MOST_AT_ONCE / RETRY_DIVISOR) {
            for (&at, result) in batch.iter().zip(progress.map(batch, self.narrow_width(), &ask)) {
                results[at] = result;
            }
            if batch.iter().all(|&at| is_suspect(at, &results[at])) {
                break;
            }
        }
    }

    fn narrow_width(&self) -> usize {
        self.width.div_ceil(RETRY_DIVISOR)
    }

    fn progress(&self, title: &str, steps: usize) -> Progress {
        if self.bar == Bar::Shown && steps > 0 {
            Progress::start(title, steps)
        } else {
            Progress::hidden()
        }
    }
}
