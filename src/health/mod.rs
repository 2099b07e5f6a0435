//! What `check` says of an entry, and which entries `prune` may remove.
//!
//! For `check`, start at `report`, which runs a `probe` for each entry. For `prune`, start at the
//! rules in `verdict`; `evidence` asks providers and servers for their input.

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
