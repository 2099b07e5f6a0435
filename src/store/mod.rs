//! The store: one file for each entry, changed only by journalled transactions.
//!
//! Start with `entry.rs`, then `transaction.rs` and `journal/commit.rs`. `listing/` finds entries,
//! `import/` adds them, and `merge/` decides what a changed context means for its entry. `login/`
//! gives a renewed credential to the entries that share it.

mod entry;
mod error;
mod handle;
mod import;
mod journal;
mod labelling;
pub mod labels;
mod listing;
mod lock;
mod login;
pub mod merge;
pub mod names;
mod source;
pub mod state;
mod summary;
mod transaction;
pub mod variables;

pub use entry::{EXTENSION, Entry, Reference};
pub use error::{Error, Result};
pub use handle::{Note, Store};
pub use import::{ImportOptions, Importer, RereadRequest, SeenContexts, prepare};
pub use journal::{Committed, Kind, Operation, RevertSummary};
pub use labelling::LabelRule;
pub use listing::Target;
pub use lock::Lock;
pub use login::{Renewal, RenewedEntries};
pub use merge::{Baseline, Outcome, Parts, Status};
pub use source::{ClusterKey, Discovered, LastFetched, Origin, ProviderSpec, Source};
pub use state::NamespaceList;
use summary::Index;
pub use summary::Summary;
pub use transaction::Transaction;
