//! What `check` says of an entry, and what `prune` may take.

mod endpoint;
mod evidence;
mod keep;
mod probe;
mod report;
mod setup;
mod throttle;
mod verdict;

pub use evidence::{Credentials, judge_all};
pub use keep::{Keep, remove_unchanged};
pub use probe::{CheckStatus, Depth};
pub use report::{Report, check_all, check_offline, remember};
pub use setup::setup_problems;
pub use verdict::{Doubt, Proof, Verdict};
