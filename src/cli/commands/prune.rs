use std::collections::HashSet;
use std::path::PathBuf;

use anyhow::Result;
use clap::{ArgAction, Args};
use console::Style;

use crate::cli::args::{NetworkArgs, TargetArgs};
use crate::cli::invocation::Invocation;
use crate::cli::{complete, entries};
use crate::failure::{fail, usage_error};
use crate::health::{self, Credentials, Doubt, Keep, Proof, Verdict};
use crate::store::{Entry, Store};
use crate::text;
use crate::ui::picker::{Mode, Picker, Row};
use crate::ui::{self, table};

/// If this many servers are silent and none answers, the network is the likely cause.
const OUTAGE_THRESHOLD: usize = 3;

#[derive(Args)]
#[command(after_help = "\
Without --dry-run=false or -i, prune only lists what it would remove. A cluster counts as gone if:
  - its server is on this machine, and refuses two connections
  - its server fails twice, while another one in the same domain or private network answers
  - it was discovered, its provider no longer lists it, and its server does not answer
A stopped local cluster looks like a deleted one.

Doubtful entries are listed separately and kept: those whose server is merely silent, and those \
that the provider no longer lists but that still answer. A failure of DNS, a proxy or this machine \
removes nothing. Entries that a shell is using, or that are labelled keep=true or protected=true, \
are always kept. One `kbs undo` restores everything that was removed.

Examples:
  kbs prune
  kbs prune 'kind-*' --dry-run=false
  kbs prune --unlisted --keep-file clusters.txt")]
pub struct Prune {
    #[command(flatten)]
    target: TargetArgs,
    /// Only list what would be removed; --dry-run=false removes it [default: true]
    #[arg(short = 'n', long, value_name = "BOOL", action = ArgAction::Set, num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    dry_run: Option<bool>,
    /// Tick the entries to remove
    #[arg(short, long)]
    interactive: bool,
    /// Also remove entries whose credential is expired or rejected; this runs plugins
    #[arg(long)]
    auth_check: bool,
    /// Ask no server, and remove every entry that --keep and --keep-file do not match
    #[arg(long, conflicts_with = "auth_check")]
    unlisted: bool,
    /// Keep the entries that match; may be repeated
    #[arg(long, value_name = "GLOB", add = complete::entries())]
    keep: Vec<String>,
    /// Keep the entries that match this file's globs: one on each line, with # comments
    #[arg(long, value_name = "FILE", add = complete::files())]
    keep_file: Vec<PathBuf>,
    /// Also remove the doubtful entries, whose clusters may still exist
    #[arg(short, long)]
    force: bool,
    #[command(flatten)]
    network: NetworkArgs,
}

/// An entry that may be removed.
struct Candidate {
    entry: Entry,
    reason: String,
    is_local: bool,
    /// The entry's provider does not list its cluster.
    is_unlisted: bool,
}

#[derive(Default)]
struct Candidates {
    gone: Vec<Candidate>,
    doubtful: Vec<Candidate>,
    /// The servers of the doubtful entries that gave no answer.
    silent_servers: HashSet<String>,
    has_any_answered: bool,
}

impl Prune {
    pub fn run(mut self, invocation: &Invocation) -> Result<()> {
        let keep = Keep::read(&self.keep, &self.keep_file)?;
        self.check_flags(&keep)?;
        let dry_run = self.dry_run.unwrap_or(!self.interactive);
        let store = invocation.store_for(dry_run)?;
        let target = std::mem::take(&mut self.target).into();
        let mut candidates = store.load_all(&entries::select(&store, &target)?)?;
        let kept = keep.take_kept(&store, &mut candidates)?;
        if !kept.is_empty() {
            let names = text::some_of(kept.iter().map(Entry::name));
            ui::status(format_args!(
                "Keeping the entries that are in use, labelled or on the keep list: {names}"
            ));
        }
        let mut judged = self.gather(&store, candidates, &kept);
        if self.force || self.interactive {
            judged.gone.append(&mut judged.doubtful);
        }
        list_doubtful(&judged);
        if let Some(cause) = judged.outage_message().filter(|_| !dry_run) {
            return Err(fail(cause, "pass --force if they are really gone"));
        }
        let mut to_remove = judged.gone;
        if to_remove.iter().any(|candidate| candidate.is_local) {
            ui::status("A stopped local cluster, or a closed tunnel, looks like a deleted one.");
        }
        if self.interactive && !to_remove.is_empty() {
            to_remove = ticked(to_remove)?;
        }
        if !dry_run {
            let unlisted = to_remove.iter().filter(|candidate| candidate.is_unlisted);
            let removed = health::remove_unchanged(
                &store,
                to_remove.iter().map(|candidate| &candidate.entry),
                unlisted.map(|candidate| &candidate.entry),
            )?;
            to_remove.retain(|candidate| removed.contains(&candidate.entry.id));
        }
        if to_remove.is_empty() {
            ui::status("Nothing to prune.");
            return Ok(());
        }
        let rows: Vec<_> = to_remove.iter().map(Candidate::row).collect();
        table::print(&["NAME", "SERVER", "REASON"], &rows, None, |_, _| Style::new())?;
        let count = text::count(to_remove.len(), "entry");
        ui::status(if dry_run {
            format!("This was a dry run: --dry-run=false removes {count}, and -i lets you choose.")
        } else {
            format!("Removed {count}; `kbs undo` reverses that.")
        });
        Ok(())
    }

