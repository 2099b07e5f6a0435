//! A source as it is now, and what is known of it from earlier readings.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::kubeconfig::{Config, Found, meaning};
use crate::store::{Origin, Result, Source, Store, state};
use crate::system::files::Stamp;

/// What is known of a source from earlier readings.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Seen {
    /// The file as it was when it was last read for being watched.
    pub(super) stamp: Option<Stamp>,
    /// Every context that it has held. One that is no entry was removed or left out on purpose.
    pub(super) contexts: BTreeSet<String>,
}

/// A source as it is now.
pub struct Update {
    pub origin: Origin,
    pub found: Found,
    pub(super) stamp: Option<Stamp>,
}

impl Update {
    pub fn new(origin: Origin, found: Found) -> Self {
        Self { origin, found, stamp: None }
    }
}

impl Store {
    fn seen_path(&self, origin: &Origin) -> PathBuf {
        let key = Source::from(origin.clone()).to_map();
        self.root().source_states().join(meaning::digest(&key))
    }

    pub(super) fn seen(&self, origin: &Origin) -> Result<Seen> {
        Ok(state::try_read(&self.seen_path(origin))?.unwrap_or_default())
    }

    pub fn has_read(&self, origin: &Origin) -> bool {
        self.seen_path(origin).exists()
    }

    /// To be called once what the update holds is in the store.
    pub fn mark_seen(&self, Update { origin, found, stamp }: &Update) -> Result<()> {
        if self.dry_run || !origin.can_be_read() {
            return Ok(());
        }
        state::update(&self.seen_path(origin), |seen: &mut Seen| {
            let contexts = found.configs.iter().flat_map(Config::usable);
            seen.contexts.extend(contexts.map(|context| context.name().into()));
            seen.stamp = stamp.or(seen.stamp);
        })
    }
}
