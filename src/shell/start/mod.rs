//! Putting a new shell where it is meant to be or, failing that, on no cluster.

mod evidence;
mod rule;

use anyhow::Result;
use rule::Start;

use super::dialect::typed;
use super::position;
use super::reply::Reply;
use super::session::Session;
use super::switch::{NO_FILE, Switch};
use super::variables::Mover;
use super::wrapper::Wrapper;
use crate::active::{self, RemovedCopy, ShellFolder, WorkingCopy};
use crate::shell::check_out::Request;
use crate::store::{Entry, Reference, labels};
use crate::ui;

/// For the `kbs set -` of an rc file. Returns the entry to switch to, unless the shell is seen to.
pub fn by_rc_line(switch: &mut Switch, wrapper: &Wrapper) -> Result<Option<Entry>> {
    let start = rule::decide(evidence::gather(wrapper, &switch.session));
    begin(switch, wrapper);
    let session = &mut switch.session;
    match &start {
        Start::Restore => return restore(switch),
        Start::File(path) if path == session.last_kubeconfig() => {}
        Start::File(path) => session.original.clone_from(path),
        Start::Copy(_) | Start::Renew(_) | Start::NoCluster => {
            session.has_switched |= !session.is_pinned;
            if session.original.is_empty() {
                session.note_original();
            }
        }
    }
    carry_out(switch, start)?;
    ui::status("This shell stays where it is; `kbs set NAME` moves it.");
    Ok(None)
}

/// For a wrapper that is loaded on a working copy: the shell takes its own.
pub fn on_load(switch: &mut Switch, wrapper: &Wrapper) -> Result<()> {
    let is_kbs_path = position::working_copy().is_some_and(|copy| copy.kind().is_shared());
    if is_kbs_path {
        // Only the rc line can tell whether the shell is meant to stay there.
        return Ok(());
    }
    begin(switch, wrapper);
    settle(switch)
}

/// Makes what `KUBECONFIG` names this shell's, as far as it is kbs's to give.
pub fn settle(switch: &mut Switch) -> Result<()> {
    carry_out(switch, rule::follow(evidence::classify(position::kubeconfig())))
}

/// For an rc line that failed: a shell that kbs was to place must not fall back on `~/.kube/config`.
pub fn after_failure(wrapper: &Wrapper) {
    let mut session = Session::of(wrapper.pid);
    let kubeconfig = match rule::decide(evidence::gather(wrapper, &session)) {
        Start::File(path) => path,
        Start::Copy(path) => path.to_string_lossy().into(),
        Start::Restore | Start::Renew(_) | Start::NoCluster => NO_FILE.into(),
    };
    session.note_original();
    session.arrive(&kubeconfig, None);
    let session = session.to_json();
    let reply = Reply { kubeconfig, session, variables: Default::default(), folder: None };
    ui::or_warn(wrapper.tell(&reply));
}

fn begin(switch: &mut Switch, wrapper: &Wrapper) {
    if wrapper.is_asked_for_variables() {
        switch.folder = ShellFolder::lasting(switch.store);
    }
}

/// The entry that a shell starts on if nobody has placed it.
pub fn restore(switch: &mut Switch) -> Result<Option<Entry>> {
    switch.session.note_original();
    if let Some(default) = switch.store.default_entry()? {
        return unguarded(switch, &default);
    }
    match switch.store.last() {
        Some(last) => unguarded(switch, &last),
        // Whoever has used kbs before does not expect to be on `~/.kube/config`.
        None if switch.store.root().last_choice().exists() => switch.go_nowhere().map(|()| None),
        None if switch.caller.wrapper.is_some() => settle(switch).map(|()| None),
        None => Ok(None),
    }
}

/// The entry, if a shell may start there. Otherwise the shell is left with no cluster, and told why.
pub fn unguarded(switch: &mut Switch, reference: &Reference) -> Result<Option<Entry>> {
    let notice = match switch.store.follow(reference)? {
        Some(entry) if !labels::is_protected(&entry.labels) => return Ok(Some(entry)),
        Some(entry) => format!(
            "'{}' is protected, so this shell has no cluster; `kbs set {}` goes there",
            entry.name(),
            typed(entry.name())
        ),
        None if switch.store.default_entry()?.is_some_and(|default| default.id == reference.id) => {
            format!(
                "the default entry '{}' was removed, so this shell has no cluster; `kbs default --unset` forgets it",
                reference.name
            )
        }
        None => format!("'{}' was removed, so this shell has no cluster", reference.name),
    };
    switch.go_nowhere()?;
    switch.notify(&notice);
    Ok(None)
}

fn carry_out(switch: &mut Switch, start: Start) -> Result<()> {
    match start {
        Start::File(path) => switch.let_go(&path),
        Start::Copy(path) => match WorkingCopy::at(&path) {
            Some(copy) if copy.has_expired() => end_time(switch, &copy),
            Some(copy) => take_own(switch, copy),
            None => carry_out(switch, after_removal(&path)),
        },
        Start::Renew(gone) => renew(switch, &gone),
        Start::Restore | Start::NoCluster => {
            switch.go_nowhere()?;
            switch.notify("the copy that this shell was given is gone, so it has no cluster");
            Ok(())
        }
    }
}

fn end_time(switch: &mut Switch, copy: &WorkingCopy) -> Result<()> {
    let place = position::Place::in_copy(copy);
    let name = place.as_ref().map_or("this entry".into(), |at| format!("'{}'", at.entry.name));
    switch.session.arrive(&copy.path.to_string_lossy(), place);
    switch.session.has_switched = true;
    switch.go_nowhere()?;
    switch.notify(&format!("the time on {name} is up; this shell now has no cluster"));
    Ok(())
}

fn take_own(switch: &mut Switch, copy: WorkingCopy) -> Result<()> {
    let own = if switch.folder.owns(&copy) {
        copy
    } else {
        if copy.root() == switch.store.root() {
            ui::or_warn(active::write_back(switch.store, [copy.clone()]));
        }
        match switch.folder.adopt(&copy)? {
            Some(twin) => twin,
            None => return carry_out(switch, after_removal(&copy.path)),
        }
    };
    match switch.mover {
        // A start-up file may have exported the entry's variables with other values.
        Mover::Kbs => switch.go_afresh_to(&own),
        Mover::Another => switch.go_to(&own),
    }
}

fn renew(switch: &mut Switch, gone: &RemovedCopy) -> Result<()> {
    // The path tells what the copy was made for, and the session where it has led since.
    let is_known = gone.path.as_os_str() == switch.session.last_kubeconfig();
    let place = switch.session.place.clone().filter(|_| is_known);
    let reference =
        place.as_ref().map(|place| place.entry.clone()).or_else(|| gone.name.made_for.clone());
    let Some(reference) = reference else { return switch.go_nowhere() };
    let Some(entry) = unguarded(switch, &reference)? else { return Ok(()) };
    let mut request = Request::new(switch.store, &entry);
    if let Some(namespace) = place.and_then(|place| place.namespace) {
        request.context.set_namespace(&namespace);
    }
    switch.enter(&request).map(drop)
}

/// For a copy that was removed while the shell was about to take it.
fn after_removal(path: &std::path::Path) -> Start {
    RemovedCopy::at(path).map_or(Start::NoCluster, |gone| rule::follow(rule::Found::GoneCopy(gone)))
}
