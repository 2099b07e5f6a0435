//! The time of day, for decisions that a test must reach without waiting.

use std::time::{Duration, SystemTime};

use super::environment;

/// Tests set it to the number of seconds by which this clock runs ahead.
const OFFSET: &str = "KBS_TEST_CLOCK_OFFSET";

pub fn now() -> SystemTime {
    let seconds = environment::text(OFFSET).and_then(|text| text.parse::<u32>().ok());
    SystemTime::now() + Duration::from_secs(seconds.unwrap_or(0).into())
}
