//! Where a typed `kbs set -` goes.

use anyhow::Result;

use super::calling::CallingShell;
use super::position::SavedPosition;
use super::start;
use super::switch::{EntryRequest, Reason, Request};
use crate::active::WorkingCopy;
use crate::failure::fail;
use crate::ui;

const HOW_TO_CHOOSE: &str = "choose one with `kbs set`";

pub fn request(shell: &mut CallingShell) -> Result<Request<'static>> {
    let has_wrapper = shell.caller.wrapper.is_some();
    let had_switched = shell.session.has_switched && has_wrapper;
    shell.note_position();
    let previous = shell.session.previous.clone().filter(|_| has_wrapper);
    let none_yet = || fail("there is no previous entry yet", HOW_TO_CHOOSE);
    let Some(previous) = previous else {
        if had_switched {
            return Err(none_yet());
        }
        if shell.session.is_in_exec {
            return Ok(Request::Stay);
        }
        if ui::is_silent() {
            return start::restore(shell);
        }
        let last = shell.store.last().ok_or_else(none_yet)?;
        shell.store.follow(&last)?.ok_or_else(|| removed(&last.name))?;
        let mut request = Request::start_on(shell.store, &last)?;
        if let Request::Entry(request) = &mut request {
            request.runs_before_commands = true;
        }
        return Ok(request);
    };
    let previous = latest_existing(shell, previous)?;
    if let Some(copy) = &previous.copy {
        return to_file(copy, &previous.entry.name);
    }
    let store = shell.store;
    let entry = store.follow(&previous.entry)?.ok_or_else(|| removed(&previous.entry.name))?;
    let mut request = EntryRequest::new(store, entry, Reason::Back);
    let mut others = Vec::new();
    for other in &previous.with {
        others.extend(store.follow(other)?);
    }
    request.set_others(store, &others);
    request.last_limits.policy = previous.policy;
    request.last_limits.deadline = previous.deadline;
    Ok(request.into())
}

/// `previous` or, if its entry was removed, the latest position before it whose entry still exists.
fn latest_existing(shell: &CallingShell, previous: SavedPosition) -> Result<SavedPosition> {
    if previous.copy.is_some() || shell.store.follow(&previous.entry)?.is_some() {
        return Ok(previous);
    }
    for earlier in &shell.session.earlier {
        if !shell.session.is_at(Some(earlier)) && shell.store.follow(&earlier.entry)?.is_some() {
            let name = &previous.entry.name;
            ui::notice(format_args!(
                "the previous entry, '{name}', was removed; going to the one before it"
            ));
            return Ok(earlier.clone());
        }
    }
    Err(removed(&previous.entry.name))
}

fn removed(name: &str) -> anyhow::Error {
    fail(format!("the previous entry, '{name}', was removed"), HOW_TO_CHOOSE)
}

/// The only way back to a context of `--file` is its copy, unless that had a proxy or a time limit,
/// which ended when the shell left.
fn to_file(copy: &str, name: &str) -> Result<Request<'static>> {
    let is_usable = |copy: &WorkingCopy| {
        copy.exists() && !copy.header.is_proxied && copy.header.deadline.is_none()
    };
    WorkingCopy::at(copy.as_ref()).filter(is_usable).map(Request::Copy).ok_or_else(|| {
        let cause = format!("the previous context, '{name}', came from a file and has ended");
        fail(cause, "run `kbs set --file` again")
    })
}
