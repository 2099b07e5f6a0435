//! Names the events in a whole file. This module is pure.

use std::collections::HashSet;

use jiff::Timestamp;

use super::event::{Change, Event, HoldReason, Side, Versions};
use super::new_contexts::{NewContexts, has_left_cluster};
use super::policy::{MergePolicy, Moves};
use super::three_way::{ThreeWay, has_changes, updated};
use crate::kubeconfig::meaning::{is_alike, same};
use crate::kubeconfig::{Config, Context, Edit, PROXY_MARK, Part};
use crate::store::{Entry, Origin, Parts, labels};

pub struct MergeInputs<'a> {
    pub policy: MergePolicy,
    /// The file as it is now.
    pub file: &'a Config,
    /// The contexts that stand for entries. Those that have not changed may be left out.
    pub known: &'a [Versions],
    /// The names of the contexts that the file has gained, whether usable or not.
    pub new: &'a HashSet<String>,
    /// The entries that have the name of a new or changed context in their source.
    pub namesakes: &'a [Entry],
    /// When the file was written.
    pub written: Timestamp,
    /// The present time.
    pub clock: Timestamp,
}

/// The events, in the order in which to act on them.
pub fn events(inputs: &MergeInputs) -> Vec<Event> {
    let MergeInputs { file, known, policy, .. } = *inputs;
    let new: Vec<_> = file.contexts.iter().filter(|it| inputs.new.contains(&it.name)).collect();
    let merge = Merge { inputs, new_contexts: NewContexts::among(file, &new, known, policy) };

    let all = known.iter().enumerate().flat_map(|(at, versions)| merge.known(at, versions));
    let is_arrival = |event: &Event| matches!(event, Event::Added(_) | Event::Recreated(..));
    let (mut arrivals, mut events): (Vec<_>, Vec<_>) = all.partition(is_arrival);
    events.append(&mut arrivals);
    for named in new {
        match (file.resolve(named), file.problem_of(named)) {
            (Ok(context), _) => events.extend(merge.event_for_new_context(context)),
            (_, Some(problem)) => events.push(not_understood(&named.name, problem)),
            // Its cluster may be written next.
            (Err(_), None) => {}
        }
    }
    events
}

/// Whether `other`, a context with a new name, is `base` after a rename.
pub fn is_renamed(base: &Context, other: &Context) -> bool {
    let is_renewed = other.same_part_names(base) && other.renews(base);
    is_alike(base, other) || is_renewed && other.same_cluster(base)
}

fn not_understood(name: &str, cause: impl ToString) -> Event {
    Event::NotUnderstood { name: name.into(), cause: cause.to_string() }
}

/// Whether a changed context is still its entry's.
enum Identity {
    Same,
    /// It has another server, which the entry follows.
    Moved,
    Held(HoldReason),
    /// It is another cluster or user.
    Other,
}

struct Merge<'a> {
    inputs: &'a MergeInputs<'a>,
    new_contexts: NewContexts,
}

