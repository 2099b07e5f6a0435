//! Names what has happened in a working copy. It touches no file and changes nothing.

use std::collections::HashMap;

use jiff::Timestamp;

use super::event::{
    Change, Event, Parts, Side, edited, has_news, is_untouched, merged, with_changes,
};
use super::newcomer::{self, Newcomer, has_left_cluster};
use crate::active::record::Tracked;
use crate::kubeconfig::meaning::{is_alike, same};
use crate::kubeconfig::{Config, Context, PROXY_MARK};
use crate::store::{Entry, Origin, labels};

pub struct Scene<'a> {
    /// What kbs wrote.
    pub tracked: &'a [Tracked],
    /// What the copy holds now.
    pub now: &'a Config,
    pub written: Timestamp,
    /// The entries of the touched contexts, and those that a source named as a new context is.
    pub stored: &'a [Entry],
}

/// The events, in the order in which to act on them.
pub fn events(scene: &Scene) -> Vec<Event> {
    let names = current_names(scene);
    let known: HashMap<&str, &Context> = (names.iter().map(String::as_str))
        .zip(scene.tracked.iter().map(|known| &known.context))
        .collect();
    let newcomers = newcomer::among(scene.now, |name| known.get(name).copied());
    let judge = Judge { scene, known: &known, newcomers };
    let mut events = Vec::new();
    let mut arrivals = Vec::new();
    for (at, name) in names.iter().enumerate() {
        for event in judge.tracked(at, name) {
            let is_arrival = matches!(event, Event::Added(_) | Event::Recreated(..));
            if is_arrival { arrivals.push(event) } else { events.push(event) }
        }
    }
    events.append(&mut arrivals);
    for named in scene.now.contexts.iter().filter(|named| !known.contains_key(&*named.name)) {
        match (scene.now.resolve(named), scene.now.problem_of(named)) {
            (Ok(context), _) => events.extend(judge.arrival(context)),
            (_, Some(problem)) => events.push(not_understood(&named.name, problem)),
            // Its cluster may be written next.
            (Err(_), None) => {}
        }
    }
    events
}

/// What each tracked context is called now: its name, or that of a new context that is its twin.
fn current_names(scene: &Scene) -> Vec<String> {
    let mut names: Vec<String> = scene.tracked.iter().map(|t| t.context.name().into()).collect();
    let is_missing = |name: &str| scene.now.contexts.get(name).is_none();
    if !names.iter().any(|name| is_missing(name)) {
        return names;
    }
    let mut new: Vec<_> =
        scene.now.usable().filter(|now| !names.iter().any(|name| name == now.name())).collect();
    for (name, known) in names.iter_mut().zip(scene.tracked) {
        let before = &known.context;
        let is_twin = |now: &Context| {
            let is_renewed = now.same_part_names(before) && now.renews(before);
            is_alike(before, now) || is_renewed && now.same_cluster(before)
        };
        if is_missing(name)
            && !known.is_deleted
            && let Some(at) = new.iter().position(is_twin)
        {
            *name = new.remove(at).name().into();
        }
    }
    names
}

fn not_understood(name: &str, cause: impl ToString) -> Event {
    Event::NotUnderstood { name: name.into(), cause: cause.to_string() }
}

struct Judge<'a> {
    scene: &'a Scene<'a>,
    /// What kbs knew of a context, by its name now.
    known: &'a HashMap<&'a str, &'a Context>,
    newcomers: Vec<Newcomer<'a>>,
}

