//! The proxies of a shell: logging in for a new one, and restarting one that has died.

use anyhow::{Context, Result};

use super::position;
use crate::active::WorkingCopy;
use crate::cluster::plugin::{self, ExecCredential, PluginCommand};
use crate::cluster::{Client, Settings};
use crate::failure::fail;
use crate::guard::{Denied, Flags, Policy};
use crate::proxy::{self, Authentication, Catalog, ProxyHandle, Restart};
use crate::store::{Entry, Store};
use crate::ui;

/// For an entry that needs a proxy: runs its plugin, and adds what `--deny` names to the policy.
pub fn log_in(
    entry: &Entry,
    policy: &mut Policy,
    flags: &Flags,
    settings: &Settings,
) -> Result<Authentication> {
    let name = entry.name();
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
    Ok(Authentication { settings, reply })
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
fn run_plugin(entry: &Entry, settings: &Settings) -> Result<Option<ExecCredential>> {
    if !plugin::is_needed(&entry.context) {
        return Ok(None);
    }
    Ok(Some(PluginCommand::of(&entry.context, settings)?.run()?))
}

fn catalog(entry: &Entry, settings: &Settings, reply: Option<ExecCredential>) -> Result<Catalog> {
    let client = match reply {
        Some(reply) => Client::with_credential(&entry.context, settings, reply)?,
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
