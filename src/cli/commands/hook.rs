//! What the wrapper calls when it loads, at a prompt and when its shell exits.

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};

use crate::active::ShellFolder;
use crate::cli::invocation::Invocation;
use crate::root::Root;
use crate::shell::calling::{CallingShell, Echo};
use crate::shell::session::Session;
use crate::shell::{position, prompt_hook, start};
use crate::store::Store;
use crate::ui;

#[derive(Args)]
pub struct Hook {
    pub event: Event,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Event {
    Start,
    Prompt,
    Exit,
}

impl Hook {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let wrapper = invocation.caller.wrapper.as_ref().context("only the wrapper calls this")?;
        let handle = match self.event {
            Event::Start => start::on_load,
            Event::Prompt => prompt_hook::run,
            Event::Exit => return exit(invocation, wrapper.pid),
        };
        // A shell under sudo goes on using its user's copy.
        if position::working_copy().is_some_and(|copy| !copy.root().may_write()) {
            return Ok(());
        }
        let store = invocation.shells_store()?;
        handle(&mut CallingShell::new(&invocation.caller, &store, Echo::Nothing)?, wrapper)
    }
}

fn exit(invocation: &Invocation, pid: i32) -> Result<()> {
    let mut roots = Session::of(pid).roots;
    roots.extend(invocation.root());
    for root in roots.iter().filter_map(|path| Root::find(path)).filter(Root::may_write) {
        ShellFolder::new(&Store::open(root, ui::report)?, pid).close()?;
    }
    Ok(())
}