impl Judge<'_> {
    fn tracked(&self, at: usize, name: &str) -> Vec<Event> {
        let known = &self.scene.tracked[at];
        let before = &known.context;
        let config = self.scene.now;
        let changed = |change| Event::Changed(at, change);
        if let Some(problem) = config.contexts.get(name).and_then(|now| config.problem_of(now)) {
            return vec![not_understood(name, problem)];
        }
        let is_whole = |now: &Context| now.user.is_some() || before.user.is_none();
        let Some(now) = config.context(name).filter(is_whole) else {
            return self.deleted(at);
        };
        let mut changes = Vec::new();
        if name != before.name() {
            changes.push(Change::Renamed(name.into()));
        }
        let entry = self.scene.stored.iter().find(|entry| entry.id == known.id);
        let mut after = with_changes(before, &now);
        if !is_untouched(config, before) {
            let parts = self.overwritten(before, &after, &now);
            if parts.cluster {
                after.cluster.body = before.cluster.body.clone();
            }
            if parts.user {
                after.user = before.user.clone();
            }
            if parts != Parts::default() {
                changes.push(Change::Overwritten);
            }
            if is_something_else(before, &after, &now, entry) {
                let arrival = self.arrival(now);
                return [changed(Change::Repointed)].into_iter().chain(arrival).collect();
            }
        }
        if now.namespace() != before.namespace() {
            changes.push(Change::NamespaceSet(now.namespace().into()));
        }
        let mut events = Vec::new();
        if before.is_proxied() || after.is_proxied() {
            if has_foreign_secret(before, &after) {
                events.push(not_understood(name, "it mixes a read-only proxy with a credential"));
            }
            changes.extend((!is_alike(before, &after)).then_some(Change::Outdated(after)));
        } else if !is_alike(before, &after) {
            changes.extend(self.against_store(before, after, entry));
        }
        events.extend(changes.into_iter().map(changed));
        events
    }

    fn deleted(&self, at: usize) -> Vec<Event> {
        let known = &self.scene.tracked[at];
        if known.is_deleted {
            return Vec::new();
        }
        let mut events = vec![Event::Changed(at, Change::Deleted)];
        if has_left_a_new_user(self.scene.now, &known.context) {
            let cause = "it is gone, but its user is there with a new credential";
            events.push(not_understood(known.context.name(), cause));
        }
        events
    }

    fn overwritten(&self, before: &Context, after: &Context, now: &Context) -> Parts {
        let is_new = |name: &str| !self.known.contains_key(name);
        let parts = newcomer::overwritten(before, after, now.name(), &self.newcomers, is_new);
        Parts {
            cluster: parts.cluster && now.cluster.name == before.cluster.name,
            user: parts.user && now.user_name() == before.user_name(),
        }
    }

    /// A change is a renewal, an edit, or first the one and then the other.
    fn against_store(
        &self,
        before: &Context,
        after: Context,
        entry: Option<&Entry>,
    ) -> Vec<Change> {
        if entry.is_some_and(|entry| is_alike(&entry.context, &after)) {
            return vec![Change::Outdated(after)];
        }
        if !after.renews(before) || !after.same_cluster(before) {
            return vec![self.edit(before, &after, after.clone(), entry)];
        }
        let mut renewed = before.clone();
        renewed.take_secrets(&after.credential());
        let is_only_renewed = is_alike(&renewed, &after);
        let mut changes = vec![self.renewal(before, renewed, entry)];
        if !is_only_renewed {
            let mut only_edited = after.clone();
            only_edited.take_secrets(&before.credential());
            changes.push(self.edit(before, &only_edited, after, entry));
        }
        changes
    }

    fn renewal(&self, before: &Context, after: Context, entry: Option<&Entry>) -> Change {
        let Some(entry) = entry else { return Change::Renewed(after) };
        let old = before.credential();
        let new = after.credential();
        let stored = entry.context.credential();
        // A user may go back to an earlier token; a refresh token that was replaced is dead.
        let is_dead = new.is_refreshable() && new.key() != stored.key();
        if entry.holds(&new) || entry.has_spent(&new) && (is_dead || !entry.holds(&old)) {
            return Change::Outdated(after);
        }
        let is_same_login = entry.context.same_cluster(before) && stored.same_identity(&new);
        if entry.holds(&old) || !is_same_login {
            return Change::Renewed(after);
        }
        let stored_at = entry.refreshed_at().unwrap_or_else(|| entry.modified());
        Change::Conflict { copy: after, winner: self.newer_than(stored_at) }
    }

    /// `edit` is `before` with the edit alone; `copy` has any renewal too.
    fn edit(
        &self,
        before: &Context,
        edit: &Context,
        copy: Context,
        entry: Option<&Entry>,
    ) -> Change {
        let is_still_there =
            |entry: &&Entry| entry.context.same_cluster(before) || entry.context.same_cluster(edit);
        let Some(entry) = entry.filter(is_still_there) else {
            return Change::Conflict { copy, winner: Side::Store };
        };
        let ours_last = edited(before, edit, &entry.context);
        if is_alike(&ours_last, &entry.context) {
            return Change::Outdated(copy);
        }
        if is_alike(&ours_last, &merged(before, &entry.context, edit)) {
            return Change::Edited(copy);
        }
        Change::Conflict { copy, winner: self.newer_than(entry.modified()) }
    }

    fn newer_than(&self, stored_at: Timestamp) -> Side {
        if stored_at > self.scene.written { Side::Store } else { Side::Copy }
    }

    /// A context that stands for no entry yet. One that leads to a read-only proxy never will.
    fn arrival(&self, context: Context) -> Option<Event> {
        if context.is_proxied() {
            return None;
        }
        let is_stored = self.scene.stored.iter().any(|e| e.context.same_cluster(&context));
        let earlier = self.scene.stored.iter().find(|entry| is_made_again(entry, &context));
        Some(match earlier {
            Some(entry) if !is_stored => Event::Recreated(entry.id.clone(), context),
            _ => Event::Added(context),
        })
    }
}

/// Whether the context's name now stands for another cluster or user than its entry's.
fn is_something_else(
    before: &Context,
    after: &Context,
    now: &Context,
    entry: Option<&Entry>,
) -> bool {
    let is_as_stored = entry.is_some_and(|entry| is_alike(&entry.context, after));
    if is_alike(before, after) || is_as_stored && before.same_cluster(after) {
        return false;
    }
    if now.is_proxied() {
        return false;
    }
    let has_gained_user = before.user.is_none() && now.cluster.name == before.cluster.name;
    let has_known_parts = now.same_part_names(before)
        || has_gained_user
        || entry.is_some_and(|entry| now.same_part_names(&entry.context));
    !has_known_parts || has_left_cluster(before, after)
}

/// With no context that names it, nothing tells which cluster the user's credential is for.
fn has_left_a_new_user(config: &Config, before: &Context) -> bool {
    let name = before.user_name();
    let is_used = config.usable().any(|context| context.user_name() == name);
    let Some(user) = config.users.get(name).filter(|_| !is_used) else { return false };
    let mut now = before.clone();
    now.set_user_body(user.body.clone());
    has_news(before, &now)
}

fn has_foreign_secret(before: &Context, after: &Context) -> bool {
    let user = after.user_body();
    let has_proxy_token = user.text("token").starts_with(PROXY_MARK);
    !before.is_proxied() || !has_proxy_token && !same(&before.user_body(), &user)
}

/// The evidence that a local cluster was deleted and made again.
fn is_made_again(entry: &Entry, context: &Context) -> bool {
    let was_made_here = entry.source.origin == Origin::WorkingCopy;
    was_made_here
        && entry.original == context.name()
        && entry.context.same_part_names(context)
        && entry.context.is_local()
        && context.is_local()
        && has_left_cluster(&entry.context, context)
        && !labels::is_protected(&entry.labels)
}
