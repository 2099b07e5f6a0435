//! Catching up with what happened to a shell between two prompts, and telling its user.

use anyhow::Result;

use super::calling::CallingShell;
use super::position::{self, Position, SavedPosition};
use super::variables::MovedBy;
use super::wrapper::Wrapper;
use super::{start, switch};
use crate::active::WorkingCopy;
use crate::sources::{Watched, sync};
use crate::store::Store;
use crate::system::environment;
use crate::{active, ui};

pub fn run(shell: &mut CallingShell, wrapper: &Wrapper) -> Result<()> {
    ui::or_warn(active::write_back_all(shell.store));
    let mut copies = WorkingCopy::of_shells_in(&position::kubeconfig());
    copies.extend(position::working_copy().filter(|copy| copy.kind().is_shared()));
    for copy in &copies {
        ui::or_warn(take_in_source(shell.store, copy));
        if let Some(notice) = ui::or_warn(copy.take_notice()).flatten() {
            ui::notice(notice);
        }
    }
    let is_expired = copies.iter().any(WorkingCopy::has_expired);
    let is_same_file = position::kubeconfig() == shell.session.last_kubeconfig();
    if is_same_file && !is_expired && awaits_write_back() {
        return switch::recheck_or_leave(shell, &mut copies).map(drop);
    }
    let is_by_direnv = !is_same_file && wrapper.has_direnv_run();
    if !is_by_direnv {
        shell.session.note_original();
    }
    if !is_expired {
        shell.moved_by = MovedBy::Another;
    }

    let left = shell.session.position.clone();
    start::follow_kubeconfig(shell)?;
    if is_expired || shell.session.is_at(left.as_ref()) {
        return Ok(());
    }
    // A user who exports another file by hand needs no notice.
    if is_same_file && is_first_file_missing(shell.session.last_kubeconfig()) {
        ui::notice(
            "this shell's working copy has been deleted; run `kbs set`, or open a new terminal",
        );
    } else if is_same_file {
        tell_of_move(shell, "another program", left.as_ref());
    } else if is_by_direnv && left.is_some() {
        tell_of_move(shell, "direnv", left.as_ref());
    }
    Ok(())
}

fn is_first_file_missing(kubeconfig: &str) -> bool {
    environment::split(kubeconfig).first().is_some_and(|path| !path.exists())
}

fn take_in_source(store: &Store, copy: &WorkingCopy) -> Result<()> {
    if copy.take_source_change()? {
        sync::take_in_watched(store, &Watched::of(store)?.updates(store))?;
    }
    Ok(())
}

/// Whether the copy is half-written, or leads to a context that the store has yet to take in.
fn awaits_write_back() -> bool {
    let Some(copy) = position::working_copy() else { return false };
    match Position::in_copy(copy.clone()) {
        Ok(Some(position)) => position.id.is_none(),
        Ok(None) => copy.is_changed(),
        Err(_) => true,
    }
}

fn tell_of_move(shell: &CallingShell, moved_by: &str, left: Option<&SavedPosition>) {
    let kubeconfig = shell.session.last_kubeconfig();
    let now = match &shell.session.position {
        Some(position) => name_of(shell.store, position),
        None if kubeconfig.is_empty() => "~/.kube/config".into(),
        None if WorkingCopy::at(kubeconfig.as_ref()).is_some() => "no cluster".into(),
        None => environment::tilde(kubeconfig),
    };
    let way_back = match left.and(shell.session.previous.as_ref()) {
        Some(previous) => format!("; `kbs set -` goes back to {}", name_of(shell.store, previous)),
        None => String::new(),
    };
    ui::notice(format_args!("{moved_by} moved this shell to {now}{way_back}"));
}

/// A context that another program added may have another name in the store.
fn name_of(store: &Store, position: &SavedPosition) -> String {
    let entry = store.follow(&position.entry).ok().flatten();
    format!("'{}'", entry.as_ref().map_or(&*position.entry.name, |entry| entry.name()))
}
