use anyhow::Result;
use clap::Args;

use crate::cli::invocation::Invocation;
use crate::cli::{entries, outcomes};
use crate::shell::access::unguarded;
use crate::sources::linked;
use crate::store::{Status, Store};
use crate::system::{environment, files};
use crate::{active, ui};

#[derive(Args)]
#[command(
    after_help = "Programs that never see a shell's variables then have your entries, except those labelled \
confirm-writes or read-only. What they write there is written back. The file is a plain kubeconfig, which works without kbs. `kbs undo` puts the original back."
)]
pub struct Link {
    /// Stop, and leave the file with the entries that it has
    #[arg(long)]
    remove: bool,
    /// Do not ask
    #[arg(short, long)]
    yes: bool,
    /// Only say what would happen
    #[arg(long, conflicts_with = "remove")]
    dry_run: bool,
}

impl Link {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        if !self.remove {
            unguarded::require_no_session_limits("the linked file")?;
        }
        let preview = invocation.preview()?;
        match (active::link::of(&preview)?, self.remove) {
            (None, true) => ui::status("No file is linked."),
            (Some(link), true) => {
                linked::unlink(&invocation.store()?)?;
                let file = environment::tilde(&link.file);
                ui::status(format_args!(
                    "{file} keeps its entries, and no longer follows the store."
                ));
                entries::tell_of_guarded(
                    &preview,
                    "`kbs export NAME` prints an entry for use without kbs.",
                )?;
            }
            (Some(link), false) => {
                linked::refresh(&invocation.store_for(self.dry_run)?)?;
                ui::status(format_args!("{} is linked already.", environment::tilde(&link.file)));
            }
            (None, false) => self.link(invocation, &preview)?,
        }
        Ok(())
    }

    fn link(&self, invocation: &Invocation, preview: &Store) -> Result<()> {
        let file = environment::usual_kubeconfig()?;
        let shown = environment::tilde(&file);
        let mut planned = linked::link(preview, &file)?.outcomes;
        planned.retain(|outcome| outcome.status != Status::Unchanged);
        if !planned.is_empty() {
            ui::status(format_args!("Importing {shown} gives:"));
            outcomes::list(&planned);
        }
        ui::status(format_args!(
            "Once linked, {shown} follows the store. It holds your entries with their credentials, and nothing asks before a program uses them."
        ));
        entries::tell_of_guarded(preview, "To include an entry, remove that label.")?;
        if file.is_symlink() {
            let target = environment::tilde(files::follow_links(&file));
            ui::warn(format_args!(
                "it is a symlink, so they would be written to {target}; do not commit that"
            ));
        }
        if self.dry_run {
            ui::status(ui::DRY_RUN);
            return Ok(());
        }
        if !self.yes {
            ui::confirm("linking needs your yes", "Go on?", "--yes")?;
        }
        match linked::link(&invocation.store()?, &file)?.original {
            Some(kept) => ui::status(format_args!(
                "Linked {shown}. The original is kept as {}.",
                environment::tilde(kept)
            )),
            None => ui::status(format_args!("Linked {shown}.")),
        }
        Ok(())
    }
}
