//! The flags that add a guard to one switch, or lift one.

use std::time::{Duration, SystemTime};

use clap::Args;

use crate::cli::complete;
use crate::guard::{Allow, Flags, Policy, Writes};

#[derive(Args, Default)]
pub struct AccessArgs {
    /// Go through a proxy that refuses all but reading, and Secrets too
    #[arg(long)]
    read_only: bool,
    /// Go through a proxy that asks before each command's first write
    #[arg(long, conflicts_with_all = ["read_only", "allow", "deny"])]
    confirm_writes: bool,
    /// Lift read-only or confirm-writes for this one switch
    #[arg(long, conflicts_with_all = ["read_only", "allow", "deny"])]
    read_write: bool,
    /// Read-only, but let these pass too
    #[arg(long, value_name = "WHAT", value_delimiter = ',', ignore_case = true)]
    allow: Vec<Allow>,
    /// Read-only, and refuse these too: configmaps, pods/log, deployments.apps
    #[arg(long, value_name = "RESOURCE", value_delimiter = ',', add = complete::resources())]
    deny: Vec<String>,
}

impl AccessArgs {
    /// With the command's own `--yes` and `--for`.
    pub fn flags(&self, yes: bool, limit: Option<Duration>) -> Flags {
        let policy = if self.read_only || !self.allow.is_empty() || !self.deny.is_empty() {
            Some(Policy { allowed: self.allow.iter().copied().collect(), ..Policy::default() })
        } else {
            self.confirm_writes.then(|| Policy::of(Writes::Confirmed))
        };
        let deadline = limit.map(|limit| SystemTime::now() + limit);
        Flags { policy, deny: self.deny.clone(), read_write: self.read_write, yes, deadline }
    }
}
