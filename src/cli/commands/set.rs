use std::time::{Duration, SystemTime};

use anyhow::Result;
use clap::Args;

use crate::active::{self, Sweep};
use crate::cli::args::{self, AccessArgs, CompanyArgs, NetworkArgs, SelectorArg};
use crate::cli::complete;
use crate::cli::entries::{self, or_default};
use crate::cli::invocation::Invocation;
use crate::cluster::expiry::{self, Expiry};
use crate::failure::fail;
use crate::guard::{Limits, Policy};
use crate::manage::namespaces::{Ask, Namespaces};
use crate::manage::unstored;
use crate::shell::check_out::Request;
use crate::shell::switch::{Echo, Switch};
use crate::shell::wrapper::Wrapper;
use crate::shell::{access, back, position, start};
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
    pub company: CompanyArgs,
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
        self.name.as_deref() == Some("-") && self.company.file.is_none()
    }

    /// `starting` is the wrapper, if this is the line of an rc file.
    fn switch(
        mut self,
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
        let mut switch = Switch::new(&invocation.caller, &store, echo)?;
        ui::or_warn(active::sweep(&store, Sweep::InPassing));
        let earlier = switch.folder.copies().into_iter().take(MAX_COPIES);
        ui::or_warn(active::write_back(&store, earlier.chain(position::working_copy_from(&store))));

        let target = std::mem::take(&mut self.selector).with(Vec::new());
        let entry = if self.goes_back() {
            let found = match starting {
                Some(wrapper) => start::by_rc_line(&mut switch, wrapper)?,
                None => back::previous(&mut switch)?,
            };
            let Some(entry) = found else { return Ok(()) };
            entries::freshest(&store, entry)?
        } else if let Some(file) = &self.company.file {
            switch.catch_up();
            unstored::entry(&store, file, self.name.as_deref())?
        } else {
            switch.catch_up();
            choose(&store, &target, self.name.as_deref())?
        };
        if target.selector.is_some_and(|selector| !selector.matches(&entry.labels)) {
            return Err(fail(
                format!("'{}' does not match the selector", entry.name()),
                "leave out -l, or the name",
            ));
        }
        self.switch_to(&mut switch, &entry)?;
        let is_a_choice =
            starting.is_none() && !switch.is_in_subshell() && self.company.file.is_none();
        if is_a_choice {
            ui::or_warn(store.set_last(entry.reference()));
        }
        Ok(())
    }

    fn switch_to(&self, switch: &mut Switch, entry: &Entry) -> Result<()> {
        let store = switch.store;
        let mut others = self.company.others(store)?;
        let names_others = !others.is_empty();
        if !names_others && self.goes_back() {
            others = back::companions(switch, entry)?;
        }
        let mut request = Request::new(store, entry).with(store, &others);
        let mut earlier =
            if self.goes_back() { back::limits(switch, entry) } else { Limits::default() };
        let earlier_deadline = access::deadline_here(&entry.id).or(earlier.deadline);
        // Only naming the entry lifts a time limit that is running.
        earlier.deadline =
            earlier_deadline.filter(|deadline| self.goes_back() && *deadline > SystemTime::now());
        let flags = self.access.flags(self.yes, self.limit);
        access::decide(&mut request, &switch.session, earlier, &flags, names_others);
        access::confirm(std::slice::from_ref(&request), "Switch to it?")?;
        let last_namespace = request.context.namespace().to_owned();
        let namespace = self.namespace(store, &request)?;
        if let Some(namespace) = &namespace {
            request.context.set_namespace(namespace);
        }
        access::log_in(&mut request, &flags, &self.network.settings())?;
        let policy = &request.guards.policy;
        switch.session.has_switched = true;
        switch.enter(&request)?;

        ui::or_warn(store.update_usage(&entry.reference(), |usage| {
            usage.used = Some(jiff::Timestamp::now().as_millisecond());
            usage.read_only = policy.as_ref().map(Policy::without_exceptions);
            if let Some(namespace) = &namespace {
                usage.change_namespace(&last_namespace, namespace);
            }
        }));
        let limit = self.describe_limit(&request, earlier_deadline);
        let access = match policy {
            Some(policy) => format!(", {policy}"),
            None if flags.read_write => ", read-write".into(),
            None => String::new(),
        };
        let company = describe_company(&request);
        let namespace = or_default(request.context.namespace());
        switch.report(format_args!(
            "Switched to {}, namespace {namespace}{access}{limit}{company}",
            entry.name()
        ));
        warn_if_run_out(&request);
        entries::warn_of_unset_variables(&request);
        Ok(())
    }

    fn describe_limit(&self, request: &Request, earlier: Option<SystemTime>) -> String {
        let limit = self.limit.and_then(|limit| jiff::SignedDuration::try_from(limit).ok());
        match (limit, request.guards.deadline, earlier) {
            (Some(limit), _, _) => format!(", for {limit:#}"),
            (None, Some(_), _) => ", until its time is up".into(),
            (None, None, Some(_)) => ", now with no time limit".into(),
            (None, None, None) => String::new(),
        }
    }

    /// The one that was asked for, if one was.
    fn namespace(&self, store: &Store, request: &Request) -> Result<Option<String>> {
        let namespaces = Namespaces {
            store,
            id: (!request.entry.is_unstored).then_some(&request.entry.id),
            context: &request.context,
        };
        match &self.namespace {
            None => Ok(None),
            Some(None) => namespaces.pick(&self.network.settings(), Ask::IfStale).map(Some),
            Some(Some(given)) => {
                namespaces.warn_if_unlisted(given);
                Ok(Some(given.clone()))
            }
        }
    }
}

fn warn_if_run_out(request: &Request) {
    if ui::is_silent() {
        return;
    }
    if let Some(expiry) = expiry::of(&request.context).filter(Expiry::has_run_out) {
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
    entries::freshest(store, store.load(picked.first().ok_or_else(ui::cancelled)?)?)
}

fn describe_company(request: &Request) -> String {
    if request.with.is_empty() {
        return String::new();
    }
    let describe = |other: &Request| {
        let remark = match (&other.guards.policy, &request.guards.policy) {
            (Some(policy), _) => format!(" ({})", policy.writes.name()),
            (None, Some(_)) => " (read-write)".into(),
            (None, None) => String::new(),
        };
        format!("{}{remark}", other.entry.name())
    };
    format!("; with {}", text::some_of(request.with.iter().map(describe)))
}
