//! What only the user may change in an entry: their own edits, and a protected entry's server.

use std::collections::BTreeMap;

use super::ledger::{Promise, Verdict};
use crate::support::contexts::Kubeconfig;

/// Both maps are by the entry's ID.
#[derive(Default)]
pub struct ExpectedEntries {
    proxies: BTreeMap<String, String>,
    protected_servers: BTreeMap<String, String>,
}

fn cluster_field<'a>(entry: &'a Kubeconfig, field: &str) -> &'a str {
    entry.0["clusters"][0]["cluster"][field].as_str().unwrap_or_default()
}

impl ExpectedEntries {
    pub fn note_edit(&mut self, id: &str, field: &str, value: &str) {
        if field == "server" {
            self.protected_servers.remove(id);
        } else {
            self.proxies.insert(id.into(), value.into());
        }
    }

    /// The user has asked for earlier versions, so these entries are right as they are.
    pub fn accept(&mut self, entries: &[Kubeconfig]) {
        self.protected_servers.clear();
        let has_edit = |id: &String, proxy: &mut String| {
            entries.iter().any(|it| it.entry_id() == *id && cluster_field(it, "proxy-url") == proxy)
        };
        self.proxies.retain(has_edit);
    }

    pub fn check(&mut self, entry: &Kubeconfig) -> Verdict {
        let id = entry.entry_id();
        let name = entry.current_name();
        let proxy = cluster_field(entry, "proxy-url");
        if let Some(edited) = self.proxies.get(&id).filter(|edited| *edited != proxy) {
            return Promise::EditIsKept.broken(format!("'{name}' has '{proxy}', not {edited}"));
        }
        let server = cluster_field(entry, "server");
        if let Some(before) = self.protected_servers.remove(&id).filter(|before| before != server) {
            let detail = format!("'{name}' went from {before} to {server}");
            return Promise::ProtectedEntryKeepsItsServer.broken(detail);
        }
        if entry.is_protected() {
            self.protected_servers.insert(id, server.into());
        }
        Ok(())
    }
}
