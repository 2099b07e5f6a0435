//! The flags that several commands share.

use std::time::Duration;

use clap::Args;

use super::duration;
use crate::cli::complete;
use crate::cluster::Settings;
use crate::sources::discovery::CallLimits;
use crate::store::Target;
use crate::store::labels::Selector;
use crate::ui::progress;

#[derive(Args, Default)]
pub struct SelectorArg {
    /// Select entries by label: env=prod, env!=prod, 'env in (a,b)', team, '!team'
    #[arg(short = 'l', long, add = complete::labels())]
    pub selector: Option<Selector>,
}

impl SelectorArg {
    pub fn with(self, patterns: Vec<String>) -> Target {
        Target { patterns, selector: self.selector }
    }
}

#[derive(Args, Default)]
pub struct TargetArgs {
    /// Entry names, or globs with * and ?; a leading ! leaves entries out, as in '!*-prod'
    #[arg(value_name = "TARGET", add = complete::entries())]
    patterns: Vec<String>,
    #[command(flatten)]
    selector: SelectorArg,
}

impl From<TargetArgs> for Target {
    fn from(args: TargetArgs) -> Self {
        args.selector.with(args.patterns)
    }
}

#[derive(Args)]
pub struct CallLimitArgs {
    /// The time limit for each call to a provider [default: 60s]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    timeout: Option<Duration>,
    /// Make this many calls to providers at a time [default: 8]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=64))]
    parallel: Option<u8>,
}

impl CallLimitArgs {
    pub fn limits(&self) -> CallLimits {
        let mut limits = CallLimits::new(progress::meter);
        limits.limit = self.timeout.unwrap_or(limits.limit);
        limits.workers = self.parallel.map_or(limits.workers, usize::from);
        limits
    }
}

#[derive(Args, Default)]
pub struct NetworkArgs {
    /// The time limit for each request [default: 5s]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    timeout: Option<Duration>,
}

impl NetworkArgs {
    pub fn settings(&self) -> Settings {
        self.timeout.map(Settings::new).unwrap_or_default()
    }
}
