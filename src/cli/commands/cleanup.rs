use anyhow::Result;
use clap::Args;

use crate::active::{self, Sweep};
use crate::cli::invocation::Invocation;
use crate::system::environment;
use crate::token_cache;
use crate::{text, ui};

#[derive(Args)]
pub struct Cleanup {
    /// Also empty the token cache, so that every plugin runs again
    #[arg(long)]
    tokens: bool,
}

impl Cleanup {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let store = invocation.store()?;
        if self.tokens {
            token_cache::remove(&store, |_| true)?;
            ui::status("Emptied the token cache.");
        }
        active::write_back_all(&store)?;
        match active::sweep(&store, Sweep::Thorough)? {
            0 => ui::status("No shell has left working copies behind."),
            shells => ui::status(format_args!(
                "Removed the working copies of {}.",
                text::count(shells, "ended shell")
            )),
        }
        for folder in active::abandoned_folders(&store)? {
            ui::status(format_args!(
                "Left {} as it is: kbs did not make the files in it.",
                environment::tilde(folder)
            ));
        }
        Ok(())
    }
}
