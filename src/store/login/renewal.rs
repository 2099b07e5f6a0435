//! Which entries a renewed credential reaches.

use jiff::Timestamp;

use super::renewed_entries::{RenewedEntries, have_one_cluster_user, have_one_source_user};
use crate::kubeconfig::Credential;
use crate::store::{Entry, Result, Transaction};

pub struct Renewal<'a> {
    /// The entry as it was in the file in which the credential was renewed.
    pub of: &'a Entry,
    pub credential: Credential,
    pub at: Timestamp,
}

impl Renewal<'_> {
    /// Whether the other entry shares the login, and so should get the new credential. Having the
    /// same token is not enough, unless that is a refresh token.
    fn reaches(&self, other: &Entry) -> bool {
        let old = self.of.context.credential();
        let theirs = other.context.credential();
        if other.holds(&self.credential) {
            return false;
        }
        let has_spent_refresh_token =
            theirs.is_refreshable() && (theirs.key() == old.key() || self.of.has_spent(&theirs));
        if has_spent_refresh_token {
            return true;
        }
        if !self.credential.same_identity(&theirs) {
            return false;
        }
        if other.holds(&old) || self.of.was_renewed_from(&theirs) {
            return have_one_source_user(self.of, other) || have_one_cluster_user(self.of, other);
        }
        let is_ahead =
            other.was_renewed_from(&self.credential) || other.refreshed_at() > Some(self.at);
        have_one_cluster_user(self.of, other)
            && other.context.same_impersonation(&self.of.context)
            && !is_ahead
    }
}

impl Transaction<'_> {
    /// If the entry's credential has been renewed, gives it the newest secrets and returns true.
    ///
    /// The journal is searched only for refresh tokens, since a used one no longer works. A token
    /// that the user set by hand should not come back after they remove its entry.
    pub fn give_newest_secrets(&mut self, entry: &mut Entry) -> Result<bool> {
        let store = self.store();
        let is_refreshable = entry.context.credential().is_refreshable();
        let cached =
            if is_refreshable { &mut self.renewed_anywhere } else { &mut self.renewed_in_store };
        if cached.is_none() {
            let journal = if is_refreshable { store.operations()? } else { Vec::new() };
            *cached = Some(RenewedEntries::among(store, &journal)?);
        }
        Ok(cached.as_ref().is_some_and(|renewed| renewed.update_secrets(entry)))
    }

    /// Gives the new secrets to the entries that share the login. Returns their names.
    pub fn renew(&mut self, renewal: &Renewal) -> Result<Vec<String>> {
        let of = renewal.of;
        let is_refreshable = renewal.credential.is_refreshable();
        let user = of.context.user_name();
        let may_share = |id: &str, name: &str, has_refresh_token: bool| {
            id == of.id || name == user || is_refreshable && has_refresh_token
        };
        let candidates = self.filtered(
            |other| may_share(&other.id, &other.user, !other.refresh_key.is_empty()),
            |other| may_share(&other.id, other.context.user_name(), true),
        )?;
        let mut names = Vec::new();
        for mut entry in candidates {
            if renewal.reaches(&entry) {
                entry.refresh(&renewal.credential, renewal.at);
                names.push(entry.name().into());
                self.put(entry);
            }
        }
        Ok(names)
    }
}
