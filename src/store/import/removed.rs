//! Which contexts the user has removed, so that only an explicit import brings one back, whatever
//! file it turns up in.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::kubeconfig::Context;
use crate::store::{Result, Store, Summary, state};
use crate::{digest, text};

#[derive(Default, Serialize, Deserialize)]
pub struct Removed(BTreeSet<String>);

impl Removed {
    pub fn has(&self, context: &Context) -> bool {
        let server = text::without_userinfo(context.server());
        self.0.contains(&key(context.name(), &server, &context.credential().fingerprint()))
    }
}

fn key(context: &str, server: &str, credential: &str) -> String {
    digest::stable(serde_json::json!([context, server, credential]).to_string().as_bytes())
}

impl Store {
    pub fn removed(&self) -> Result<Removed> {
        Ok(state::try_read(&self.root().removed_contexts())?.unwrap_or_default())
    }

    pub fn note_removed(&self, entries: &[&Summary]) -> Result<()> {
        // A search remembers by itself which of its clusters were left out.
        let entries: Vec<_> = entries.iter().filter(|entry| !entry.is_discovered).collect();
        if entries.is_empty() {
            return Ok(());
        }
        state::update(&self.root().removed_contexts(), |removed: &mut Removed| {
            removed.0.extend(entries.iter().map(|e| key(&e.original, &e.server, e.lineage())));
        })
    }
}
