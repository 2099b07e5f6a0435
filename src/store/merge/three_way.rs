//! Merging the fields of one context into its entry.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::event::{Change, Side};
use super::policy::{EarlierTokens, MergePolicy};
use crate::kubeconfig::meaning::is_alike;
use crate::kubeconfig::{Context, Credential, Edit, Field, Part};
use crate::store::Entry;

/// Fields that change together, so that no entry gets half of each side's credential.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Group {
    Credential,
    Trust,
    Single(Field),
}

impl Group {
    fn of(field: &Field) -> Self {
        match field {
            _ if field.is_credential() => Self::Credential,
            _ if field.is_trust() => Self::Trust,
            _ => Self::Single(field.clone()),
        }
    }
}

/// `base` with the file's changes: every new or changed value, and the deletions that the policy takes.
pub(super) fn updated(base: &Context, incoming: &Context, policy: MergePolicy) -> Context {
    let mut edits = base.edits_to(incoming);
    edits.retain(|edit| !policy.is_copy || edit.field.part != Part::File);
    let old = base.fields();
    let added = edits.iter().filter(|edit| !old.contains_key(&edit.field));
    let replaced: BTreeSet<_> = added.map(|edit| Group::of(&edit.field)).collect();
    let counts_as_deleted = |field: &Field| match field {
        _ if field.is_namespace() || field.is_part_name() => false,
        // kubectl writes `false` by leaving the field out, so a missing flag must switch it off.
        _ if field.is_insecure_flag() || replaced.contains(&Group::of(field)) => true,
        _ if field.part == Part::User && incoming.credential().is_empty() => false,
        _ => policy.takes_deletions,
    };
    base.with_edits(
        edits.iter().filter(|edit| !edit.is_removal() || counts_as_deleted(&edit.field)),
    )
}

/// Whether a working copy's context has a change to its cluster or user that the store should see.
pub fn has_changes(base: &Context, incoming: &Context) -> bool {
    !is_alike(base, incoming)
        && !is_alike(base, &updated(base, incoming, MergePolicy::WORKING_COPY))
}

pub(super) struct ThreeWay<'a> {
    pub policy: MergePolicy,
    pub base: &'a Context,
    pub entry: Option<&'a Entry>,
    pub written: Timestamp,
    pub clock: Timestamp,
}

