use anyhow::Result;
use clap::{Args, ValueEnum};

use crate::cli::entries::EntryView;
use crate::cli::invocation::Invocation;
use crate::proxy::ProxyHandle;
use crate::shell::position::{self, Position};
use crate::ui;

#[derive(Args, Default)]
pub struct Current {
    /// What to print
    #[arg(short, long, value_name = "FORMAT", value_enum, default_value_t)]
    output: Format,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Format {
    #[default]
    Name,
    Json,
}

impl Current {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let store = invocation.shells_store()?;
        let position = Position::after_write_back(&store)?.ok_or_else(position::no_entry_error)?;
        let entry = position.summary(&store)?;
        let writes = position.writes();
        match self.output {
            Format::Name => ui::lines([&entry.name])?,
            Format::Json => {
                ui::json(&EntryView { entry, is_current: true, writes, used: None }.json())?
            }
        }
        if let (Some(proxy), Format::Name) = (ProxyHandle::of(&position.context), self.output) {
            ui::status(format_args!("This shell is {}.", proxy.policy));
        }
        if position.copy.is_none() && ui::stdout_is_terminal() {
            ui::status("That is from a shared kubeconfig; `kbs set` gives this shell its own.");
        }
        Ok(())
    }
}