impl Merge<'_> {
    fn known(&self, at: usize, versions: &Versions) -> Vec<Event> {
        let MergeInputs { file, policy, written, clock, .. } = *self.inputs;
        let name = versions.name();
        if let Some(problem) = file.contexts.get(name).and_then(|now| file.problem_of(now)) {
            return vec![not_understood(name, problem)];
        }
        let mut base = versions.base.clone();
        let is_logged_out =
            |now: &&Context| policy.is_copy && now.user.is_none() && base.user.is_some();
        let Some(incoming) = versions.incoming.as_ref().filter(|now| !is_logged_out(now)) else {
            return self.deleted(at, versions);
        };

        let mut changes = Vec::new();
        let mut after = updated(&base, incoming, policy);
        if name != base.name() {
            changes.push(Change::Renamed(name.into()));
            after.set_name(name);
        }
        changes.extend(self.revert_overwritten(versions, incoming, &mut after));
        changes.extend(namespace_change(&base, incoming, &mut after));

        let entry = versions.entry.as_ref();
        // The user may have moved the entry before its source did.
        let is_there_already = |entry: &Entry| entry.context.same_cluster(&after);
        if !policy.is_copy && has_left_cluster(&base, &after) && entry.is_some_and(is_there_already)
        {
            base.cluster.body = after.cluster.body.clone();
        }
        let three_way = ThreeWay { policy, base: &base, entry, written, clock };
        let mut events = Vec::new();
        match self.identity(&three_way, &after, incoming) {
            Identity::Other => {
                changes = vec![Change::Repointed];
                after = versions.base.clone();
                events.extend(self.event_for_new_context(incoming.clone()));
            }
            Identity::Held(hold) => {
                changes.retain(|change| matches!(change, Change::Overwritten(_)));
                changes.push(Change::Held(hold));
            }
            Identity::Moved => changes.extend(moved(&three_way, &after, incoming)),
            Identity::Same if base.is_proxied() || after.is_proxied() => {
                if has_foreign_secret(&base, &after) {
                    events
                        .push(not_understood(name, "it mixes a read-only proxy with a credential"));
                }
                changes.extend((!is_alike(&base, &after)).then_some(Change::Outdated));
            }
            Identity::Same => changes.extend(three_way.changes(&after)),
        }
        events.push(Event::Changed { at, changes, base: after.into() });
        events
    }

    fn deleted(&self, at: usize, Versions { base, is_deleted, .. }: &Versions) -> Vec<Event> {
        if *is_deleted {
            return Vec::new();
        }
        let changes = vec![Change::Deleted];
        let mut events = vec![Event::Changed { at, changes, base: base.clone().into() }];
        if self.inputs.policy.is_copy && has_left_a_new_user(self.inputs.file, base) {
            let cause = "it is gone, but its user is there with a new credential";
            events.push(not_understood(base.name(), cause));
        }
        events
    }

    /// Gives `after` the base's cluster or user again, if their changes are another context's.
    fn revert_overwritten(
        &self,
        versions: &Versions,
        incoming: &Context,
        after: &mut Context,
    ) -> Option<Change> {
        let Versions { base, overwritten: earlier, .. } = versions;
        let new = match is_alike(base, after) {
            true => Parts::default(),
            false => self.new_contexts.overwritten(base, after, incoming),
        };
        let parts =
            Parts { cluster: new.cluster || earlier.cluster, user: new.user || earlier.user };
        if parts.cluster {
            after.cluster.body = base.cluster.body.clone();
        }
        if parts.user {
            after.set_user_body(base.user_body());
        }
        parts.any().then_some(Change::Overwritten(parts))
    }

    fn identity(&self, three_way: &ThreeWay, after: &Context, incoming: &Context) -> Identity {
        let ThreeWay { policy, base, entry, .. } = *three_way;
        let is_as_stored = entry.is_some_and(|entry| is_alike(&entry.context, after));
        if is_alike(base, after)
            || is_as_stored && base.same_cluster(after)
            || incoming.is_proxied()
        {
            return Identity::Same;
        }
        let has_gained_user = base.user.is_none() && incoming.cluster.name == base.cluster.name;
        let has_known_parts = incoming.same_part_names(base)
            || has_gained_user
            || entry.is_some_and(|entry| incoming.same_part_names(&entry.context));
        if !has_known_parts && policy.moves != Moves::Always {
            return Identity::Other;
        }
        if !has_left_cluster(base, after) {
            return Identity::Same;
        }
        let Some(entry) = entry else { return Identity::Other };

        let is_protected = labels::is_protected(&entry.labels);
        let has_same_credential = incoming.credential().is_same(&base.credential());
        let has_same_authority = incoming.shares_authority_with(base);
        let would_mispair = keeps_foreign_secret(three_way, incoming);
        match policy.moves {
            Moves::Never => Identity::Other,
            Moves::OnEvidence => {
                let has_other_trust = base.edits_to(after).iter().any(|edit| edit.field.is_trust());
                let is_new_address = has_same_credential && !has_other_trust && !is_protected;
                let has_evidence = is_new_address || takes_place_of(entry, incoming);
                if has_evidence && !would_mispair { Identity::Moved } else { Identity::Other }
            }
            Moves::Always if policy.is_named || is_next_workspace(entry, incoming) => {
                Identity::Moved
            }
            Moves::Always if is_protected => {
                // Unlike `incoming`, `after` lacks a credential that was written for another context.
                let has_new_credential = !after.credential().is_same(&base.credential());
                let is_other_cluster = has_new_credential && !has_same_authority;
                // A provider says that this is the entry's cluster.
                let is_listed = entry.source.origin.discovered().is_some();
                if is_other_cluster && !is_listed {
                    Identity::Other
                } else {
                    Identity::Held(HoldReason::Protected)
                }
            }
            Moves::Always if would_mispair => Identity::Held(HoldReason::OwnCredential),
            Moves::Always => Identity::Moved,
        }
    }

    /// The event for a context that has no entry yet. A context that leads to a proxy never gets one.
    fn event_for_new_context(&self, context: Context) -> Option<Event> {
        if context.is_proxied() {
            return None;
        }
        let namesakes = self.inputs.namesakes;
        let is_stored = |entry: &Entry| {
            entry.original == context.name() && entry.context.same_cluster(&context)
        };
        let is_earlier = |entry: &&Entry| {
            entry.source.origin == Origin::WorkingCopy && takes_place_of(entry, &context)
        };
        Some(match namesakes.iter().find(is_earlier) {
            Some(entry) if !namesakes.iter().any(is_stored) => {
                Event::Recreated(entry.id.clone(), context)
            }
            _ => Event::Added(context),
        })
    }
}

