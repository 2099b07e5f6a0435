//! A progress bar for work that waits for servers or other programs.

use indicatif::{ProgressBar, ProgressStyle};

use crate::system::parallel;
use crate::text::printable;
use crate::ui;

/// Shown on a terminal until it is dropped. Threads can share it.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn start(title: &str, steps: usize) -> Self {
        if ui::is_silent() {
            return Self::hidden();
        }
        let bar = ProgressBar::new(steps as u64);
        if let Ok(style) = ProgressStyle::with_template("{prefix} {bar:30} {pos}/{len}") {
            bar.set_style(style);
        }
        bar.set_prefix(printable(title).into_owned());
        Self(bar)
    }

    /// For work whose programs may ask things on the terminal.
    pub fn hidden() -> Self {
        Self(ProgressBar::hidden())
    }

    /// As [`parallel::map`], with a step for each item.
    pub fn map<T: Sync, R: Send + Sync>(
        &self,
        items: &[T],
        workers: usize,
        work: impl Fn(&T) -> R + Sync,
    ) -> Vec<R> {
        parallel::map(items, workers, |item| {
            let result = work(item);
            self.step();
            result
        })
    }

    pub fn step(&self) {
        self.0.inc(1);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

/// A progress bar for layers that cannot import `ui`. Each call of the result is one step.
pub fn meter(title: &str, steps: usize) -> Box<dyn Fn() + Sync> {
    let progress = Progress::start(title, steps);
    progress.0.tick();
    Box::new(move || progress.step())
}
