//! The checks of commands that hand out a cluster without a proxy.

use anyhow::{Error, Result};

use crate::failure::fail;
use crate::guard::{self, Guards, Inputs, Limits, Writes};
use crate::shell::dialect::typed;
use crate::shell::session::Session;
use crate::shell::switch::Situation;
use crate::store::Entry;
use crate::{text, ui};

const OUTSIDE: &str = "run it outside this `kbs exec`";

/// For the file of `kbs path NAME`, which has no proxy and no time limit.
pub fn require_no_guard(entry: &Entry) -> Result<()> {
    let session = Session::inherited();
    let Some(guard) = describe(&guards_here(entry, &Situation::of(&session))) else {
        return Ok(());
    };
    let name = entry.name();
    if session.limits() != Limits::default() {
        return Err(refusal(&format!("'{name}'"), &guard, "a file of `kbs path`"));
    }
    let exec = format!("use `kbs exec {} -- COMMAND`", typed(name));
    let (state, hint) = match guard::labels::writes(&entry.labels) {
        Some(writes) => {
            (format!("labelled {}", writes.name()), format!("{exec}, or remove the label"))
        }
        None => (format!("{guard} in this shell"), format!("{exec}, or ask from another shell")),
    };
    Err(fail(format!("'{name}' is {state}, and a file of `kbs path` has no guard"), hint))
}

/// For a file of the whole store. `what` names that file.
pub fn require_no_session_limits(what: &str) -> Result<()> {
    let inputs = Inputs { session: Session::inherited().limits(), ..Inputs::default() };
    match describe(&guard::decide(&inputs)) {
        Some(guard) => Err(refusal("every entry", &guard, what)),
        None => Ok(()),
    }
}

/// For a command that shows the credentials of these entries, which a guarded `kbs exec` forbids.
/// Returns the names of those that are guarded here.
pub fn require_no_guarded_session(entries: &[Entry], what: &str) -> Result<Vec<String>> {
    let session = Session::inherited();
    let situation = Situation::of(&session);
    let mut guarded = Vec::new();
    for entry in entries {
        let Some(guard) = describe(&guards_here(entry, &situation)) else { continue };
        let name = format!("'{}'", entry.name());
        if session.is_guarded() {
            return Err(refusal(&name, &guard, what));
        }
        guarded.push(name);
    }
    Ok(guarded)
}

pub fn check_export(entries: &[Entry]) -> Result<()> {
    let guarded = require_no_guarded_session(entries, "an export")?;
    if !guarded.is_empty() {
        let names = text::some_of(guarded);
        ui::status(format_args!("Programs that use this export reach {names} with no guard."));
    }
    Ok(())
}

/// For `kbs unset`. The kubeconfig that it goes back to may hold the guarded cluster.
pub fn check_unset(session: &Session) -> Result<()> {
    if !session.is_guarded() {
        return Ok(());
    }
    let guard =
        session.policy.as_ref().or(session.position.as_ref().and_then(|at| at.policy.as_ref()));
    let guard = guard.filter(|policy| policy.writes != Writes::Allowed);
    let guard = guard.map_or("guarded", |policy| policy.writes.name());
    Err(fail(
        format!("this `kbs exec` is {guard}, and the KUBECONFIG from before it has no guard"),
        "leave the session with `exit`, or switch with `kbs set`",
    ))
}

fn guards_here(entry: &Entry, situation: &Situation) -> Guards {
    guard::decide(&Inputs {
        labels: entry.labels.clone(),
        session: situation.session.clone(),
        kept: situation.held.get(&entry.id).cloned().unwrap_or_default(),
        ..Inputs::default()
    })
}

/// Words that follow "is". `None` if requests go straight to the cluster, for any length of time.
fn describe(guards: &Guards) -> Option<String> {
    match &guards.policy {
        Some(policy) if policy.writes != Writes::Allowed => Some(policy.writes.name().into()),
        _ => guards.deadline.map(|_| "under a time limit".into()),
    }
}

fn refusal(subject: &str, guard: &str, what: &str) -> Error {
    fail(format!("{subject} is {guard} inside this `kbs exec`, and {what} has no guard"), OUTSIDE)
}
