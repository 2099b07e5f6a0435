use std::time::Duration;

use anyhow::Result;
use clap::Args;

use crate::active::{self, Sweep};
use crate::cli::args::{self, AccessArgs, ExtraContextArgs, NetworkArgs, SelectorArg};
use crate::cli::complete;
use crate::cli::entries::{self, or_default};
use crate::cli::invocation::Invocation;
use crate::cluster::expiry::{self, Expiry};
use crate::failure::fail;
use crate::guard::Policy;
use crate::kubeconfig::Context;
use crate::manage::namespaces::{Ask, Namespaces};
use crate::manage::unstored;
use crate::shell::calling::{CallingShell, Echo};
use crate::shell::switch::{CheckOut, EntryRequest, GuardedEntry, Plan, Reason, Request, switch};
use crate::shell::wrapper::Wrapper;
use crate::shell::{back, position, start};
use crate::store::{self, Entry, Store, Target};
use crate::ui::picker::Mode;
use crate::{text, ui};

/// How many of the shell's earlier copies a switch looks at; the prompt hook looks at all.
const MAX_COPIES: usize = 64;

#[derive(Args, Default)]
#[command(after_help = "Examples:
  kbs set                   pick an entry
  kbs set prod -n web       switch to an entry and a namespace
  kbs set -                 go back; in a new shell, to the entry last chosen anywhere
  kbs set prod --for 15m    leave it again after a quarter of an hour
  kbs set prod --read-only  look, with no way to change anything by accident
  kbs set dev --with staging
  kbs set --file once.yaml")]
pub struct Set {
    /// An entry, or - for the previous one [default: open the picker]
    #[arg(add = complete::entries())]
    pub name: Option<String>,
    /// Switch to this namespace too; without a value, pick one
    #[arg(short, long, value_name = "NS", value_parser = args::namespace, add = complete::namespaces())]
    pub namespace: Option<Option<String>>,
    #[command(flatten)]
    pub selector: SelectorArg,
    /// Leave the shell with no cluster after this time
    #[arg(long = "for", value_name = "TIME", value_parser = args::duration)]
    pub limit: Option<Duration>,
    #[command(flatten)]
    pub extra: ExtraContextArgs,
    #[command(flatten)]
    pub access: AccessArgs,
    /// Switch to a protected entry without asking
    #[arg(short, long)]
    pub yes: bool,
    #[command(flatten)]
    pub network: NetworkArgs,
}

impl Set {
    pub fn run(self, invocation: &Invocation, echo: Echo) -> Result<()> {
        let wrapper = invocation.caller.wrapper.as_ref();
        let starting = wrapper.filter(|wrapper| self.goes_back() && wrapper.is_in_rc_file());
        let result = self.switch(invocation, echo, starting);
        if let (Err(_), Some(wrapper)) = (&result, starting) {
            start::after_failure(wrapper);
        }
        result
    }

    fn goes_back(&self) -> bool {
        self.name.as_deref() == Some("-") && self.extra.file.is_none()
    }

    /// `starting` is the wrapper, if this is the line of an rc file.
    fn switch(
        &self,
        invocation: &Invocation,
        echo: Echo,
        starting: Option<&Wrapper>,
    ) -> Result<()> {
        let store = invocation.store()?;
        if self.limit.is_some() && !invocation.caller.has(Wrapper::has_hook) {
            return Err(fail(
                "--for needs the wrapper's prompt hook to end the time",
                "load `kbs shellwrapper` without --no-hook",
            ));
        }
        let mut shell = CallingShell::new(&invocation.caller, &store, echo)?;
        ui::or_warn(active::sweep(&store, Sweep::Quick));
        let earlier = shell.folder.copies().into_iter().take(MAX_COPIES);
        ui::or_warn(active::write_back(&store, earlier.chain(position::working_copy_from(&store))));

        let pick_namespace = |entry: &Entry, context: &Context| {
            namespaces(&store, entry, context).pick(&self.network.settings(), Ask::IfStale)
        };
        let mut request: Request = self.resolve(&mut shell, starting)?;
        if let Request::Entry(request) = &mut request {
            self.apply_flags(&store, request)?;
            if self.namespace == Some(None) {
                request.namespace_picker = Some(&pick_namespace);
            }
            shell.session.has_switched = true;
        }
        match switch(&mut shell, request)? {
            Plan::CheckOut(check_out) => {
                let is_a_choice = starting.is_none() && !shell.is_in_subshell();
                self.remember(&store, &check_out, is_a_choice);
                shell.report(self.describe(&check_out));
                warn_if_expired(&check_out.main.context);
            }
            Plan::Adopt(_) if starting.is_none() && shell.session.position.is_some() => {
                let name = shell.session.position.as_ref().map_or("", |at| &at.entry.name);
                shell.report(format_args!("Switched to {name}"));
            }
            Plan::NoCluster { .. } => {}
            _ => ui::status("This shell stays where it is; `kbs set NAME` moves it."),
        }
        Ok(())
    }

