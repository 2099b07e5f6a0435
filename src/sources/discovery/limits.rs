//! The limits on calls of providers' programs, and their progress bar.

use std::time::Duration;

use crate::system::parallel;

/// Starts a bar with a title and a number of steps, and returns a function that advances it.
pub type ProgressBar = fn(&str, usize) -> Box<dyn Fn() + Sync>;

pub struct CallLimits {
    /// The time that each call may take.
    pub limit: Duration,
    pub workers: usize,
    progress_bar: ProgressBar,
}

impl CallLimits {
    pub fn new(progress_bar: ProgressBar) -> Self {
        Self { limit: Duration::from_secs(60), workers: 8, progress_bar }
    }

    /// The results, in the order of the items.
    pub(super) fn map<T: Sync, R: Send + Sync>(
        &self,
        title: &str,
        items: &[T],
        work: impl Fn(&T) -> R + Sync,
    ) -> Vec<R> {
        if items.is_empty() {
            return Vec::new();
        }
        let step = (self.progress_bar)(title, items.len());
        parallel::map(items, self.workers, |item| {
            let result = work(item);
            step();
            result
        })
    }
}