/// Names the change of namespace. If the namespace was dropped, it is put back in `after`.
fn namespace_change(base: &Context, incoming: &Context, after: &mut Context) -> Option<Change> {
    if incoming.namespace() == base.namespace() {
        return None;
    }
    let mut others = base.edits_to(incoming);
    others.retain(|Edit { field, .. }| !field.is_namespace() && field.part != Part::File);
    // minikube writes `default`, and the time of day in an extension.
    let has_new_extension =
        others.iter().any(|edit| edit.field.is_extension() && !edit.is_removal());
    let is_dropped = match incoming.namespace() {
        "" => true,
        "default" => has_new_extension && !base.namespace().is_empty(),
        _ => false,
    };
    if !is_dropped {
        return Some(Change::NamespaceSet(incoming.namespace().into()));
    }
    after.set_namespace(base.namespace());
    Some(Change::NamespaceDropped { is_rewritten: !others.is_empty() })
}

/// Whether a move would leave the entry with secrets that the source does not give for the new
/// server. A plugin holds none, and the same CA shows that only the address is new.
fn keeps_foreign_secret(three_way: &ThreeWay, incoming: &Context) -> bool {
    let Some(entry) = three_way.entry else { return false };
    let stored = entry.context.credential();
    let is_foreign = three_way.has_own_credential() || incoming.credential().is_empty();
    is_foreign
        && !matches!(stored.kinds()[..], [] | ["plugin"])
        && !incoming.shares_authority_with(three_way.base)
}

/// The changes of a move. Secrets for the old server are removed, and the journal keeps them.
fn moved(three_way: &ThreeWay, after: &Context, incoming: &Context) -> Vec<Change> {
    let mut changes = three_way.move_to(after);
    if let Some(entry) = three_way.entry.filter(|_| keeps_foreign_secret(three_way, incoming)) {
        let mut edits = entry.context.edits_to(incoming);
        edits.retain(|edit| edit.field.is_credential());
        changes.push(Change::Conflict(Change::Edited(edits).into(), Side::Incoming));
    }
    changes
}

/// Whether the deleted context's user has a new credential and no context uses it. Nothing then
/// shows which cluster that credential is for.
fn has_left_a_new_user(file: &Config, base: &Context) -> bool {
    let name = base.user_name();
    let Some(user) = file.users.get(name) else { return false };
    let mut now = base.clone();
    now.set_user_body(user.body.clone());
    has_changes(base, &now) && !file.usable().any(|context| context.user_name() == name)
}

fn has_foreign_secret(base: &Context, after: &Context) -> bool {
    let user = after.user_body();
    let has_proxy_token = user.text("token").starts_with(PROXY_MARK);
    !base.is_proxied() || !has_proxy_token && !same(&base.user_body(), &user)
}

/// The evidence that a context with another server replaces the entry: a local cluster was deleted
/// and made again, or kcp has entered another workspace with the same credential.
fn takes_place_of(entry: &Entry, context: &Context) -> bool {
    let stored = &entry.context;
    let is_made_again =
        stored.is_local() && context.is_local() && !labels::is_protected(&entry.labels);
    entry.original == context.name()
        && stored.same_part_names(context)
        && has_left_cluster(stored, context)
        && (is_made_again || is_next_workspace(entry, context))
}

fn is_next_workspace(entry: &Entry, context: &Context) -> bool {
    context.is_workspace_on_host_of(&entry.context)
        && context.credential().is_same(&entry.context.credential())
}
