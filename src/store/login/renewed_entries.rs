//! Finding the newest renewal of a credential, so that no entry goes back to a used refresh token.

use crate::store::{Entry, Error, Operation, Result, Store};

/// Versions of entries whose credential was renewed.
#[derive(Default)]
pub struct RenewedEntries(Vec<Entry>);

impl RenewedEntries {
    /// Reads the renewed entries of the store, and their versions in these operations.
    pub fn among(store: &Store, journal: &[Operation]) -> Result<Self> {
        let mut renewed_entries = Vec::new();
        for summary in store.index()?.entries.iter().filter(|entry| entry.refreshed_from.is_some())
        {
            renewed_entries.push(store.load(summary)?);
        }
        for operation in journal {
            match operation.refreshed_entries() {
                Ok(entries) => renewed_entries.extend(entries),
                Err(error @ Error::Damaged { .. }) => store.warn(error),
                Err(error) => return Err(error),
            }
        }
        renewed_entries.sort_by_key(Entry::refreshed_at);
        Ok(Self(renewed_entries))
    }

    /// Gives the entry the newest secrets of its login, and says whether it had older ones.
    pub fn update_secrets(&self, entry: &mut Entry) -> bool {
        self.follow(entry, is_renewal_of)
    }

    /// Like [`Self::update_secrets`], for a version from the journal. It also gets the renewals of
    /// its entry's later versions, whose token may have come from the source in between.
    pub fn update_secrets_of_old_version(&self, entry: &mut Entry) -> bool {
        self.follow(entry, |renewed, entry| {
            let is_later_version = renewed.id == entry.id
                && renewed.context.same_cluster(&entry.context)
                && renewed.context.renews(&entry.context);
            is_later_version || is_renewal_of(renewed, entry)
        })
    }

    /// Like [`Self::update_secrets`], for a version that was shelved in a conflict. It gets only a
    /// renewal of its own secrets, and never the credential that was stored instead of it.
    pub fn update_secrets_of_loser(&self, entry: &mut Entry) -> bool {
        self.follow(entry, |renewed, entry| renewed.has_spent(&entry.context.credential()))
    }

    fn follow(&self, entry: &mut Entry, comes_after: fn(&Entry, &Entry) -> bool) -> bool {
        let first = entry.context.credential();
        for renewed in &self.0 {
            let is_later = renewed.refreshed_at() > entry.refreshed_at();
            if is_later && shares_login(renewed, entry) && comes_after(renewed, entry) {
                entry.catch_up_with(renewed);
            }
        }
        if entry.holds(&first) {
            return false;
        }
        // Entries that share a login may have reached the same token from different ones.
        for renewed in &self.0 {
            if shares_login(renewed, entry) && entry.holds(&renewed.context.credential()) {
                entry.add_spent_of(renewed);
            }
        }
        true
    }
}

fn is_renewal_of(renewed: &Entry, entry: &Entry) -> bool {
    let is_later_branch =
        entry.refreshed.is_some() && renewed.imported_fingerprint() == entry.imported_fingerprint();
    renewed.was_renewed_from(&entry.context.credential()) || is_later_branch
}

fn shares_login(renewed: &Entry, entry: &Entry) -> bool {
    let is_refreshable = entry.context.credential().is_refreshable();
    is_refreshable || have_one_source_user(renewed, entry) || have_one_cluster_user(renewed, entry)
}

/// Whether both had the same user in their source.
pub(super) fn have_one_source_user(a: &Entry, b: &Entry) -> bool {
    a.id == b.id || a.login_or_id() == b.login_or_id()
}

/// Whether both have the same user name on the same cluster.
pub(super) fn have_one_cluster_user(a: &Entry, b: &Entry) -> bool {
    a.context.user_name() == b.context.user_name() && a.context.same_cluster(&b.context)
}
