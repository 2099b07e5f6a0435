//! The last requests that an entry's proxies refused.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::root::Root;
use crate::store::{Result, state};

const KEPT: usize = 20;

#[derive(Serialize, Deserialize)]
pub struct Refused {
    /// A method and a resource.
    pub request: String,
    pub times: usize,
    /// The last time, in seconds since 1970.
    pub at: i64,
}

/// The latest first.
pub fn of_entry(root: &Root, id: &str) -> Vec<Refused> {
    state::read(&root.refusals().child(id)).unwrap_or_default()
}

/// Repeats are counted, so that a loop does not push the other requests out.
pub(super) fn add(root: &Root, id: &str, request: &str) -> Result<()> {
    state::update(&root.refusals().child(id), |all: &mut Vec<Refused>| {
        let earlier = all.iter().position(|refused| refused.request == request);
        let times = earlier.map_or(0, |at| all.remove(at).times) + 1;
        all.insert(0, Refused { request: request.into(), times, at: Timestamp::now().as_second() });
        all.truncate(KEPT);
    })
}