    fn check_flags(&self, keep: &Keep) -> Result<()> {
        if self.unlisted && keep.is_empty() {
            return Err(usage_error(
                "--unlisted with an empty keep list would remove everything",
                "name the entries to keep with --keep or --keep-file",
            ));
        }
        if self.interactive && !ui::can_ask() {
            return Err(fail("--interactive needs a terminal", "pass --dry-run=false instead"));
        }
        Ok(())
    }

    fn gather(&self, store: &Store, candidates: Vec<Entry>, kept: &[Entry]) -> Candidates {
        let mut judged = Candidates::default();
        if self.unlisted {
            let unlisted = |entry| Candidate::new(entry, "not on the keep list".into());
            judged.gone.extend(candidates.into_iter().map(unlisted));
            return judged;
        }
        let credentials = if self.auth_check { Credentials::Tried } else { Credentials::Ignored };
        let verdicts =
            health::judge_all(store, &candidates, kept, &self.network.settings(), credentials);
        for (entry, verdict) in candidates.into_iter().zip(verdicts) {
            let is_unlisted = verdict.is_unlisted();
            match verdict {
                Verdict::Alive => judged.has_any_answered = true,
                Verdict::Listed => {}
                Verdict::Gone(proof) => {
                    let is_local = proof == Proof::RefusedHere;
                    judged.gone.push(Candidate {
                        entry,
                        reason: proof.to_string(),
                        is_local,
                        is_unlisted,
                    });
                }
                Verdict::Doubtful(doubt) => {
                    judged.has_any_answered |= matches!(doubt, Doubt::UnlistedButAnswers(_));
                    if matches!(doubt, Doubt::Silent(_)) {
                        judged.silent_servers.insert(entry.context.server().into());
                    }
                    judged.doubtful.push(Candidate {
                        is_unlisted,
                        ..Candidate::new(entry, doubt.to_string())
                    });
                }
                Verdict::Unknown(reason) => {
                    ui::warn(format_args!("keeping '{}': {reason}", entry.name()));
                }
            }
        }
        judged
    }
}

impl Candidate {
    fn new(entry: Entry, reason: String) -> Self {
        Self { entry, reason, is_local: false, is_unlisted: false }
    }

    fn row(&self) -> Vec<String> {
        let server = text::without_userinfo(self.entry.context.server());
        vec![self.entry.name().into(), server, self.reason.clone()]
    }
}

impl Candidates {
    fn outage_message(&self) -> Option<String> {
        let count = self.silent_servers.len();
        let is_outage = count >= OUTAGE_THRESHOLD && !self.has_any_answered && self.gone.is_empty();
        is_outage.then(|| format!("none of {count} servers answered: is your VPN or network down?"))
    }
}

/// Prints on stderr, since scripts read stdout as the list of removed entries.
fn list_doubtful(judged: &Candidates) {
    if judged.doubtful.is_empty() {
        return;
    }
    let reason = match judged.silent_servers.is_empty() {
        true => "their clusters may still exist",
        false => "your VPN or network may be down",
    };
    ui::status(format_args!("Keeping these, since {reason}. --force or -i removes them:"));
    let rows: Vec<_> = judged.doubtful.iter().map(Candidate::row).collect();
    let columns = table::Columns::of(&rows);
    for row in &rows {
        ui::status(format_args!("  {}", columns.line(row)));
    }
}

fn ticked(judged: Vec<Candidate>) -> Result<Vec<Candidate>> {
    let rows = judged.iter().map(|candidate| Row::new(candidate.row())).collect();
    let picker = Picker { title: "Remove", rows, query: "", mode: Mode::Ticked };
    let chosen = picker.choose("pass --dry-run=false")?.rows;
    let numbered = judged.into_iter().enumerate();
    Ok(numbered.filter(|(at, _)| chosen.contains(at)).map(|(_, candidate)| candidate).collect())
}
