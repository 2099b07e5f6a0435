//! The guards that a working copy was given. Its record keeps them, so that they are still known
//! after another program has overwritten the copy.

use serde::{Deserialize, Serialize};

use super::policy::{Policy, Writes};
use super::server::server_digest;

/// The guards of one context of a copy.
#[derive(Clone, Debug, Default, PartialEq, Hash, Serialize, Deserialize)]
pub struct RecordedGuards {
    /// The ID of the context's entry.
    pub id: String,
    pub name: String,
    /// The [`server_digest`] of the cluster, and not of its proxy.
    pub server: String,
    pub policy: Option<Policy>,
    /// The guard that `--read-write` lifted.
    pub lifted: Option<Writes>,
}

impl RecordedGuards {
    /// Finds the guards for a context that is in the copy now. `server` is `None` if it is unknown.
    ///
    /// A context that another program wrote gets the policy of one with the same name or server,
    /// but nothing that a flag loosened for that one.
    pub fn find(all: &[Self], id: &str, name: &str, server: Option<&str>) -> Option<Self> {
        let has_server = |known: &Self| server.map(|server| known.server == server_digest(server));
        if let Some(own) =
            all.iter().find(|known| known.id == id && has_server(known) != Some(false))
        {
            return Some(own.clone());
        }
        let related =
            all.iter().filter(|known| known.name == name || has_server(known) == Some(true));
        let strictest =
            related.filter_map(|known| known.policy.as_ref()).max_by_key(|policy| policy.writes)?;
        Some(Self { policy: Some(strictest.without_exceptions()), ..Self::default() })
    }
}
