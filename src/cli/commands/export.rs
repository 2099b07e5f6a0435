use anyhow::Result;
use clap::Args;

use crate::cli::args::TargetArgs;
use crate::cli::entries;
use crate::cli::invocation::Invocation;
use crate::cli::output::OutputArgs;
use crate::manage::export::{Bundle, Secrets};
use crate::shell::access::unguarded;
use crate::store::Target;

#[derive(Args)]
#[command(
    after_help = "With no target, this shell's entry. The result holds the entries' labels and, without \
--no-credentials, their credentials; certificate, key and token files are inlined."
)]
pub struct Export {
    #[command(flatten)]
    target: TargetArgs,
    /// Export every entry
    #[arg(short, long, conflicts_with_all = ["patterns", "selector"])]
    all: bool,
    /// Leave out tokens, keys, passwords and client secrets, for a file that a team shares
    #[arg(long)]
    no_credentials: bool,
    #[command(flatten)]
    output: OutputArgs,
}

impl Export {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let store = invocation.store()?;
        let target = Target::from(self.target);
        let entries = if target.is_empty() && !self.all {
            vec![entries::named_or_current(&store, None)?]
        } else {
            store.load_all(&entries::select(&store, &target)?)?
        };
        unguarded::check_export(&entries)?;
        let secrets = if self.no_credentials { Secrets::LeftOut } else { Secrets::Included };
        self.output.write(Bundle::of_entries(entries, secrets), store.root())
    }
}