    /// What the name, `-`, `--file` or the picker stands for.
    fn resolve(
        &self,
        shell: &mut CallingShell,
        starting: Option<&Wrapper>,
    ) -> Result<Request<'static>> {
        let store = shell.store;
        if self.goes_back() {
            let mut request = match starting {
                Some(wrapper) => start::request(shell, wrapper)?,
                None => back::request(shell)?,
            };
            if let Request::Entry(request) = &mut request {
                let entry = entries::with_newest_credential(store, request.main.0.clone())?;
                request.main = (entry.clone(), store.as_last_used(&entry));
            }
            return Ok(request);
        }
        shell.note_position();
        let entry = match &self.extra.file {
            Some(file) => unstored::entry(store, file, self.name.as_deref())?,
            None => {
                let target =
                    Target { patterns: Vec::new(), selector: self.selector.selector.clone() };
                choose(store, &target, self.name.as_deref())?
            }
        };
        Ok(EntryRequest::new(store, entry, Reason::Named).into())
    }

    fn apply_flags(&self, store: &Store, request: &mut EntryRequest) -> Result<()> {
        let (entry, context) = &mut request.main;
        if self.selector.selector.as_ref().is_some_and(|selector| !selector.matches(&entry.labels))
        {
            return Err(fail(
                format!("'{}' does not match the selector", entry.name()),
                "leave out -l, or the name",
            ));
        }
        if let Some(Some(namespace)) = &self.namespace {
            namespaces(store, entry, context).warn_if_unlisted(namespace);
            context.set_namespace(namespace);
        }
        let others = self.extra.others(store)?;
        if !others.is_empty() {
            request.set_others(store, &others);
            request.names_others = true;
        }
        request.flags = self.access.flags(self.yes, self.limit);
        request.settings = self.network.settings();
        Ok(())
    }

    /// Records what the picker, `kbs set -` and the next new shell go by.
    fn remember(&self, store: &Store, check_out: &CheckOut, is_a_choice: bool) {
        let GuardedEntry { entry, context, guards } = &check_out.main;
        ui::or_warn(store.update_usage(&entry.reference(), |usage| {
            usage.used = Some(jiff::Timestamp::now().as_millisecond());
            usage.read_only = guards.policy.as_ref().map(Policy::without_exceptions);
            usage.deadline = guards.deadline;
            if self.namespace.is_some() {
                let before = usage.namespace.clone().unwrap_or(entry.context.namespace().into());
                usage.change_namespace(&before, context.namespace());
            }
        }));
        if is_a_choice && !entry.is_unstored {
            ui::or_warn(store.set_last(entry.reference()));
        }
    }

    fn describe(&self, check_out: &CheckOut) -> String {
        let GuardedEntry { entry, context, guards } = &check_out.main;
        let access = match &guards.policy {
            Some(policy) => format!(", {policy}"),
            None if check_out.flags.read_write => ", read-write".into(),
            None => String::new(),
        };
        let limit = self.limit.and_then(|limit| jiff::SignedDuration::try_from(limit).ok());
        let limit = match (limit, guards.deadline, check_out.earlier_deadline) {
            (Some(limit), _, _) => format!(", for {limit:#}"),
            (None, Some(_), _) => ", until its time is up".into(),
            (None, None, Some(_)) => ", now with no time limit".into(),
            (None, None, None) => String::new(),
        };
        let namespace = or_default(context.namespace());
        let others = describe_others(check_out);
        format!("Switched to {}, namespace {namespace}{access}{limit}{others}", entry.name())
    }
}

fn namespaces<'a>(store: &'a Store, entry: &'a Entry, context: &'a Context) -> Namespaces<'a> {
    Namespaces { store, id: (!entry.is_unstored).then_some(&entry.id), context }
}

fn warn_if_expired(context: &Context) {
    if ui::is_silent() {
        return;
    }
    if let Some(expiry) = expiry::of(context).filter(Expiry::needs_login) {
        ui::warn(format_args!("{}; import a new one, or run `kbs sync`", expiry.describe()));
    }
}

/// Never a guess: what is not a name opens the picker, or fails.
fn choose(store: &Store, target: &Target, name: Option<&str>) -> Result<Entry> {
    match name.map(|name| entries::find(store, name)) {
        Some(Err(error)) if ui::can_ask() => match error.downcast_ref() {
            Some(unknown @ store::Error::Unknown { near, .. }) if near.is_empty() => {
                ui::warn(unknown)
            }
            Some(unknown @ store::Error::Unknown { near, .. }) => {
                ui::warn(format_args!("{unknown}; near names: {}", near.join(", ")))
            }
            _ => return Err(error),
        },
        Some(found) => return found,
        None => {}
    }
    let picked = entries::pick(store, target, "Entry", name.unwrap_or_default(), Mode::One)?;
    entries::with_newest_credential(store, store.load(picked.first().ok_or_else(ui::cancelled)?)?)
}

fn describe_others(check_out: &CheckOut) -> String {
    if check_out.others.is_empty() {
        return String::new();
    }
    let describe = |other: &GuardedEntry| {
        let remark = match (&other.guards.policy, &check_out.main.guards.policy) {
            (Some(policy), _) => format!(" ({})", policy.writes.name()),
            (None, Some(_)) => " (read-write)".into(),
            (None, None) => String::new(),
        };
        format!("{}{remark}", other.entry.name())
    };
    format!("; with {}", text::some_of(check_out.others.iter().map(describe)))
}
