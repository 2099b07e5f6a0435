//! `kbs exec`: its arguments, and which entries it runs on.

mod outcome;
mod runner;

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::time::Duration;

use anyhow::Result;
use clap::{Args, ValueEnum};
use runner::{Output, Runner};

use crate::active::{self, ShellFolder, Sweep};
use crate::cli::args::{self, AccessArgs, ExtraContextArgs, TargetArgs};
use crate::cli::invocation::Invocation;
use crate::cli::{complete, entries};
use crate::failure::{fail, usage_error};
use crate::guard::Flags;
use crate::manage::unstored;
use crate::shell::access::start_up;
use crate::shell::session::Session;
use crate::shell::switch::{self, CheckOut, EntryRequest, Reason, Situation};
use crate::store::{Entry, Store, Target};
use crate::system::child::DeferredSignals;
use crate::ui::{self, picker::Mode};

#[derive(Args)]
#[command(after_help = "\
Without a target, the picker opens.

On one entry, the command has the terminal, and kbs exits with the command's status. On several, \
the command gets no input, each line of output starts with the entry's name, and a summary \
follows on stderr. An entry that fails does not stop the others, and kbs then exits with 1.

-o json prints an array with name, namespace, status, stdout, stderr and error for each entry. \
The status is the command's own, or 124 after --timeout, 125 if kbs could not prepare the entry, \
and 126 or 127 if the program could not start. In those cases, error gives the cause.

Examples:
  kbs exec prod -- kubectl get pods
  kbs exec '!*-prod' --parallel 8 --timeout 20s -- kubectl get nodes
  kbs exec -l env=dev -o json -- kubectl version
  kbs exec prod --read-only -- ./investigate.sh
  kbs exec dev --with staging -- helmfile apply
  kbs exec staging -n web                          # opens a shell")]
pub struct Exec {
    #[command(flatten)]
    target: TargetArgs,
    /// The namespace [default: the one last used]
    #[arg(short, long, value_name = "NS", value_parser = args::namespace, add = complete::namespaces())]
    namespace: Option<String>,
    #[command(flatten)]
    extra: ExtraContextArgs,
    #[command(flatten)]
    access: AccessArgs,
    /// End the command's access to the cluster after this time
    #[arg(long = "for", value_name = "TIME", value_parser = args::duration)]
    limit: Option<Duration>,
    /// End each entry's command, and the processes that it started, after this time
    #[arg(long, value_name = "TIME", value_parser = args::duration, requires = "command")]
    timeout: Option<Duration>,
    /// Run on this many entries at a time
    #[arg(short, long, value_name = "N", default_value = "1")]
    parallel: NonZeroUsize,
    /// Do not put the entry's name before each line
    #[arg(long)]
    no_prefix: bool,
    /// What to print
    #[arg(
        short,
        long,
        value_name = "FORMAT",
        default_value = "text",
        requires_if("json", "command")
    )]
    output: Format,
    /// Only list the entries that match
    #[arg(long)]
    dry_run: bool,
    /// Run on protected entries without asking
    #[arg(short, long)]
    yes: bool,
    /// The program and its arguments [default: $SHELL]
    #[arg(last = true, add = complete::files())]
    command: Vec<OsString>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

impl Exec {
    pub fn run(mut self, invocation: &Invocation) -> Result<()> {
        let target = Target::from(std::mem::take(&mut self.target));
        let store = invocation.store_for(self.dry_run)?;
        let entries = self.entries(&store, &target)?;
        if self.dry_run {
            return ui::lines(entries.iter().map(Entry::name));
        }
        if self.command.is_empty() && entries.len() > 1 {
            return Err(usage_error(
                format!("{} entries match, and a shell can be on only one", entries.len()),
                "add a command after --",
            ));
        }
        let others = self.extra.others(&store)?;
        let flags = self.access.flags(self.yes, self.limit);
        let check_outs = self.plan(&store, entries, &others, &flags);
        start_up::warn_of_overrides(&self.command, check_outs.iter().any(CheckOut::is_guarded));
        switch::confirm(&check_outs, "Run there?")?;
        if let [only] = &check_outs[..]
            && ui::can_ask()
            && target.patterns != [only.main.entry.name()]
        {
            let namespace = entries::or_default(only.main.context.namespace());
            ui::status(format_args!(
                "Running on {}, namespace {namespace}",
                only.main.entry.name()
            ));
        }
        ui::or_warn(active::sweep(&store, Sweep::Quick));
        let shell = ShellFolder::new(&store, std::process::id() as i32);
        let result = self.runner(&shell).run(check_outs);
        let _signals = DeferredSignals::new();
        shell.close().unwrap_or_else(ui::warn);
        result
    }

    fn entries(&self, store: &Store, target: &Target) -> Result<Vec<Entry>> {
        let dashes = "put -- between the entries and the command";
        if let Some(file) = &self.extra.file {
            if target.patterns.len() > 1 {
                return Err(usage_error("--file takes at most one context", dashes));
            }
            let name = target.patterns.first().map(String::as_str);
            return Ok(vec![unstored::entry(store, file, name)?]);
        }
        if target.is_empty() && ui::can_ask() {
            let mode = if self.command.is_empty() { Mode::One } else { Mode::AtLeastOne };
            return Ok(store.load_all(&entries::pick(store, target, "Run on", "", mode)?)?);
        }
        if target.is_empty() {
            return Err(usage_error(
                "name the entries to run on",
                "kbs exec NAME -- COMMAND, with a name, a glob or -l SELECTOR",
            ));
        }
        let may_lack_dashes = self.command.is_empty() && target.patterns.len() > 1;
        let explain = |error| if may_lack_dashes { fail(error, dashes) } else { error };
        Ok(store.load_all(&entries::select(store, target).map_err(explain)?)?)
    }

    fn plan(
        &self,
        store: &Store,
        entries: Vec<Entry>,
        others: &[Entry],
        flags: &Flags,
    ) -> Vec<CheckOut<'static>> {
        let situation = Situation::of(&Session::inherited());
        let plan_for = |entry| {
            let mut request = EntryRequest::new(store, entry, Reason::Exec);
            if let Some(namespace) = &self.namespace {
                request.main.1.set_namespace(namespace);
            }
            request.set_others(store, others);
            request.names_others = true;
            request.flags = flags.clone();
            switch::plan_check_out(request, &situation)
        };
        entries.into_iter().map(plan_for).collect()
    }

    fn runner<'a>(&'a self, folder: &'a ShellFolder<'a>) -> Runner<'a> {
        let output = match self.output {
            Format::Json => Output::Json,
            Format::Text if self.no_prefix => Output::Plain,
            Format::Text => Output::Prefixed,
        };
        let workers = self.parallel.get();
        Runner { folder, words: &self.command, timeout: self.timeout, workers, output }
    }
}
