//! Which entries share a login, and how each comes to have its newest credential.

mod renewal;
mod renewed_entries;

pub use renewal::Renewal;
pub use renewed_entries::RenewedEntries;
