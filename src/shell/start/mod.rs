//! Putting a new shell where it is meant to be or, failing that, on no cluster.

mod evidence;
mod rule;

use anyhow::Result;
use rule::Start;

use super::calling::{CallingShell, NO_FILE};
use super::position;
use super::reply::WrapperReply;
use super::session::Session;
use super::switch::{Request, switch};
use super::wrapper::Wrapper;
use crate::active::{ShellFolder, WorkingCopy};
use crate::ui;

/// Where the `kbs set -` of an rc file puts the shell.
pub fn request(shell: &mut CallingShell, wrapper: &Wrapper) -> Result<Request<'static>> {
    let start = rule::decide(evidence::gather(wrapper, &shell.session));
    choose_folder(shell, wrapper);
    let session = &mut shell.session;
    match &start {
        Start::Restore => {}
        Start::File(path) if path == session.last_kubeconfig() => {}
        Start::File(path) => session.original.clone_from(path),
        Start::Copy(_) | Start::Renew(_) => {
            session.has_switched |= !session.is_pinned;
            if session.original.is_empty() {
                session.note_original();
            }
        }
    }
    request_for(shell, start)
}

/// For a wrapper that is loaded on a working copy: the shell takes its own.
pub fn on_load(shell: &mut CallingShell, wrapper: &Wrapper) -> Result<()> {
    let is_kbs_path = position::working_copy().is_some_and(|copy| copy.kind().is_shared());
    if is_kbs_path {
        // Only the rc line can tell whether the shell is meant to stay there.
        return Ok(());
    }
    choose_folder(shell, wrapper);
    settle(shell)
}

/// Gives the shell a copy of its own, if `KUBECONFIG` names a working copy.
pub fn settle(shell: &mut CallingShell) -> Result<()> {
    let request = present_kubeconfig(shell)?;
    switch(shell, request).map(drop)
}

fn present_kubeconfig(shell: &mut CallingShell) -> Result<Request<'static>> {
    request_for(shell, rule::follow(evidence::classify(position::kubeconfig())))
}

fn request_for(shell: &mut CallingShell, start: Start) -> Result<Request<'static>> {
    match start {
        Start::Restore => restore(shell),
        Start::File(path) => Ok(Request::File(path)),
        Start::Copy(path) => match WorkingCopy::at(&path) {
            Some(copy) => Ok(Request::Copy(copy)),
            None => Request::after_removal(shell, &path),
        },
        Start::Renew(path) => Request::after_removal(shell, &path),
    }
}

/// For an rc line that failed: a shell that kbs was to place must not fall back on `~/.kube/config`.
pub fn after_failure(wrapper: &Wrapper) {
    let mut session = Session::of(wrapper.pid);
    let kubeconfig = match rule::decide(evidence::gather(wrapper, &session)) {
        Start::File(path) => path,
        Start::Copy(path) => path.to_string_lossy().into(),
        Start::Restore | Start::Renew(_) => NO_FILE.into(),
    };
    session.note_original();
    session.arrive(&kubeconfig, None);
    let session = session.to_json();
    let reply = WrapperReply { kubeconfig, session, variables: Default::default(), folder: None };
    ui::or_warn(wrapper.tell(&reply));
}

fn choose_folder(shell: &mut CallingShell, wrapper: &Wrapper) {
    if wrapper.is_asked_for_variables() {
        shell.folder = ShellFolder::lasting(shell.store);
    }
}

/// Where a shell starts that was given no `KUBECONFIG` of its own.
pub fn restore(shell: &mut CallingShell) -> Result<Request<'static>> {
    shell.session.note_original();
    let store = shell.store;
    match store.default_entry()?.or_else(|| store.last()) {
        Some(entry) => Request::start_on(store, &entry),
        // Whoever has used kbs before does not expect to be on `~/.kube/config`.
        None if store.root().last_choice().exists() => Ok(Request::NoCluster { notice: None }),
        None if shell.caller.wrapper.is_some() => present_kubeconfig(shell),
        None => Ok(Request::Stay),
    }
}