impl ThreeWay<'_> {
    /// A renewal, edits, or first the one and then the others. `after` is the [`updated`] base.
    pub fn changes(&self, after: &Context) -> Vec<Change> {
        if !after.renews(self.base) || !after.same_cluster(self.base) {
            return self.edits(after, false);
        }
        let mut only_edited = after.clone();
        only_edited.take_secrets(&self.base.credential());
        let mut changes = vec![self.renewal(after)];
        changes.extend(self.edits(&only_edited, false));
        changes
    }

    /// For a context whose entry follows it to another server. It wins every conflict, since a mix
    /// could pair one cluster's credential with the other cluster.
    pub fn move_to(&self, after: &Context) -> Vec<Change> {
        [Change::Moved].into_iter().chain(self.edits(after, true)).collect()
    }

    /// Whether the entry's credential came from the user, and not from the file or by renewals from
    /// the file's.
    pub fn has_own_credential(&self) -> bool {
        let Some(entry) = self.entry else { return false };
        let stored = entry.context.credential();
        let old = self.base.credential();
        let given = &entry.baseline.credentials;
        let mut ancestors = vec![entry.fingerprint(), entry.imported_fingerprint()];
        ancestors.extend(entry.refreshed.iter().flat_map(|mark| mark.spent.clone()));
        // Released versions kept no list, but only renewals leave this mark.
        let is_renewed = given.is_empty() && entry.refreshed.is_some() && !old.is_empty();
        let is_from_file = stored.is_same(&old)
            || entry.was_renewed_from(&old)
            || is_renewed
            || ancestors.iter().any(|fingerprint| given.contains(fingerprint));
        !stored.is_empty() && !is_from_file
    }

    fn renewal(&self, after: &Context) -> Change {
        let new = after.credential();
        let Some(entry) = self.entry else { return Change::Renewed(new) };
        let stored = entry.context.credential();
        let was_given = self.policy.earlier_tokens == EarlierTokens::Ignored
            && !self.policy.is_copy
            && entry.baseline.credentials.contains(&new.fingerprint());
        if entry.holds(&new) || self.is_spent(entry, &new) || was_given {
            return Change::Outdated;
        }
        let is_same_identity = stored.same_identity(&new);
        // A copy's renewal may be for an earlier version of the entry, which the journal then takes.
        let is_for_earlier_version =
            self.policy.is_copy && !(is_same_identity && entry.context.same_cluster(self.base));
        if is_for_earlier_version || is_same_identity && entry.holds(&self.base.credential()) {
            return Change::Renewed(new);
        }
        if !is_same_identity {
            let mut edits = entry.context.edits_to(after);
            edits.retain(|edit| edit.field.is_credential());
            let is_from_user = self.has_own_credential();
            let winner = if is_from_user { Side::Stored } else { self.newer(entry.modified()) };
            return Change::Conflict(Change::Edited(edits).into(), winner);
        }
        let winner = match entry.refreshed_at() {
            _ if self.must_keep_credential(entry) => Side::Stored,
            _ if stored.expires_before(&new) => Side::Incoming,
            renewed => self.newer(renewed.unwrap_or_else(|| entry.modified())),
        };
        Change::Conflict(Change::Renewed(new).into(), winner)
    }

    /// Whether a login has replaced this credential, and the policy does not let it return.
    fn is_spent(&self, entry: &Entry, new: &Credential) -> bool {
        let stored = entry.context.credential();
        if self.policy.earlier_tokens != EarlierTokens::Taken {
            return entry.was_renewed_from(new)
                || entry.refreshed.is_some() && new.expires_before(&stored);
        }
        let is_used_up = new.is_refreshable() && new.key() != stored.key();
        entry.has_spent(new) && (is_used_up || !entry.holds(&self.base.credential()))
    }

    /// Whether the user's own credential wins. If the user has changed the server too, the entry may
    /// be for another cluster than the source's credential is.
    fn must_keep_credential(&self, entry: &Entry) -> bool {
        let has_own_server = entry.context.server() != self.base.server();
        !self.policy.is_copy
            && (self.policy.keeps_own_credential || has_own_server)
            && self.has_own_credential()
    }

    fn edits(&self, after: &Context, is_move: bool) -> Vec<Change> {
        let mut incoming = self.base.edits_to(after);
        // A copy's names and namespace are its own.
        incoming.retain(|edit| !self.policy.is_copy || edit.field.part <= Part::User);
        if incoming.is_empty() {
            return Vec::new();
        }
        let is_still_there = |entry: &&Entry| {
            let stored = &entry.context;
            !self.policy.is_copy || stored.same_cluster(self.base) || stored.same_cluster(after)
        };
        let Some(entry) = self.entry.filter(is_still_there) else {
            return vec![Change::Conflict(Change::Edited(incoming).into(), Side::Stored)];
        };

        let old = self.base.credential();
        let new = after.credential();
        let has_new_credential = !new.same_identity(&old) || !new.same_secrets(&old);
        let mut after = after.clone();
        if has_new_credential && self.is_spent(entry, &new) {
            after.take_secrets(&entry.context.credential());
        }
        // An auth provider's other settings may change while its tokens are refreshed.
        let group = |edit: &Edit| match Group::of(&edit.field) {
            Group::Credential if !has_new_credential => Group::Single(edit.field.clone()),
            group => group,
        };
        let mut own = self.base.edits_to(&entry.context);
        own.retain(|edit| !edit.field.is_part_name());
        let changed_in_entry: BTreeSet<_> = own.iter().map(group).collect();
        let changed_in_file: BTreeSet<_> = incoming.iter().map(group).collect();

        let mut clean = Vec::new();
        let mut won = Vec::new();
        let mut lost = Vec::new();
        for edit in entry.context.edits_to(&after) {
            let group = group(&edit);
            if !changed_in_file.contains(&group) {
                continue;
            }
            let list = match self.winner(entry, &group, is_move) {
                _ if !changed_in_entry.contains(&group) => &mut clean,
                Side::Incoming => &mut won,
                Side::Stored => &mut lost,
            };
            list.push(edit);
        }
        // The losing version may be built on the base, so it needs all of each group's edits.
        let lost_groups: BTreeSet<_> = lost.iter().map(group).collect();
        incoming.retain(|edit| lost_groups.contains(&group(edit)));
        lost.splice(..0, incoming);

        let edited = |edits: Vec<Edit>| (!edits.is_empty()).then_some(Change::Edited(edits));
        let conflict = |edits, winner| edited(edits).map(|it| Change::Conflict(it.into(), winner));
        let changes = [edited(clean), conflict(won, Side::Incoming), conflict(lost, Side::Stored)];
        let changes: Vec<_> = changes.into_iter().flatten().collect();
        if changes.is_empty() { vec![Change::Outdated] } else { changes }
    }

    fn winner(&self, entry: &Entry, group: &Group, is_move: bool) -> Side {
        let is_credential = *group == Group::Credential;
        if is_move {
            let has_plugin = entry.context.credential().kinds() == ["plugin"];
            let stays = is_credential && has_plugin && self.policy.keeps_own_credential;
            return if stays { Side::Stored } else { Side::Incoming };
        }
        if is_credential && self.must_keep_credential(entry) {
            return Side::Stored;
        }
        self.newer(entry.modified())
    }

    /// The side that was written later. An entry's time in the future comes from a wrong clock.
    fn newer(&self, stored_at: Timestamp) -> Side {
        if self.written < stored_at && stored_at <= self.clock {
            Side::Stored
        } else {
            Side::Incoming
        }
    }
}
