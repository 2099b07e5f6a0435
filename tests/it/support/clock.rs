//! Letting time pass without sleeping. kbs and the wrappers keep their times in files, so a test
//! sets those. For kbs's own clock there is the variable `KBS_TEST_CLOCK_OFFSET`.

use std::fs::File;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::{Home, eventually};

/// A shell command that moves the end of its shell's time limit into the past.
pub const END_TIME_LIMIT: &str = "touch -t 200001010000 $KUBECONFIG.until";

impl Home {
    /// Moves the end of a working copy's time limit into the past.
    #[track_caller]
    pub fn end_time_limit(&self, copy: &str) {
        let file = format!("{copy}.until");
        assert!(self.exists(&file), "{copy} has no time limit");
        let past = SystemTime::now() - Duration::from_secs(2);
        self.write(&file, format!("{}\n", seconds(past)));
        File::open(file).unwrap().set_modified(past).unwrap();
    }

    /// Waits until every time limit has really ended. An idle bash has the limit in a variable, so
    /// changing the file would not reach it.
    pub fn wait_for_time_limits(&self) {
        let files = self.tree(&self.root("active")).into_keys();
        for file in files.filter(|file| file.ends_with(".until")) {
            let end = std::fs::metadata(file).unwrap().modified().unwrap();
            assert!(eventually(|| file_time() > end));
        }
    }
}

/// Waits until a file that is written next gets a later time than all files so far. A file system's
/// clock moves in ticks of some milliseconds.
pub fn wait_for_next_tick() {
    let now = SystemTime::now();
    assert!(eventually(|| file_time() > now));
}

pub fn wait_for_next_second() {
    let now = seconds(SystemTime::now());
    assert!(eventually(|| seconds(SystemTime::now()) > now));
}

fn file_time() -> SystemTime {
    tempfile::tempfile().unwrap().metadata().unwrap().modified().unwrap()
}

fn seconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).unwrap().as_secs()
}
