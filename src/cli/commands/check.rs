use anyhow::Result;
use clap::{Args, ValueEnum};
use console::Style;

use crate::cli::args::{NetworkArgs, TargetArgs};
use crate::cli::entries;
use crate::cli::invocation::Invocation;
use crate::health::{self, CheckStatus, Depth, Report};
use crate::store::Store;
use crate::text;
use crate::ui::{self, table};

const HEADER: [&str; 6] = ["NAME", "STATUS", "VERSION", "LATENCY", "EXPIRES", "NOTES"];
const STATUS_COLUMN: usize = 1;

#[derive(Args)]
#[command(after_help = "Statuses:
  ok            the server accepted the credential
  reachable     the server answers; the credential was not tried
  unchecked     with --offline: nothing is wrong locally
  unauthorized  the server rejects the credential
  expired       the credential has expired
  untrusted     the server's certificate is not the one that the entry trusts
  unreachable   no API server answers
  invalid       kubectl could not use the entry

The exit status is 1 if any entry has one of the last five. Problems in your shell set-up, such as \
a wrapper that is not loaded, are warnings on stderr and do not change the status.")]
pub struct Check {
    #[command(flatten)]
    target: TargetArgs,
    /// Run credential plugins too, one at a time
    #[arg(long)]
    auth_check: bool,
    /// Use no network: only look at the entries and their files
    #[arg(long, conflicts_with = "auth_check")]
    offline: bool,
    #[command(flatten)]
    network: NetworkArgs,
    /// What to print
    #[arg(short, long, value_name = "FORMAT", default_value = "table")]
    output: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Table,
    Json,
}

impl Check {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let store = invocation.store()?;
        let result = self.check_entries(&store);
        if !invocation.caller.is_plugin {
            for problem in health::setup_problems() {
                ui::warn_with_hint(problem.cause, problem.fix);
            }
        }
        result
    }

    fn check_entries(self, store: &Store) -> Result<()> {
        let entries = store.load_all(&entries::select(store, &self.target.into())?)?;
        let depth = if self.auth_check { Depth::Plugins } else { Depth::Credential };
        let reports = if self.offline {
            health::check_offline(&entries)
        } else {
            let reports = health::check_all(&entries, &self.network.settings(), depth);
            health::remember(store, &entries, &reports);
            reports
        };
        match self.output {
            Format::Json => ui::json(&reports)?,
            Format::Table => print(&reports)?,
        }
        ui::fail_if(reports.iter().any(|report| report.status.is_trouble()))
    }
}

fn print(reports: &[Report]) -> Result<()> {
    let style = |row: usize, column| match reports[row].status {
        _ if column != STATUS_COLUMN => Style::new(),
        CheckStatus::Ok => Style::new().green(),
        status if status.is_trouble() => Style::new().red(),
        _ => Style::new(),
    };
    let rows: Vec<_> = reports.iter().map(row).collect();
    table::print(&HEADER, &rows, None, style)
}

fn row(report: &Report) -> Vec<String> {
    let or_dash = |fact: Option<String>| fact.unwrap_or("-".into());
    let notes: Vec<_> = report.findings.iter().map(String::as_str).chain(report.next).collect();
    vec![
        report.name.clone(),
        report.status.word(),
        or_dash(report.version.clone()),
        or_dash(report.latency_ms.map(|ms| format!("{ms} ms"))),
        or_dash(report.seconds_left.map(text::relative)),
        notes.join("; "),
    ]
}
