//! Letting time pass without sleeping. kbs and the wrappers keep their times in files, so a test
//! sets those.

use std::fs::File;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::{Home, eventually};

impl Home {
    /// Moves the end of a working copy's time limit into the past.
    #[track_caller]
    pub fn end_time_limit(&self, copy: &str) {
        let file = format!("{copy}.until");
        assert!(self.exists(&file), "{copy} has no time limit");
        let past = SystemTime::now() - Duration::from_secs(2);
        self.write(&file, format!("{}\n", past.duration_since(UNIX_EPOCH).unwrap().as_secs()));
        File::open(file).unwrap().set_modified(past).unwrap();
    }

    /// Waits until a file that is written next gets a later time than all files so far. A file
    /// system's clock moves in ticks of some milliseconds.
    pub fn wait_for_next_tick(&self) {
        let now = SystemTime::now();
        let file_time = || tempfile::tempfile().unwrap().metadata().unwrap().modified().unwrap();
        assert!(eventually(|| file_time() > now));
    }

    /// Waits until the real clock has passed a working copy's time limit, for a shell that has read
    /// the limit already.
    #[track_caller]
    pub fn wait_for_time_limit(&self, copy: &str) {
        let Ok(file) = std::fs::metadata(format!("{copy}.until")) else { return };
        assert!(eventually(|| file.modified().unwrap() < SystemTime::now()));
        self.wait_for_next_tick();
    }
}
