use anyhow::Result;
use clap::Args;

use crate::cli::invocation::Invocation;
use crate::cli::{args, complete, entries};
use crate::{manage, ui};

#[derive(Args)]
#[command(
    after_help = "The entry keeps its labels and its last namespace. Open shells and later imports use the new name."
)]
pub struct Rename {
    /// The entry
    #[arg(add = complete::entries())]
    old: String,
    /// A name that no entry has
    #[arg(value_parser = args::entry_name)]
    new: String,
}

impl Rename {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let store = invocation.store()?;
        let entry = entries::find(&store, &self.old)?;
        let old = manage::rename(&store, &entry.reference(), &self.new)?;
        ui::status(format_args!("Renamed {old} to {}", self.new));
        Ok(())
    }
}
