//! Applying guards in a shell: gathering the inputs of `guard::decide`, and acting on its result.

use anyhow::{Context, Result};
use std::time::SystemTime;

use super::check_out::Request;
use super::position;
use super::session::Session;
use crate::active::WorkingCopy;
use crate::cluster::plugin::{self, Call, Reply};
use crate::cluster::{Client, Settings};
use crate::failure::fail;
use crate::guard::{self, Denied, Flags, Inputs, Limits, Policy};
use crate::proxy::{self, Authentication, Catalog, ProxyHandle, Restart};
use crate::store::{Entry, Store};
use crate::{text, ui};

/// Sets the guards of each entry of the request.
///
/// `earlier` are the limits that the main entry keeps from before, as after `kbs set -`. The flags
/// loosen the guards of the other entries only if `names_others`.
pub fn decide(
    request: &mut Request,
    session: &Session,
    earlier: Limits,
    flags: &Flags,
    names_others: bool,
) {
    let inputs = |entry: &Entry, kept: Limits, flags: Flags| Inputs {
        labels: entry.labels.clone(),
        session: session.limits(),
        kept: Limits { policy: policy_here(&entry.id).or(kept.policy), ..kept },
        lifted: None,
        flags,
    };
    let main = inputs(request.entry, earlier, flags.clone());
    request.guards = guard::decide(&main);
    // A guard that a flag, and not a label, put on the main entry covers what joins that entry.
    let is_from_flag = |policy: &Policy| Some(policy.writes) != guard::labels::writes(&main.labels);
    let shared = main.kept.policy.as_ref().map(Policy::without_exceptions).filter(is_from_flag);
    let flags = if names_others { flags.clone() } else { flags.without_loosening() };
    for other in &mut request.with {
        let kept = Limits { policy: shared.clone(), deadline: main.kept.deadline };
        other.guards = guard::decide(&inputs(other.entry, kept, flags.clone()));
    }
}

/// Asks once for all the protected entries among the requests.
pub fn confirm(requests: &[Request], question: &str) -> Result<()> {
    let mut names = Vec::new();
    for request in requests.iter().flat_map(Request::all) {
        let name = format!("'{}'", request.entry.name());
        if request.guards.must_confirm && !names.contains(&name) {
            names.push(name);
        }
    }
    let verb = match names.len() {
        0 => return Ok(()),
        1 => "is",
        _ => "are",
    };
    ui::confirm(&format!("{} {verb} protected", text::some_of(names)), question, "--yes")
}

/// For each entry that needs a proxy: runs its plugin, and looks up what `--deny` names.
pub fn log_in(request: &mut Request, flags: &Flags, settings: &Settings) -> Result<()> {
    if let Some(policy) = &mut request.guards.policy {
        let (entry, name) = (request.entry, request.entry.name());
        let settings = entry.settings(settings);
        let reply =
            run_plugin(entry, &settings).with_context(|| format!("cannot log in to '{name}'"))?;
        if !flags.deny.is_empty() {
            let catalog = catalog(entry, &settings, reply.clone())
                .with_context(|| format!("--deny needs the list of resources of '{name}'"))?;
            for text in &flags.deny {
                policy.denied.extend(resolve(&catalog, text, name)?);
            }
        }
        request.authentication = Authentication { settings, reply };
    }
    request.with.iter_mut().try_for_each(|other| log_in(other, flags, settings))
}

/// The policy under which this shell's copy holds the entry.
fn policy_here(id: &str) -> Option<Policy> {
    proxy_here(id).map(|proxy| proxy.policy)
}

/// The time limit under which this shell's copy holds the entry.
pub fn deadline_here(id: &str) -> Option<SystemTime> {
    let copy = position::working_copy()?;
    copy.header.deadline.filter(|_| copy.ids().is_ok_and(|ids| ids.iter().any(|own| own == id)))
}

pub fn proxy_here(id: &str) -> Option<ProxyHandle> {
    let copy = position::working_copy().filter(|copy| copy.header.is_proxied)?;
    let known = copy.tracked().ok()?.into_iter().find(|known| known.id == id)?;
    ProxyHandle::of(&known.context)
}

/// For each prompt on a copy behind a proxy: a proxy that has died is replaced.
pub fn keep_alive(store: &Store, copy: &WorkingCopy) -> Result<()> {
    if !copy.header.is_proxied {
        return Ok(());
    }
    copy.wake()?;
    copy.return_to()?;
    for Restart { name, outcome } in proxy::restart_dead(store, copy)? {
        match outcome {
            Ok(()) => ui::notice(format_args!("the proxy of '{name}' had ended, and runs again")),
            Err(cause) => ui::notice(format_args!(
                "the proxy of '{name}' has ended and cannot start again: {cause:#}; \
                 commands fail here until you run `kbs set`"
            )),
        }
    }
    Ok(())
}

/// The proxy has no terminal, so the first run of a plugin is here.
fn run_plugin(entry: &Entry, settings: &Settings) -> Result<Option<Reply>> {
    if !plugin::is_needed(&entry.context) {
        return Ok(None);
    }
    Ok(Some(Call::of(&entry.context, settings)?.run()?))
}

fn catalog(entry: &Entry, settings: &Settings, reply: Option<Reply>) -> Result<Catalog> {
    let client = match reply {
        Some(reply) => Client::with_reply(&entry.context, settings, reply)?,
        None => Client::new(&entry.context, settings)?,
    };
    Ok(Catalog::fetch(&client)?)
}

fn resolve(catalog: &Catalog, text: &str, entry: &str) -> Result<Vec<Denied>> {
    let found = catalog.resolve(text);
    if !found.is_empty() {
        return Ok(found);
    }
    let hint = match catalog.nearest(text) {
        Some(near) => format!("did you mean '{near}'?"),
        None => "write NAME[.GROUP][/SUBRESOURCE]; `kubectl api-resources` lists the names".into(),
    };
    Err(fail(format!("'{entry}' has no resource '{text}' to deny"), hint))
}
