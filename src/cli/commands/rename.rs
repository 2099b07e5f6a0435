use anyhow::Result;
use clap::Args;

use crate::cli::args::{self, SelectorArg};
use crate::cli::invocation::Invocation;
use crate::cli::{complete, entries};
use crate::failure::usage_error;
use crate::manage::rename;
use crate::store::Store;
use crate::ui;

#[derive(Args)]
#[command(override_usage = "\
kbs rename [OPTIONS] <OLD> <NEW>
       kbs rename --short [OPTIONS] [TARGET]...")]
#[command(after_help = "\
An entry keeps its labels and its last namespace. Open shells and later imports use the new name.

--short changes only names that a program made: those of EKS, eksctl and GKE become the cluster's \
own name, and a server's host becomes its first label. Entries that would get the same name get \
their account or region as a suffix.

Examples:
  kbs rename kind-kind local
  kbs rename --short --dry-run
  kbs rename --short --always")]
pub struct Rename {
    /// The old and the new name; with --short, names or globs [default: all entries]
    #[arg(value_name = "NAME", required_unless_present = "short", add = complete::entries())]
    names: Vec<String>,
    /// Shorten the names that cloud providers and installers made
    #[arg(short, long)]
    short: bool,
    #[command(flatten)]
    selector: SelectorArg,
    /// With --short, also shorten the name of each entry that is added later
    #[arg(long, requires = "short", conflicts_with_all = ["names", "selector"])]
    always: bool,
    /// With --short, end the rule that --always made, and rename nothing
    #[arg(long, requires = "short", conflicts_with_all = ["names", "selector", "always"])]
    forget: bool,
    /// Only print what would change
    #[arg(long)]
    dry_run: bool,
}

impl Rename {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let dry_run = self.dry_run;
        let store = invocation.store_for(dry_run)?;
        if self.short {
            self.shorten(&store)?;
        } else {
            self.rename_one(&store)?;
        }
        if dry_run {
            ui::status(ui::DRY_RUN);
        }
        Ok(())
    }

    fn rename_one(self, store: &Store) -> Result<()> {
        let ([old, new], None) = (&self.names[..], &self.selector.selector) else {
            return Err(usage_error(
                "rename takes one old and one new name",
                "write kbs rename OLD NEW, or pass --short",
            ));
        };
        let new =
            args::entry_name(new).map_err(|cause| usage_error(cause, "choose another name"))?;
        let entry = entries::find(store, old)?;
        let old = rename::rename(store, &entry.reference(), &new)?;
        ui::status(format_args!("Renamed {old} to {new}"));
        Ok(())
    }

    fn shorten(self, store: &Store) -> Result<()> {
        if self.forget {
            rename::shorten(store, &[], Some(false))?;
            ui::status("Entries that are added later keep their contexts' names.");
            return Ok(());
        }
        let target = self.selector.with(self.names);
        let selected = if self.always {
            entries::refresh(store);
            entries::select_any(store, &target)?
        } else {
            entries::select(store, &target)?
        };
        let renamed = rename::shorten(store, &selected, self.always.then_some(true))?;
        for (old, new) in &renamed {
            ui::status(format_args!("Renamed {old} to {new}"));
        }
        if renamed.is_empty() {
            ui::status("No entry has a name to shorten.");
        }
        if self.always {
            ui::status(
                "Entries that are added later get short names too; `kbs rename --short --forget` ends that.",
            );
        }
        Ok(())
    }
}
