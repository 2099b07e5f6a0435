//! The copy of a file that was not imported. Nothing goes to the store, and what is new is set aside.

use jiff::Timestamp;

use super::collected::{Collected, repair_context};
use super::compare::Differences;
use crate::active::copy::WorkingCopy;
use crate::active::record::Tracked;
use crate::kubeconfig::{Config, Context};
use crate::store::merge::{Change, Event, MergePolicy, has_changes};

const HAS_CHANGES: &str =
    "it has a new credential or context, and --file writes nothing back; `kbs import` takes it in";

pub fn collect(copy: &WorkingCopy, now: &Config, tracked: &[Tracked]) -> Collected {
    let repaired = repair(now, tracked);
    let now = repaired.as_ref().unwrap_or(now);
    let is_known =
        |context: Context| tracked.iter().any(|known| !has_changes(&known.context, &context));
    let mut problems = Vec::new();
    if !now.usable().all(is_known) {
        problems.push(HAS_CHANGES.into());
    }
    let id = copy.unstored_entry().map(|entry| entry.id.clone()).unwrap_or_default();
    let tracked = now.usable().map(|context| Tracked::new(&id, context)).collect();
    Collected { tracked, repaired, problems }
}

/// The copy with each context's own cluster and user, if a new context has overwritten any.
fn repair(now: &Config, tracked: &[Tracked]) -> Option<Config> {
    let mut repaired = None;
    for event in
        Differences::between(tracked, now).events(&[], MergePolicy::WORKING_COPY, Timestamp::now())
    {
        if let Event::Changed { changes, base, .. } = event
            && changes.iter().any(|change| matches!(change, Change::Overwritten(_)))
            && let Some(context) = now.context(base.name())
        {
            repair_context(repaired.get_or_insert_with(|| now.clone()), context, &base);
        }
    }
    repaired
}
