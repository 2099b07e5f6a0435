//! Asking the API server whether it still accepts a cached credential.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use super::key;
use super::slot::Slot;
use crate::cluster::plugin::ExecCredential;
use crate::cluster::{Client, Error, Settings};
use crate::kubeconfig::{Context, Map, encode_base64};
use crate::root::Root;
use crate::store::{Entry, Store};
use crate::system::{child, environment};

/// Holds a slot's name in the process that verifies that slot in the background.
pub const SLOT_VARIABLE: &str = "KBS_VERIFY_SLOT";
const TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq)]
pub enum Verification {
    Accepted,
    Rejected,
    /// The server did not answer or is overloaded, so the client is unlikely to reach it either.
    Unreachable,
    /// kbs cannot ask, for example because the entry has moved to another cluster.
    Impossible,
}

/// `folder` is the cache of one cluster.
pub fn now(folder: &Path, credential: &ExecCredential) -> Verification {
    let Some(entry) = entry_of(folder) else { return Verification::Impossible };
    let client = Client::new(&with_fixed(entry.context, credential), &Settings::new(TIMEOUT));
    // Unlike `/version`, this path is closed to anonymous users on every cluster.
    match client.and_then(|client| client.get("/api", "application/json")) {
        Err(Error::NoAnswer(_) | Error::Status(429 | 500..)) => Verification::Unreachable,
        Ok(_) | Err(Error::Forbidden | Error::Status(_)) => Verification::Accepted,
        Err(Error::Unauthorized) => Verification::Rejected,
        Err(_) => Verification::Impossible,
    }
}

/// Puts the credential in the plugin's place. A client that knew the plugin would run it after a
/// 401 and try again, and so hide the rejection.
fn with_fixed(mut context: Context, credential: &ExecCredential) -> Context {
    let mut fields = Map::default();
    fields.set_or_remove("token", &*credential.token);
    fields
        .set_or_remove("client-certificate-data", encode_base64(credential.certificate.as_bytes()));
    fields.set_or_remove("client-key-data", encode_base64(credential.key.as_bytes()));
    context.set_credential_fields(&fields);
    context
}

/// Starts kbs again to verify the slot, so that the client does not wait. That process inherits the
/// slot's lock as its stdin, so the next caller waits for the result.
pub fn in_background(slot: &Slot) -> anyhow::Result<()> {
    let mut command = Command::new(environment::own_binary()?);
    command.env(SLOT_VARIABLE, slot.path.name()).process_group(0);
    command.stdin(slot.lock.try_clone()?).stdout(Stdio::null()).stderr(Stdio::null());
    child::spawn(&mut command)?;
    Ok(())
}

/// The entry whose credentials `ROOT/cache/tokens/ENTRY/CLUSTER` holds, if it is on that cluster.
fn entry_of(folder: &Path) -> Option<Entry> {
    let id = folder.parent()?.file_name()?.to_str()?;
    let store = Store::open(Root::of_token_folder(folder)?, |_| {}).ok()?;
    let entry = store.load(store.index().ok()?.by_id(id)?).ok()?;
    folder.ends_with(key::of_cluster(&entry.context)).then_some(entry)
}
