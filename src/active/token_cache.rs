//! Which working copies run their plugin through kbs, and where the replies are kept.

use std::collections::HashSet;

use crate::cluster::Settings;
use crate::kubeconfig::Context;
use crate::store::{Entry, Result, Store, labels};
use crate::system::files;
use crate::token_cache::CachedPlugin;

const FOLDER: &str = "cache/tokens";

/// For a copy in which `context` stands for the entry.
pub fn cached_plugin(store: &Store, entry: &Entry, context: &Context) -> Option<CachedPlugin> {
    if !labels::is_true(&entry.labels, "token-cache") {
        return None;
    }
    let folder = store.path(FOLDER).join(&entry.id);
    CachedPlugin::for_context(context, &folder, &entry.settings(&Settings::default()))
}

/// For entries that have changed or gone.
pub(super) fn forget(store: &Store, ids: &HashSet<String>) -> Result<()> {
    for folder in files::list(&store.path(FOLDER))? {
        if folder.file_name().and_then(|id| id.to_str()).is_some_and(|id| ids.contains(id)) {
            files::remove_folder(&folder)?;
        }
    }
    Ok(())
}

pub fn clear(store: &Store) -> Result<()> {
    Ok(files::remove_folder(&store.path(FOLDER))?)
}
