//! Choosing the `KUBECONFIG` of a new shell. If that fails, the shell gets no cluster.

mod evidence;
mod rule;
pub mod usual;

use anyhow::Result;
use rule::Start;

use super::calling::{CallingShell, NO_FILE};
use super::reply::WrapperReply;
use super::session::Session;
use super::switch::{Request, switch};
use super::wrapper::Wrapper;
use super::{position, tmux};
use crate::active::{ShellFolder, WorkingCopy};
use crate::guard::labels;
use crate::ui;

/// Where the `kbs set -` of an rc file puts the shell.
pub fn request(shell: &mut CallingShell, wrapper: &Wrapper) -> Result<Request<'static>> {
    let mut start =
        rule::decide(evidence::gather(wrapper, &shell.session, Some(shell.store.root())));
    choose_folder(shell, wrapper);
    if start == Start::Restore {
        shell.session.usual = position::kubeconfig();
    }
    if let Some(kubeconfig) = of_source_pane(shell, wrapper, &start) {
        shell.session.note_original();
        start = rule::follow(evidence::classify(kubeconfig));
    } else if matches!(start, Start::Copy(_)) {
        warn_of_lost_file(shell, wrapper)?;
    }
    let session = &mut shell.session;
    session.pane = tmux::own_pane();
    match &start {
        Start::Restore => {}
        Start::File(path) if path == session.last_kubeconfig() => {}
        Start::File(path) => session.original.clone_from(path),
        Start::Copy(_) | Start::Renew(_) => {
            session.has_switched |= !session.is_in_exec;
            if session.original.is_empty() {
                session.note_original();
            }
        }
    }
    request_for(shell, start)
}

/// For the first shell of a tmux pane: the `KUBECONFIG` of the pane that it was split from.
fn of_source_pane(shell: &CallingShell, wrapper: &Wrapper, start: &Start) -> Option<String> {
    let session = &shell.session;
    let is_given = matches!(start, Start::File(path) if path != session.last_kubeconfig());
    if is_given || session.has_switched || session.pane == Some(tmux::own_pane()?) {
        return None;
    }
    let mut panes = shell.folder.other_panes().ok().filter(|panes| !panes.is_empty())?;
    panes.remove(&tmux::source_pane(wrapper.pid)?)
}

/// Warns if a nested shell starts on its parent's protected entry, and may have been given another
/// file.
fn warn_of_lost_file(shell: &CallingShell, wrapper: &Wrapper) -> Result<()> {
    if let Some(position) = &shell.session.position
        && evidence::may_have_lost_given_file(wrapper, &shell.session)
        && let Some(entry) = shell.store.follow(&position.entry)?
        && labels::is_protected(&entry.labels)
    {
        ui::notice(format_args!(
            "this shell is on the protected entry '{}', as its parent is; if you gave it another \
             KUBECONFIG, a start-up file has overwritten that before kbs could see it",
            entry.name()
        ));
    }
    Ok(())
}

/// Runs when the wrapper is loaded. A shell that has inherited a working copy gets a copy of its
/// own.
pub fn on_load(shell: &mut CallingShell, wrapper: &Wrapper) -> Result<()> {
    let is_kbs_path = position::working_copy().is_some_and(|copy| copy.kind().is_shared());
    if is_kbs_path {
        // Only the rc line can tell whether the shell is meant to stay there.
        return Ok(());
    }
    choose_folder(shell, wrapper);
    follow_kubeconfig(shell)
}

/// Gives the shell a copy of its own, if `KUBECONFIG` names a working copy.
pub fn follow_kubeconfig(shell: &mut CallingShell) -> Result<()> {
    let request = request_for_current_kubeconfig(shell)?;
    switch(shell, request).map(drop)
}

fn request_for_current_kubeconfig(shell: &mut CallingShell) -> Result<Request<'static>> {
    request_for(shell, rule::follow(evidence::classify(position::kubeconfig())))
}

fn request_for(shell: &mut CallingShell, start: Start) -> Result<Request<'static>> {
    match start {
        Start::Restore => restore(shell),
        Start::File(path) if shell.session.is_guarded() && !starts_with_copy(&path) => {
            back_to_session(shell)
        }
        Start::File(path) => Ok(Request::files(path)),
        Start::Copy(path) => match WorkingCopy::at(&path) {
            Some(copy) => Ok(Request::Copy(copy)),
            None => Request::after_removal(shell, &path),
        },
        Start::Renew(path) => Request::after_removal(shell, &path),
    }
}

/// kubectl takes its current context from the first file of a list.
fn starts_with_copy(kubeconfig: &str) -> bool {
    let first = kubeconfig.split(':').next().unwrap_or_default();
    !WorkingCopy::of_shells_in(first).is_empty()
}

/// Restores `KUBECONFIG` inside a guarded `kbs exec`, after direnv or an `export` has changed it.
fn back_to_session(shell: &mut CallingShell) -> Result<Request<'static>> {
    ui::notice(
        "KUBECONFIG was changed inside a guarded `kbs exec`, so kbs has put it back; \
         `kbs set --file FILE` uses another file under the session's guards",
    );
    let last = shell.session.last_kubeconfig().to_owned();
    match rule::follow(evidence::classify(last)) {
        Start::File(path) if !starts_with_copy(&path) => Ok(Request::NoCluster { notice: None }),
        start => request_for(shell, start),
    }
}

/// Runs when the rc file's `kbs set -` has failed, so that the shell does not fall back on
/// `~/.kube/config`.
pub fn after_failure(wrapper: &Wrapper) {
    let mut session = Session::of(wrapper.pid);
    let kubeconfig = match rule::decide(evidence::gather(wrapper, &session, None)) {
        Start::File(path) if !session.is_guarded() => path,
        Start::Copy(path) => path.to_string_lossy().into(),
        Start::Restore | Start::Renew(_) | Start::File(_) => NO_FILE.into(),
    };
    session.note_original();
    session.record_move(&kubeconfig, None);
    let session = session.to_json();
    let reply = WrapperReply {
        kubeconfig,
        session,
        variables: Default::default(),
        folder: None,
        listed: None,
    };
    ui::or_warn(wrapper.tell(&reply));
}

fn choose_folder(shell: &mut CallingShell, wrapper: &Wrapper) {
    if wrapper.is_asked_for_variables() {
        shell.folder = ShellFolder::for_editors(shell.store);
    }
}

/// Where a shell starts that was given no `KUBECONFIG` of its own.
pub fn restore(shell: &mut CallingShell) -> Result<Request<'static>> {
    shell.session.note_original();
    let store = shell.store;
    match store.default_entry()?.or_else(|| store.last()) {
        Some(entry) => Request::start_on(store, &entry),
        // A user who has switched before does not expect to be on `~/.kube/config`.
        None if store.root().last_choice().exists() => Ok(Request::NoCluster { notice: None }),
        None if shell.caller.wrapper.is_some() => request_for_current_kubeconfig(shell),
        None => Ok(Request::Stay),
    }
}
