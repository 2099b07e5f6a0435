use std::ffi::OsString;
use std::io::ErrorKind;
use std::num::NonZeroUsize;
use std::process::Command;
use std::time::Duration;

use anyhow::Result;
use clap::Args;
use console::style;
use nix::sys::signal::Signal;

use crate::active::{self, ShellFolder, Sweep};
use crate::cli::args::{self, AccessArgs, CompanyArgs, TargetArgs};
use crate::cli::invocation::Invocation;
use crate::cli::{complete, entries};
use crate::failure::{fail, misuse};
use crate::guard::{Flags, Policy, Writes};
use crate::manage::unstored;
use crate::shell::exec_environment::ExecEnvironment;
use crate::shell::session::Session;
use crate::shell::switch::{self, CheckOut, EntryRequest, Reason, Situation};
use crate::store::{Entry, Store, Target};
use crate::system::child::{self, DeferredSignals};
use crate::system::{environment, parallel};
use crate::text;
use crate::ui::{self, Exit, table};

#[derive(Args)]
#[command(
    after_help = "With one entry the command has the terminal, and its exit status is kbs's. With several it gets \
no input, each line of its output carries the entry's name, and the status is 1 if any failed.

Examples:
  kbs exec prod -- kubectl get pods
  kbs exec -l env=dev --parallel 8 -- kubectl get nodes
  kbs exec prod --read-only -- ./investigate.sh
  kbs exec dev --with staging -- helmfile apply
  kbs exec staging -n web                                  a shell there"
)]
pub struct Exec {
    #[command(flatten)]
    target: TargetArgs,
    /// The namespace [default: the one last used]
    #[arg(short, long, value_name = "NS", value_parser = args::namespace, add = complete::namespaces())]
    namespace: Option<String>,
    #[command(flatten)]
    company: CompanyArgs,
    #[command(flatten)]
    access: AccessArgs,
    /// End the command's access to the cluster after this time
    #[arg(long = "for", value_name = "TIME", value_parser = args::duration)]
    limit: Option<Duration>,
    /// Run on this many entries at a time
    #[arg(short, long, value_name = "N", default_value = "1")]
    parallel: NonZeroUsize,
    /// Do not put the entry's name before each line
    #[arg(long)]
    no_prefix: bool,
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

impl Exec {
    pub fn run(mut self, invocation: &Invocation) -> Result<()> {
        let target = Target::from(std::mem::take(&mut self.target));
        let store = invocation.store_for(self.dry_run)?;
        let entries = self.entries(&store, &target)?;
        if self.dry_run {
            return ui::lines(entries.iter().map(Entry::name));
        }
        if self.command.is_empty() && entries.len() > 1 {
            return Err(misuse(
                format!("{} entries match, and a shell can be on only one", entries.len()),
                "add a command after --",
            ));
        }
        let others = self.company.others(&store)?;
        let mut flags = self.access.flags(self.yes, self.limit);
        if self.limit.is_some() && !flags.read_write {
            // Only a proxy can cut off a program that has already read its kubeconfig.
            flags.policy.get_or_insert(Policy::of(Writes::Allowed));
        }
        let check_outs = self.plan(&store, entries, &others, &flags);
        switch::confirm(&check_outs, "Run there?")?;
        ui::or_warn(active::sweep(&store, Sweep::InPassing));
        let shell = ShellFolder::new(&store, std::process::id() as i32);
        let result = self.run_on(&store, &shell, check_outs);
        let _signals = DeferredSignals::new();
        shell.close().unwrap_or_else(ui::warn);
        result
    }

    fn entries(&self, store: &Store, target: &Target) -> Result<Vec<Entry>> {
        let dashes = "put -- between the entries and the command";
        if let Some(file) = &self.company.file {
            if target.patterns.len() > 1 {
                return Err(misuse("--file takes at most one context", dashes));
            }
            let name = target.patterns.first().map(String::as_str);
            return Ok(vec![unstored::entry(store, file, name)?]);
        }
        if target.is_empty() {
            return Err(misuse(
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

    fn run_on(&self, store: &Store, shell: &ShellFolder, check_outs: Vec<CheckOut>) -> Result<()> {
        let check_out = |mut check_out: CheckOut| {
            let copy = check_out.make_copy(shell)?;
            Ok(ExecEnvironment::new(&check_out, copy))
        };
        if check_outs.len() > 1 {
            // Each proxy keeps a file open here.
            child::raise_file_limit();
        }
        let environments = check_outs.into_iter().map(check_out).collect::<Result<Vec<_>>>()?;
        let [environment] = &environments[..] else {
            return self.run_on_each(store, &environments);
        };
        let mut command = self.command(environment);
        let status =
            child::run_in_foreground(&mut command, None).map(child::code).unwrap_or_else(|error| {
                ui::report_error(anyhow::anyhow!(cannot_start(&command, &error)));
                if is_not_found(&error) { 127 } else { 126 }
            });
        Err(Exit(status).into())
    }

    fn command(&self, environment: &ExecEnvironment) -> Command {
        let shell = || environment::file("SHELL").unwrap_or("/bin/sh".into()).into();
        let mut command = Command::new(self.command.first().cloned().unwrap_or_else(shell));
        command.args(self.command.iter().skip(1));
        environment.apply_to(&mut command);
        command
    }

    fn run_on_each(&self, store: &Store, environments: &[ExecEnvironment]) -> Result<()> {
        let signals = DeferredSignals::new()?;
        let workers = child::workers_within_file_limit(self.parallel.get());
        let root = store.root();
        let widest = environments
            .iter()
            .map(|environment| table::width(&environment.name))
            .max()
            .unwrap_or_default();
        let failures = parallel::map(environments, workers, |environment| {
            let ExecEnvironment { name, copy, .. } = environment;
            let prefix = match self.no_prefix {
                true => String::new(),
                false => format!("{name}{} | ", " ".repeat(widest - table::width(name))),
            };
            let prefixes =
                [style(&prefix).cyan().to_string(), style(&prefix).cyan().for_stderr().to_string()];
            let mut command = self.command(environment);
            let status = child::relay(&mut command, None, [&prefixes[0], &prefixes[1]]);
            // A token that was refreshed here is spent in the copies that are still to run.
            let written = Store::open(root.clone(), ui::report)
                .and_then(|store| active::write_back(&store, [copy.clone()]));
            ui::or_warn(written);
            match status {
                Ok(status) if status.success() => None,
                Ok(status) => Some(format!("{name} (status {})", child::code(status))),
                Err(error) => Some(format!("{name} ({})", cannot_start(&command, &error))),
            }
        });
        let failures: Vec<_> = failures.into_iter().flatten().collect();
        match signals.take() {
            Some(Signal::SIGPIPE) => Ok(()),
            Some(signal) => Err(Exit(128 + signal as u8).into()),
            None if failures.is_empty() => Ok(()),
            None => anyhow::bail!(
                "failed on {} of {}: {}",
                failures.len(),
                text::count(environments.len(), "entry"),
                failures.join(", ")
            ),
        }
    }
}

fn is_not_found(error: &child::Error) -> bool {
    matches!(error, child::Error::Io(error) if error.kind() == ErrorKind::NotFound)
}

fn cannot_start(command: &Command, error: &child::Error) -> String {
    let program = command.get_program().display();
    match error {
        _ if is_not_found(error) => {
            format!("cannot run '{program}': no such program; check its name and PATH")
        }
        child::Error::Io(error) => format!("cannot run '{program}': {}", error.kind()),
        other => format!("'{program}' {other}"),
    }
}
