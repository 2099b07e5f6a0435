//! The token cache, which keeps the credentials that plugins print.
//!
//! The working copy of an entry with the label `token-cache` names kbs as its credential plugin;
//! [`cached_plugin`] sets that up. A client then starts kbs, which calls [`answer`]. Start reading
//! at `serve`. `key` decides which calls may share a credential, `slot` stores one, and `verify`
//! asks the server whether it is still good.

mod key;
mod serve;
mod slot;
mod verify;

pub use serve::answer;

pub use crate::cluster::plugin::CachedPlugin;
use crate::cluster::{Settings, plugin};
use crate::digest;
use crate::kubeconfig::Context;
use crate::store::{Entry, Result, Store, labels};
use crate::system::environment;

/// How a copy in which `context` stands for the entry is to run its plugin through kbs. `None`
/// without the label or a plugin, or if the user's kuberc would not let kubectl run kbs.
pub fn cached_plugin(store: &Store, entry: &Entry, context: &Context) -> Option<CachedPlugin> {
    if !labels::is_true(&entry.labels, "token-cache") || !plugin::is_needed(context) {
        return None;
    }
    let kbs = environment::own_binary().ok()?;
    let policy = plugin::PluginPolicy::load(&entry.settings(&Settings::default())).ok()?;
    policy.admit(kbs.to_str()?, Some(&kbs)).ok()?;
    let folder = store.root().tokens().child(&entry.id).child(&key::of_cluster(context));
    CachedPlugin::new(&kbs, &folder)
}

/// Deletes the cached credentials of the entries whose IDs pass `is_chosen`.
pub fn remove(store: &Store, is_chosen: impl Fn(&str) -> bool) -> Result<()> {
    for entry in store.root().tokens().folders(|id| digest::is_id(id) && is_chosen(id))? {
        for cluster in entry.folders(digest::is_id)? {
            cluster.remove_folder(slot::is_slot_file)?;
        }
        entry.remove_folder(|_| false)?;
    }
    Ok(())
}
