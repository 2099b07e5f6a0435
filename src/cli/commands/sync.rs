use std::collections::BTreeSet;

use anyhow::Result;
use clap::Args;

use crate::cli::args::{CallLimitArgs, TargetArgs};
use crate::cli::invocation::Invocation;
use crate::cli::{entries, outcomes};
use crate::sources::discovery::{FetchedClusters, SearchResults};
use crate::sources::sync::{self, Scope};
use crate::sources::{Update, read};
use crate::store::{Entry, Origin, Target};
use crate::ui;

#[derive(Args)]
#[command(
    after_help = "Within a source, a context's name says which entry it is, even with a new server. With no \
target, the searches of `kbs discover` run again, and what is new in a source is added too. Nothing is ever removed, \
and no source is written to."
)]
pub struct SyncSources {
    #[command(flatten)]
    target: TargetArgs,
    /// Only say what would happen; commands that are sources still run
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    limits: CallLimitArgs,
}

impl SyncSources {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let store = invocation.store_for(self.dry_run)?;
        let target = Target::from(self.target);
        let limits = self.limits.limits();
        let mut sources = Sources::default();
        let mut only = None;
        let results = if target.is_empty() {
            sources.updates = entries::watched(&store)?.updates(&store);
            sources.read_sources_of(&store.load_all(&store.select(&target)?)?);
            SearchResults::of_remembered(&store, &limits)?
        } else {
            let selected = store.load_all(&entries::select(&store, &target)?)?;
            only = Some(selected.iter().map(|entry| entry.id.clone()).collect());
            sources.read_sources_of(&selected);
            SearchResults::of_entries(&store, &selected, &limits)?
        };
        if sources.is_idle() && results.is_idle() {
            ui::status(
                "There is no source to read again: only files, `import --command` and searches can be.",
            );
            return Ok(());
        }
        let mut fetched = FetchedClusters::fetch(&store, results, &limits);
        if !sources.updates.is_empty() || fetched.results.has_listings() {
            let scope = only.as_ref().map_or(Scope::All, Scope::Named);
            let outcomes = sync::sync(&store, &sources.updates, Some(&fetched), scope)?;
            outcomes::report(&outcomes, self.dry_run);
        }
        let has_faults = outcomes::report_search_problems(&mut fetched.results);
        ui::fail_if(sources.has_failed || has_faults)
    }
}

/// The sources that are files or commands, as they are now.
#[derive(Default)]
struct Sources {
    updates: Vec<Update>,
    has_failed: bool,
    misses_a_file: bool,
}

impl Sources {
    fn is_idle(&self) -> bool {
        self.updates.is_empty() && !self.has_failed && !self.misses_a_file
    }

    fn read_sources_of(&mut self, entries: &[Entry]) {
        let mut origins: BTreeSet<_> = entries.iter().map(|entry| &entry.source.origin).collect();
        origins.retain(|origin| matches!(origin, Origin::Files(_) | Origin::Command { .. }));
        origins.retain(|origin| self.updates.iter().all(|update| update.origin != **origin));
        for origin in origins {
            if origin.has_vanished() {
                ui::warn(format_args!("{origin} is gone; its entries stay as they are"));
                self.misses_a_file = true;
                continue;
            }
            match read::origin(origin) {
                Ok(found) => self.updates.push(Update::new(origin.clone(), found)),
                Err(error) => {
                    ui::report_error(error.into());
                    self.has_failed = true;
                }
            }
        }
    }
}
