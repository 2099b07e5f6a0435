//! The copy of a file that was not imported. Nothing goes to the store, and what is new is set aside.

use jiff::Timestamp;

use super::collected::{Collected, give_back};
use super::event::{Change, Event, has_news};
use super::judge::{self, Scene};
use crate::active::copy::WorkingCopy;
use crate::active::record::Tracked;
use crate::kubeconfig::{Config, Context};

const NEWS: &str =
    "it has a new credential or context, and --file writes nothing back; `kbs import` takes it in";

pub fn collect(copy: &WorkingCopy, now: &Config, tracked: &[Tracked]) -> Collected {
    let repaired = repair(now, tracked);
    let now = repaired.as_ref().unwrap_or(now);
    let is_known =
        |context: Context| tracked.iter().any(|known| !has_news(&known.context, &context));
    let mut puzzles = Vec::new();
    if !now.usable().all(is_known) {
        puzzles.push(NEWS.into());
    }
    let id = copy.unstored_entry().map(|entry| entry.id.clone()).unwrap_or_default();
    let tracked = now.usable().map(|context| Tracked::new(&id, context)).collect();
    Collected { tracked, repaired, puzzles }
}

/// The copy with each context's own cluster and user, if a newcomer has overwritten any.
fn repair(now: &Config, tracked: &[Tracked]) -> Option<Config> {
    let mut names: Vec<String> = tracked.iter().map(|known| known.context.name().into()).collect();
    let mut repaired = None;
    for event in judge::events(&Scene { tracked, now, written: Timestamp::now(), stored: &[] }) {
        match event {
            Event::Changed(at, Change::Renamed(name)) => names[at] = name,
            Event::Changed(at, Change::Overwritten) => {
                let Some(context) = now.context(&names[at]) else { continue };
                let config = repaired.get_or_insert_with(|| now.clone());
                give_back(config, context, &tracked[at].context);
            }
            _ => {}
        }
    }
    repaired
}
