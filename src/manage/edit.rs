//! Editing an entry as text. No lock is held while the editor is open.

use std::path::Path;
use std::process::Command;

use anyhow::{Result, bail};

use super::lookup;
use crate::failure::fail;
use crate::kubeconfig::{self, Config, Context, meaning};
use crate::root::Owned;
use crate::store::{Entry, Kind, Store, names};
use crate::system::{child, environment, files};
use crate::{active, cluster, digest, ui};

/// The editor's command line, which `sh` runs.
pub struct Editor(String);

impl Editor {
    pub fn of_user() -> Result<Self> {
        match environment::text("VISUAL").or_else(|| environment::text("EDITOR")) {
            Some(line) => Ok(Self(line)),
            None if ui::can_ask() => Ok(Self("vi".into())),
            None => Err(fail(
                "there is no terminal for an editor",
                "set EDITOR to a program that needs none",
            )),
        }
    }

    pub fn open(&self, file: &Path) -> Result<()> {
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", &format!("{} \"$@\"", self.0), "sh"]).arg(file);
        let status = child::run_in_foreground(&mut shell, None)
            .map_err(|error| anyhow::anyhow!("the editor {error}"))?;
        if !status.success() {
            return Err(fail(format!("the editor failed ({status})"), "check VISUAL and EDITOR"));
        }
        Ok(())
    }
}

/// The file that the editor is given.
pub struct Draft<'a> {
    pub path: Owned,
    before: &'a Entry,
}

pub enum Saved {
    Nothing,
    As(String),
}

impl<'a> Draft<'a> {
    pub fn create(store: &Store, entry: &'a Entry) -> Result<Self> {
        let folder = store.root().aside();
        let file = format!("edit-{}-{}.yaml", names::slug(entry.name()), digest::random());
        let path = folder.child(&file);
        files::create_folder(&folder)?;
        files::create(&path, entry.context.to_yaml().as_bytes())?;
        Ok(Self { path, before: entry })
    }

    /// Whether discarding it would lose something that the user typed.
    pub fn holds_work(&self) -> Result<bool> {
        let original = self.before.context.to_yaml();
        Ok(files::read(&self.path)?.is_some_and(|typed| typed != original.as_bytes()))
    }

    pub fn discard(self) -> Result<()> {
        Ok(self.path.remove()?)
    }

    pub fn save(&self, store: &Store) -> Result<Saved> {
        let before = self.before;
        let mut typed = self.read()?;
        if typed.name() == before.name() && meaning::same_context(&typed, &before.context) {
            return Ok(Saved::Nothing);
        }
        let lock = active::change(store)?;
        let mut transaction = lock.begin()?;
        let mut entry = lookup::reload(store, &before.reference())?;
        merge_concurrent_changes(&mut typed, before, &entry)?;
        if typed.name() != entry.name() {
            lookup::require_free(store, typed.name())?;
            transaction.remove(entry.name());
        }
        let name = typed.name().to_owned();
        let has_new_namespace = typed.namespace() != before.context.namespace();
        let loses_credential =
            typed.credential().kinds().is_empty() && !before.fingerprint().is_empty();
        if loses_credential {
            ui::warn("it now has no credential that kubectl knows; `kbs undo` takes the edit back");
        }
        entry.edit(typed);
        transaction.put(entry);
        active::commit(transaction, Kind::Change, &format!("edit {name}"))?;
        if has_new_namespace {
            ui::or_warn(store.update_usage(&before.reference(), |usage| usage.namespace = None));
        }
        Ok(Saved::As(name))
    }

    fn read(&self) -> Result<Context> {
        let bytes = kubeconfig::read_file(&self.path)?;
        let config = kubeconfig::read_one(&bytes, &environment::working_folder()?)?;
        let typed = Entry::only_context(&config).map_err(anyhow::Error::msg)?;
        let faults = new_faults(&self.before.context, &typed, &config);
        if !faults.is_empty() {
            bail!("{}", faults.join("; "));
        }
        Ok(typed)
    }
}

/// Keeps a token that was renewed while the editor was open, unless the user typed another. Fails if
/// anything else in the entry changed during that time.
fn merge_concurrent_changes(typed: &mut Context, before: &Entry, now: &Entry) -> Result<()> {
    let was_refreshed = now.fingerprint() != before.fingerprint();
    let has_old_credential = typed.credential().fingerprint() == before.fingerprint();
    let mut expected = before.context.clone();
    if was_refreshed && has_old_credential {
        typed.set_credential(&now.context.credential());
        expected.set_credential(&now.context.credential());
    }
    if now.name() != before.name() || !meaning::same_context(&expected, &now.context) {
        bail!("'{}' was changed by another command while you were editing", now.name());
    }
    Ok(())
}

/// Returns the faults that the edit introduced. `config` is the whole file that `typed` is from.
fn new_faults(before: &Context, typed: &Context, config: &Config) -> Vec<String> {
    let old_faults = cluster::validation_errors(before);
    let mut faults = cluster::validation_errors(typed);
    faults.retain(|fault| !old_faults.contains(fault));
    for part in config.leftovers().describe() {
        faults.push(format!("its context does not use the {part}"));
    }
    let has_lost_user = before.user.is_some() && typed.user.is_none();
    if has_lost_user && !typed.user_name().is_empty() {
        faults.push(format!("its user '{}' is not defined", typed.user_name()));
    }
    faults
}
