//! Where a typed `kbs set -` goes.

use anyhow::Result;

use super::position::Place;
use super::start;
use super::switch::Switch;
use crate::active::WorkingCopy;
use crate::failure::fail;
use crate::guard::Limits;
use crate::store::Entry;
use crate::ui;

const HOW_TO_CHOOSE: &str = "choose one with `kbs set`";

/// The entry to switch to. `None` if the shell has been seen to without one.
pub fn previous(switch: &mut Switch) -> Result<Option<Entry>> {
    let has_wrapper = switch.caller.wrapper.is_some();
    let had_switched = switch.session.has_switched && has_wrapper;
    switch.catch_up();
    let own = switch.session.previous.clone().filter(|_| has_wrapper);
    let is_new = own.is_none() && !had_switched;
    if is_new && switch.session.is_pinned {
        ui::status("This shell stays where it is; `kbs set NAME` moves it.");
        return switch.stay().map(|()| None);
    }
    if is_new && ui::is_silent() {
        return start::restore(switch);
    }
    if let Some(place) = &own
        && let Some(copy) = &place.copy
    {
        return to_file(switch, copy, &place.entry.name).map(|()| None);
    }
    let reference = if is_new { switch.store.last() } else { own.map(|place| place.entry) };
    let reference =
        reference.ok_or_else(|| fail("there is no previous entry yet", HOW_TO_CHOOSE))?;
    match switch.store.follow(&reference)? {
        Some(_) if is_new => start::unguarded(switch, &reference),
        Some(entry) => Ok(Some(entry)),
        None => {
            let cause = format!("the previous entry, '{}', was removed", reference.name);
            Err(fail(cause, HOW_TO_CHOOSE))
        }
    }
}

/// A proxy or a time limit has ended when the shell left.
fn to_file(switch: &mut Switch, copy: &str, name: &str) -> Result<()> {
    let is_usable = |copy: &WorkingCopy| {
        copy.exists() && !copy.header.is_proxied && copy.header.deadline.is_none()
    };
    let Some(copy) = WorkingCopy::at(copy.as_ref()).filter(is_usable) else {
        let cause = format!("the previous context, '{name}', came from a file and has ended");
        return Err(fail(cause, "run `kbs set --file` again"));
    };
    switch.go_to(&copy)?;
    switch.report(format_args!("Switched to {name}"));
    Ok(())
}

/// The entries that the shell had beside this one, when it was last there.
pub fn companions(switch: &Switch, entry: &Entry) -> Result<Vec<Entry>> {
    let previous = previous_on(switch, entry);
    let mut entries = Vec::new();
    for other in previous.iter().flat_map(|place| &place.with) {
        entries.extend(switch.store.follow(other)?);
    }
    Ok(entries)
}

/// The limits that the entry was last used with.
pub fn limits(switch: &Switch, entry: &Entry) -> Limits {
    match previous_on(switch, entry) {
        Some(previous) => Limits { policy: previous.policy.clone(), deadline: previous.deadline },
        None => Limits { policy: switch.store.usage(&entry.id).read_only, deadline: None },
    }
}

fn previous_on<'a>(switch: &'a Switch, entry: &Entry) -> Option<&'a Place> {
    switch.session.previous.as_ref().filter(|place| place.entry.id == entry.id)
}
