//! kbs in a plugin's place: it prints the reply that it has kept, or else runs the plugin.
//!
//! A client asks once, and again only when the server has answered 401 or the time is up. So a
//! second call from the same process is the evidence that a token was rejected.

use std::ffi::OsString;
use std::fs::File;
use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Result, anyhow};
use jiff::{SignedDuration, Timestamp};

use super::cached_plugin::TOKENS;
use super::key;
use crate::cluster::plugin::ExecCredential;
use crate::cluster::plugin::{PLUGIN, PluginCommand};
use crate::digest;
use crate::root::{Owned, Root};
use crate::system::files::{self, Finish};
use crate::system::{child, environment, platform};

/// A reply is not served for this last part of its life.
const MARGIN: SignedDuration = SignedDuration::from_secs(60);
/// A slot that has served nobody for so long is deleted.
const UNUSED: Duration = Duration::from_secs(24 * 60 * 60);

/// What the client is to get.
pub struct Answer {
    pub output: Vec<u8>,
    pub status: u8,
}

/// `None` unless a working copy has started this process in a plugin's place.
pub fn answer(arguments: &[OsString]) -> Option<Result<Answer>> {
    let command = environment::text(PLUGIN)?;
    let folder = environment::file(TOKENS)?;
    Some(serve(command, arguments, &folder))
}

fn serve(command: String, arguments: &[OsString], folder: &Path) -> Result<Answer> {
    let call = PluginCommand { command, ..PluginCommand::default() };
    let program = call.permitted()?;
    let run = || run(&program, &call.command, arguments);
    // A cache that cannot be written only costs time.
    let Some(folder) = Root::token_folder(folder) else { return run() };
    let Ok(slot) = Slot::lock(folder.child(&key::of(&program, arguments))) else {
        return run();
    };
    let kept = slot.reply();
    let is_rejected = kept.is_some() && slot.has_served_parent();
    if let Some(reply) = kept.as_ref().filter(|_| !is_rejected)
        && slot.note_parent().is_ok()
    {
        return Ok(Answer { output: reply.raw.clone(), status: 0 });
    }
    slot.clear()?;
    let answer = run()?;
    let is_new = |reply: &ExecCredential| {
        kept.as_ref().is_none_or(|old| old.token != reply.token || old.key != reply.key)
    };
    if answer.status == 0 && lasting(answer.output.clone()).as_ref().is_some_and(is_new) {
        let _ = slot.keep(&answer.output);
    }
    remove_unused(&folder);
    Ok(answer)
}

/// The plugin has the terminal, as it would without kbs.
fn run(program: &Path, name: &str, arguments: &[OsString]) -> Result<Answer> {
    let mut command = Command::new(program);
    command.arg0(name).args(arguments).env_remove(PLUGIN).env_remove(TOKENS);

    let output =
        child::output(&mut command).map_err(|error| anyhow!("the plugin '{name}' {error}"))?;
    Ok(Answer { output: output.stdout, status: child::code(output.status) })
}

/// The reply, if it says when it ends and that is not soon.
fn lasting(output: Vec<u8>) -> Option<ExecCredential> {
    let info = key::client_info();
    let reply = ExecCredential::parse(output, info["apiVersion"].as_str()?).ok()?;
    (reply.expires?.duration_since(Timestamp::now()) > MARGIN).then_some(reply)
}

/// The place of one key's reply. While one process has it, the others wait.
struct Slot {
    path: Owned,
    /// The lock, and a line for each process that was given the reply.
    served: File,
}

impl Slot {
    fn lock(path: Owned) -> Result<Self> {
        let served = files::open(&served_of(&path))?;
        served.lock()?;
        Ok(Self { path, served })
    }

    fn reply(&self) -> Option<ExecCredential> {
        lasting(files::read(&self.path).ok()??)
    }

    /// In doubt, it has.
    fn has_served_parent(&self) -> bool {
        let lines = std::io::read_to_string(&self.served);
        let parent = parent();
        lines.map_or(true, |lines| lines.lines().any(|line| line == parent))
    }

    fn note_parent(&self) -> std::io::Result<()> {
        let mut served = File::options().append(true).open(served_of(&self.path))?;
        served.write_all(format!("{}\n", parent()).as_bytes())
    }

    fn clear(&self) -> Result<()> {
        self.path.remove()?;
        Ok(self.served.set_len(0)?)
    }

    fn keep(&self, output: &[u8]) -> Result<()> {
        self.note_parent()?;
        Ok(files::replace(&self.path, output, Finish::default())?)
    }
}

fn served_of(slot: &Path) -> PathBuf {
    slot.with_extension("served")
}

fn parent() -> String {
    let pid = nix::unistd::getppid().as_raw();
    format!("{pid} {}", platform::process(pid).map_or(0, |process| process.start))
}

fn remove_unused(folder: &Owned) {
    for file in folder.files(is_slots_file).unwrap_or_default() {
        let age = files::modified(&served_of(&file)).and_then(|time| time.elapsed().ok());
        if age.is_none_or(|age| age > UNUSED) {
            let _ = file.remove();
        }
    }
}

/// Deletes the cached replies of the entries whose IDs pass `is_chosen`.
pub fn remove(root: &Root, is_chosen: impl Fn(&str) -> bool) -> files::Result<()> {
    for entry in root.tokens().folders(|id| digest::is_id(id) && is_chosen(id))? {
        for cluster in entry.folders(digest::is_id)? {
            cluster.remove_folder(is_slots_file)?;
        }
        entry.remove_folder(|_| false)?;
    }
    Ok(())
}

fn is_slots_file(name: &str) -> bool {
    digest::is_hex(name.strip_suffix(".served").unwrap_or(name), 64)
}
