//! How many calls run side by side, for how long, and who is told of their progress.

use std::time::Duration;

use crate::system::parallel;

/// Starts a bar with a title and so many steps. What it returns takes one step.
pub type ProgressBar = fn(&str, usize) -> Box<dyn Fn() + Sync>;

pub struct CallLimits {
    /// For each call.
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
