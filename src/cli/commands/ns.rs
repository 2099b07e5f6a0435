use anyhow::Result;
use clap::Args;

use crate::cli::args::{self, NetworkArgs};
use crate::cli::complete;
use crate::cli::entries::or_default;
use crate::cli::invocation::Invocation;
use crate::failure::fail;
use crate::manage::namespaces::{Ask, Namespaces};
use crate::manage::unstored;
use crate::shell::calling::{CallingShell, Echo};
use crate::shell::position::{self, Position};
use crate::shell::switch::{EntryRequest, Reason, Request, switch};
use crate::ui;

#[derive(Args, Default)]
#[command(
    after_help = "A switch uses no network. The picker and --list ask the cluster, unless the cached list is less \
than ten minutes old. `kbs check` also fills that cache, which Tab completion reads."
)]
pub struct Ns {
    /// A namespace, - for the previous one, or `current` to print it [default: open the picker]
    #[arg(value_name = "NS", value_parser = namespace_or_dash, group = "what", add = complete::namespaces())]
    pub namespace: Option<String>,
    /// Print the cluster's namespaces
    #[arg(long, short, group = "what")]
    pub list: bool,
    /// Remove the namespace from the context, so that kubectl uses `default`
    #[arg(long, short, group = "what")]
    pub unset: bool,
    /// Ask the cluster even if the cached list is fresh
    #[arg(long, conflicts_with_all = ["namespace", "unset"])]
    pub refresh: bool,
    #[command(flatten)]
    pub network: NetworkArgs,
}

fn namespace_or_dash(text: &str) -> Result<String, String> {
    if text == "-" { Ok(text.into()) } else { args::namespace(text) }
}

impl Ns {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let store = invocation.shells_store()?;
        let position = Position::after_write_back(&store)?.ok_or_else(position::no_entry_error)?;
        let mut context = position.context.clone();
        let before = context.namespace().to_owned();
        if self.namespace.as_deref() == Some("current") {
            return ui::lines([or_default(&before)]);
        }
        let shared = position
            .copy
            .is_none()
            .then(|| unstored::in_shared_file(&store, &context))
            .transpose()?;
        let id = shared.as_ref().filter(|entry| !entry.is_unstored).map(|entry| &*entry.id);
        let namespaces =
            Namespaces { store: &store, id: position.stored_id().or(id), context: &context };
        if self.list {
            return self.print(&namespaces);
        }
        let entry = match (position.reference(), &shared) {
            (Some(entry), _) => entry,
            (None, Some(entry)) => entry.reference(),
            (None, None) => {
                return Err(fail(
                    "the current context of this shell's working copy is no entry yet",
                    "choose an entry with `kbs set`",
                ));
            }
        };
        let mut shell = CallingShell::new(&invocation.caller, &store, Echo::Nothing)?;
        let namespace = match self.namespace.as_deref() {
            _ if self.unset => String::new(),
            None => namespaces.pick(&self.network.settings(), self.ask())?,
            Some("-") => {
                let used_before = || {
                    store
                        .usage(&entry.id)
                        .recent
                        .into_iter()
                        .find(|name| name != or_default(&before))
                };
                let previous = shell.session.previous_namespace.take().or_else(used_before);
                previous.ok_or_else(|| {
                    fail("there is no previous namespace yet", "choose one with `kbs ns`")
                })?
            }
            Some(name) => {
                namespaces.warn_if_unlisted(name);
                name.into()
            }
        };
        context.set_namespace(&namespace);

        shell.session.has_switched = true;
        if or_default(&before) != or_default(&namespace) && position.copy.is_some() {
            shell.session.previous_namespace = Some(before.clone());
        }
        let request = match (position.copy.clone(), shared) {
            (Some(from), _) => {
                Request::Namespace { from, entry: entry.clone(), context: context.into() }
            }
            (None, shared) => {
                // Other terminals read that file too, so this shell gets a copy of its own.
                shell.note_position();
                let mut request = EntryRequest::new(
                    &store,
                    shared.ok_or_else(position::no_entry_error)?,
                    Reason::Namespace,
                );
                request.main.1.set_namespace(&namespace);
                // The shell is on that cluster already.
                request.flags.yes = true;
                request.into()
            }
        };
        switch(&mut shell, request)?;
        store
            .update_usage(&entry, |usage| usage.change_namespace(&before, &namespace))
            .unwrap_or_else(ui::warn);
        shell.report(format_args!("Switched to namespace {}", or_default(&namespace)));
        Ok(())
    }

    fn ask(&self) -> Ask {
        if self.refresh { Ask::Always } else { Ask::IfStale }
    }

    fn print(&self, namespaces: &Namespaces) -> Result<()> {
        match namespaces.list(&self.network.settings(), self.ask()) {
            Ok(names) => ui::lines(names),
            Err(error) => {
                ui::lines(namespaces.known())?;
                anyhow::bail!(
                    "{}; these are the ones known from before",
                    namespaces.cannot_list(&error)
                )
            }
        }
    }
}
