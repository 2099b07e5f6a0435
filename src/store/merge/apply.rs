//! Applying a renewal, an edit or a conflict in a transaction.

use jiff::Timestamp;

use super::event::{Change, Side};
use super::policy::{MergePolicy, Sharing};
use crate::kubeconfig::{Context, Credential};
use crate::store::{Entry, Renewal, Result, Transaction};

/// What a change did, besides what it did to its own entry.
#[derive(Default)]
pub struct Applied {
    /// The entries that a login reached.
    pub renewed: Vec<String>,
    /// The entry could not take a renewal, so only the journal has it.
    pub is_shelved: bool,
}

impl Transaction<'_> {
    /// `version` is the entry as the file knew it. For a working copy, that may be an earlier version
    /// than the stored one, or one that was removed.
    pub fn apply(
        &mut self,
        version: &Entry,
        change: &Change,
        policy: MergePolicy,
        written: Timestamp,
    ) -> Result<Applied> {
        let stored = self.follow(&version.reference())?;
        match (change, stored) {
            (Change::Renewed(credential), stored) => {
                return self.apply_renewal(version, stored, credential, policy, written);
            }
            (Change::Edited(edits), Some(entry)) => {
                let context = entry.context.with_edits(edits);
                let (entry, _) = self.edited(entry, context, policy)?;
                self.put(entry);
            }
            (Change::Conflict(change, Side::Incoming), Some(stored)) => {
                // After two conflicts in one entry, `restore` should find the version before both.
                if self.shelved.last().is_none_or(|last| last.id != stored.id) {
                    self.shelve(stored.clone());
                }
                let mut applied = self.apply(&stored, change, policy, written)?;
                if let Change::Renewed(credential) = &**change
                    && policy.is_copy
                {
                    let renewal =
                        Renewal { of: version, credential: credential.clone(), at: written };
                    applied.renewed.extend(self.renew(&renewal)?);
                }
                return Ok(applied);
            }
            (Change::Conflict(change, _), _) => {
                let mut loser = version.clone();
                match &**change {
                    Change::Renewed(credential) if policy.is_copy => {
                        loser.refresh(credential, written)
                    }
                    Change::Renewed(credential) => loser.edit(with_secrets(version, credential)),
                    Change::Edited(edits) => loser.edit(version.context.with_edits(edits)),
                    _ => {}
                }
                self.shelve(loser);
            }
            _ => {}
        }
        Ok(Applied::default())
    }

    fn apply_renewal(
        &mut self,
        version: &Entry,
        stored: Option<Entry>,
        credential: &Credential,
        policy: MergePolicy,
        written: Timestamp,
    ) -> Result<Applied> {
        if stored.as_ref().is_some_and(|entry| entry.holds(credential)) {
            return Ok(Applied::default());
        }
        let is_login = match policy.sharing {
            Sharing::Never => false,
            Sharing::IfRefreshed => credential.is_refreshable(),
            Sharing::Always => true,
        };
        if let Some(entry) = stored.filter(|_| !policy.is_copy) {
            let context = with_secrets(&entry, credential);
            let (entry, is_superseded) = self.edited(entry, context, policy)?;
            if is_superseded || !is_login {
                self.put(entry);
                return Ok(Applied::default());
            }
        }
        let renewed =
            self.renew(&Renewal { of: version, credential: credential.clone(), at: written })?;
        let is_stored = self.follow(&version.reference())?.is_some_and(|it| it.holds(credential));
        // The entry was removed, or has another server or identity than that version.
        if !is_stored {
            let mut version = version.clone();
            version.refresh(credential, written);
            self.shelve(version);
        }
        Ok(Applied { renewed, is_shelved: !is_stored })
    }

    /// The entry with this context, and whether a source's new secrets gave way to later ones that
    /// another entry of the login has.
    fn edited(
        &mut self,
        mut entry: Entry,
        context: Context,
        policy: MergePolicy,
    ) -> Result<(Entry, bool)> {
        let has_new_secrets = !entry.holds(&context.credential());
        entry.edit(context);
        let is_superseded =
            has_new_secrets && !policy.is_copy && self.give_newest_secrets(&mut entry)?;
        Ok((entry, is_superseded))
    }
}

fn with_secrets(entry: &Entry, credential: &Credential) -> Context {
    let mut context = entry.context.clone();
    context.take_secrets(credential);
    context
}
