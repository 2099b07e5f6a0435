//! Which working copies run their plugin through kbs, and where the replies are kept.

use std::collections::HashSet;

use crate::cluster::Settings;
use crate::kubeconfig::Context;
use crate::store::{Entry, Result, Store, labels};

use crate::token_cache::CachedPlugin;

/// For a copy in which `context` stands for the entry.
pub fn cached_plugin(store: &Store, entry: &Entry, context: &Context) -> Option<CachedPlugin> {
    if !labels::is_true(&entry.labels, "token-cache") {
        return None;
    }
    let folder = store.root().tokens().child(&entry.id);
    CachedPlugin::for_context(context, &folder, &entry.settings(&Settings::default()))
}

/// For entries that have changed or gone.
pub(super) fn forget(store: &Store, ids: &HashSet<String>) -> Result<()> {
    Ok(crate::token_cache::remove(store.root(), |id| ids.contains(id))?)
}

pub fn clear(store: &Store) -> Result<()> {
    Ok(crate::token_cache::remove(store.root(), |_| true)?)
}
