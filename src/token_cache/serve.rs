//! kbs in a plugin's place: it prints a cached credential, or else runs the plugin.
//!
//! A client never reports that the server rejected a credential, so kbs asks the server itself.
//! [`Verify`] says when.

use std::ffi::{OsStr, OsString};
use std::os::unix::fs::symlink;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, anyhow};
use jiff::{SignedDuration, Timestamp};

use super::key::{Invocation, Vendor};
use super::slot::{self, Slot};
use super::verify::{self, Verification};
use crate::cluster::plugin::{self, CachedPlugin, ExecCredential, PluginCommand};
use crate::root::{Owned, Root};
use crate::system::child::{self, TempFolder};
use crate::system::{environment, files};

/// A credential is not served for this last part of its life.
const MARGIN: SignedDuration = SignedDuration::from_secs(60);
/// How client-go starts `KUBERNETES_EXEC_INFO`. Other clients order or space the JSON differently.
const CLIENT_GO_INFO: &str = r#"{"kind":"ExecCredential","apiVersion":"#;
const GKE_CACHE: &str = "gke_gcloud_auth_plugin_cache";

/// What the client is to get.
#[derive(Default)]
pub struct Answer {
    pub output: Vec<u8>,
    pub status: u8,
}

/// When kbs asks the server whether it accepts the credential.
#[derive(Clone, Copy, PartialEq)]
enum Verify {
    /// client-go, and so kubectl, runs the plugin again after a 401. Its first call needs no check.
    Never,
    /// Its further calls may follow a 401, or may come from a second client in the process, as
    /// with `kubectl apply -f -`. It does not repeat a rejected request, so it need not wait.
    InBackground,
    /// Other clients, such as Python's, give no sign of a 401.
    BeforeServing,
}

/// `None` unless a working copy has started this process in a plugin's place.
pub fn answer(arguments: &[OsString]) -> Option<Result<Answer>> {
    let command = environment::text(plugin::PLUGIN_VARIABLE)?;
    let folder = Root::token_folder(&environment::file(plugin::TOKENS_VARIABLE)?);
    Some(match (environment::text(verify::SLOT_VARIABLE), folder) {
        (Some(name), Some(folder)) => keep_if_accepted(&folder, &name),
        (Some(_), None) => Ok(Answer::default()),
        (None, folder) => serve(command, arguments, folder),
    })
}

fn serve(command: String, arguments: &[OsString], folder: Option<Owned>) -> Result<Answer> {
    let exec_info = environment::text("KUBERNETES_EXEC_INFO").unwrap_or_default();
    let is_client_go = exec_info.starts_with(CLIENT_GO_INFO);
    let invocation = resolve(command, arguments, &exec_info, is_client_go)?;
    // A cache that cannot be written only costs time.
    let Some(folder) = folder else { return run(&invocation) };
    let Ok(slot) = lock_slot(&folder, &invocation) else { return run(&invocation) };
    let verify = match is_client_go {
        true if slot.has_served_parent() => Verify::InBackground,
        true => Verify::Never,
        false => Verify::BeforeServing,
    };

    let version = invocation.exec_info["apiVersion"].as_str();
    let is_good = |credential: &ExecCredential| {
        verify != Verify::BeforeServing
            || matches!(
                verify::now(&folder, credential),
                Verification::Accepted | Verification::Unreachable
            )
    };
    let answer = match read(&slot.path, version).filter(is_good) {
        Some(cached) if slot.record_parent().is_ok() => Answer { output: cached.raw, status: 0 },
        _ => {
            slot.clear()?;
            let answer = run(&invocation)?;
            // If a login changed the key, the old key stands for "not logged in", and after the next
            // logout it would serve this user's credential.
            if answer.status == 0
                && cacheable(answer.output.clone(), version).is_some()
                && slot.path.ends_with(invocation.key())
            {
                let _ = slot.store(&answer.output);
            }
            slot::remove_idle(&folder);
            answer
        }
    };
    if verify == Verify::InBackground && slot.path.exists() && verify::in_background(&slot).is_err()
    {
        slot.clear()?;
    }
    Ok(answer)
}

