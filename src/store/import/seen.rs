//! Which contexts are not new, although no entry stands for them: those that a source has held
//! before, and those that the user has removed. Both hold for one cluster, and not for a name.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::digest;
use crate::kubeconfig::{Config, Context, meaning};
use crate::store::{Origin, Result, Source, Store, Summary, state};
use crate::system::files::{self, Stamp};

const STAMP: &str = ".stamp";

/// What is known of a source from earlier readings.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct SeenContexts {
    /// The name of every usable context that it has held.
    contexts: BTreeSet<String>,
    /// The [`key`] of each of those. Released versions stored only the names.
    clusters: BTreeSet<String>,
    /// The unusable contexts of the last reading.
    pub unusable: BTreeSet<String>,
    pub(super) current: String,
}

impl SeenContexts {
    pub(super) fn has_name(&self, name: &str) -> bool {
        self.contexts.contains(name)
    }

    pub(super) fn has(&self, context: &Context) -> bool {
        self.has_name(context.name())
            && (self.has_only_names()
                || self.clusters.contains(&key(&Summary::of_context(context))))
    }

    fn has_only_names(&self) -> bool {
        self.clusters.is_empty() && !self.contexts.is_empty()
    }

    fn add(&mut self, configs: &[Config]) {
        // A file that could not be read must not make kbs forget anything.
        if configs.is_empty() {
            return;
        }
        // From now on the keys decide. `Removed` covers the contexts that have left the file.
        if self.has_only_names() {
            self.contexts.clear();
        }
        self.unusable.clear();
        for config in configs {
            for named in config.contexts.iter() {
                match config.resolve(named) {
                    Ok(context) => {
                        self.contexts.insert(named.name.clone());
                        self.clusters.insert(key(&Summary::of_context(&context)));
                    }
                    Err(_) => drop(self.unusable.insert(named.name.clone())),
                }
            }
            self.current.clone_from(&config.current);
        }
    }
}

/// The contexts of removed entries, which only an explicit import brings back, whatever file they
/// turn up in.
#[derive(Default, Serialize, Deserialize)]
pub struct Removed(BTreeSet<String>);

impl Removed {
    pub fn has(&self, context: &Context) -> bool {
        let summary = Summary::of_context(context);
        let fingerprint = context.credential().fingerprint();
        let released_key = digest_of([&summary.original, &summary.server, &fingerprint]);
        self.0.contains(&key(&summary)) || self.0.contains(&released_key)
    }
}

/// Stands for a context's name, server and CA.
fn key(context: &Summary) -> String {
    let authority = format!("ca {}", context.authority.as_deref().unwrap_or_default());
    digest_of([&context.original, &context.server, &authority])
}

fn digest_of(parts: [&str; 3]) -> String {
    digest::stable(serde_json::json!(parts).to_string().as_bytes())
}

impl Store {
    fn seen_path(&self, origin: &Origin) -> PathBuf {
        let key = Source::from(origin.clone()).to_map();
        self.root().source_states().join(meaning::digest(&key))
    }

    pub fn seen(&self, origin: &Origin) -> Result<SeenContexts> {
        Ok(state::try_read(&self.seen_path(origin))?.unwrap_or_default())
    }

    /// The watched file as it was when kbs last read it. Every switch asks for this, so it is kept
    /// apart from [`SeenContexts`], which grows with the source.
    pub fn stamp_when_read(&self, origin: &Origin) -> Result<Option<Stamp>> {
        state::try_read(&files::with_suffix(&self.seen_path(origin), STAMP))
    }

    pub fn has_read(&self, origin: &Origin) -> bool {
        self.seen_path(origin).exists()
    }

    /// To be called once the store has what the source holds. `stamp` is a watched file's.
    pub fn note_seen(
        &self,
        origin: &Origin,
        configs: &[Config],
        stamp: Option<Stamp>,
    ) -> Result<()> {
        if self.dry_run || !origin.can_be_read() {
            return Ok(());
        }
        let path = self.seen_path(origin);
        state::update(&path, |seen: &mut SeenContexts| seen.add(configs))?;
        let Some(stamp) = stamp else { return Ok(()) };
        state::update(&files::with_suffix(&path, STAMP), |old| *old = stamp)
    }

    pub fn removed(&self) -> Result<Removed> {
        Ok(state::try_read(&self.root().removed_contexts())?.unwrap_or_default())
    }

    pub fn note_removed(&self, entries: &[&Summary]) -> Result<()> {
        // A search remembers by itself which of its clusters were left out.
        let keys: Vec<_> =
            entries.iter().filter(|entry| !entry.is_discovered).map(|entry| key(entry)).collect();
        if keys.is_empty() {
            return Ok(());
        }
        state::update(&self.root().removed_contexts(), |removed: &mut Removed| {
            removed.0.extend(keys)
        })
    }
}
