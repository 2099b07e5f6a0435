//! Finding clusters through providers, and keeping their entries up to date.
//!
//! A search has three steps. `list` asks the providers, and `results` matches the listed clusters
//! with entries. `fetch` gets the kubeconfigs that are needed. `enter` then changes the store in
//! one transaction. No lock is held while kbs waits for a provider. Start reading at the trait in
//! `provider`, which each file in `providers/` implements.

mod command;
mod discovered;
mod enter;
mod error;
mod fetch;
mod follow;
mod limits;
mod list;
pub mod naming;
mod presence;
mod provider;
mod providers;
mod results;
mod search;

pub use discovered::{DiscoveredCluster, EntryMatch, Selection};
pub use fetch::FetchedClusters;
pub use limits::CallLimits;
pub use list::Query;
pub use presence::{Presence, ask_providers, note_gone};
pub use provider::Choice;
pub use providers::{CLUSTER_API, ProviderInfo, all_providers, aws_profiles};
pub use results::SearchResults;
pub use search::{Search, Searches};