/// While this process waited for the lock, another may have logged in and so changed the key.
fn lock_slot(folder: &Owned, invocation: &Invocation) -> Result<Slot> {
    let slot = Slot::lock(folder.child(&invocation.key()))?;
    if slot.path.exists() {
        return Ok(slot);
    }
    drop(slot);
    Slot::lock(folder.child(&invocation.key()))
}

/// The work of the background process, which holds the slot's lock. The client may have had a 401,
/// so the credential stays only if the server is seen to accept it.
fn keep_if_accepted(folder: &Owned, name: &str) -> Result<Answer> {
    let path = folder.child(name);
    if let Some(credential) = read(&path, None)
        && verify::now(folder, &credential) != Verification::Accepted
    {
        path.remove()?;
    }
    Ok(Answer::default())
}

/// Finds the program as the client would have. kubectl looks on its own `PATH`, and the Python
/// client on the one that the plugin gets.
fn resolve<'a>(
    command: String,
    arguments: &'a [OsString],
    exec_info: &str,
    is_client_go: bool,
) -> Result<Invocation<'a>> {
    let variables = CachedPlugin::plugin_environment();
    let mut plugin = PluginCommand { command: command.clone(), ..PluginCommand::default() };
    if let Some(path) = variables.get(OsStr::new("PATH"))
        && !is_client_go
        && *path != environment::path()
        && let Some(program) = environment::find_program(&command, path)
    {
        plugin.command = program.to_string_lossy().into();
    }
    let exec_info = serde_json::from_str(exec_info).unwrap_or_default();
    Ok(Invocation { program: plugin.permitted()?, command, arguments, variables, exec_info })
}

/// The plugin has the terminal, as it would without kbs.
fn run(invocation: &Invocation) -> Result<Answer> {
    let name = &invocation.command;
    let mut command = Command::new(&invocation.program);
    command.arg0(name).args(invocation.arguments).env_clear().envs(&invocation.variables);
    let _folder = hide_gke_cache(invocation, &mut command)?;
    let output =
        child::output(&mut command).map_err(|error| anyhow!("the plugin '{name}' {error}"))?;
    Ok(Answer { output: output.stdout, status: child::code(output.status) })
}

/// Google's plugin keeps a token beside `$KUBECONFIG`, and returns it even after the account has
/// changed or the token was rejected. So that plugin, or an unknown one that may run it, gets the
/// same kubeconfig through a link in an empty folder, which must outlive the command.
fn hide_gke_cache(invocation: &Invocation, command: &mut Command) -> Result<Option<TempFolder>> {
    let mut kubeconfigs = environment::split(invocation.path("KUBECONFIG", ".kube/config"));
    // client-go takes the first file that exists, or else the last.
    let existing = kubeconfigs.iter().position(|file| file.exists());
    let index = existing.unwrap_or(kubeconfigs.len().saturating_sub(1));
    let Some(main) = kubeconfigs.get_mut(index) else { return Ok(None) };
    let is_needed = match invocation.vendor() {
        Some(vendor) => vendor == Vendor::Google,
        None => files::folder_of(main).join(GKE_CACHE).exists(),
    };
    if !is_needed {
        return Ok(None);
    }
    let folder = TempFolder::new()?;
    let link = folder.path("config");
    symlink(environment::absolute(main)?, &link)?;
    *main = link;
    command.env("KUBECONFIG", std::env::join_paths(kubeconfigs)?);
    Ok(Some(folder))
}

fn read(slot: &Path, version: Option<&str>) -> Option<ExecCredential> {
    cacheable(files::read(slot).ok()??, version)
}

/// The credential in a plugin's output, if it states an expiry that is not soon. `version` is the
/// one that the client asked for, if it named any.
fn cacheable(output: Vec<u8>, version: Option<&str>) -> Option<ExecCredential> {
    let mut versions = plugin::API_VERSIONS.iter().filter(|it| version.is_none_or(|v| v == **it));
    let credential = versions.find_map(|it| ExecCredential::parse(output.clone(), it).ok())?;
    (credential.expires?.duration_since(Timestamp::now()) > MARGIN).then_some(credential)
}
