//! Logging in for a new proxy.

use anyhow::{Context, Result};

use crate::cluster::plugin::{self, ExecCredential, PluginCommand};
use crate::cluster::{Client, Settings};
use crate::failure::fail;
use crate::guard::{Denied, Flags, Policy};
use crate::proxy::{Authentication, Catalog};
use crate::store::{Entry, Store};
use crate::token_cache;

/// For an entry that needs a proxy: runs its plugin, and adds what `--deny` names to the policy.
pub fn log_in(
    store: &Store,
    entry: &Entry,
    policy: &mut Policy,
    flags: &Flags,
    settings: &Settings,
) -> Result<Authentication> {
    let name = entry.name();
    let settings = entry.settings(settings);
    let reply = run_plugin(store, entry, &settings)
        .with_context(|| format!("cannot log in to '{name}'"))?;
    if !flags.deny.is_empty() {
        let catalog = catalog(entry, &settings, reply.clone())
            .with_context(|| format!("--deny needs the list of resources of '{name}'"))?;
        for text in &flags.deny {
            policy.denied.extend(resolve(&catalog, text, name)?);
        }
    }
    Ok(Authentication { settings, reply })
}

/// The proxy has no terminal, so the first run of a plugin is here.
fn run_plugin(store: &Store, entry: &Entry, settings: &Settings) -> Result<Option<ExecCredential>> {
    if !plugin::is_needed(&entry.context) {
        return Ok(None);
    }
    let mut context = entry.context.clone();
    if let Some(cached_plugin) = token_cache::cached_plugin(store, entry, &context) {
        cached_plugin.put_into_context(&mut context);
    }
    Ok(Some(PluginCommand::of(&context, settings)?.run()?))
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
