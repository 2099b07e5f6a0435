//! A kubeconfig outside the root that is kept as a copy of the whole store.
//!
//! A journalled setting says whether there is a link, so that `undo` can take it back.
//! [`follow_setting`] then creates or removes the symlink in `stable/` and its record. While there
//! is no link, the record is kept under another name.

use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::copy::WorkingCopy;
use super::record::{self, CopyKind, Tracked};
use super::stable;
use crate::kubeconfig::Context;
use crate::store::{Result, Store, Transaction};
use crate::system::files::{self, At, ReplaceOptions};
use crate::system::in_place;

const SETTING: &str = "link";
const WAITING_BASE: &str = ".waiting";
/// Holds the setting for which the symlink was created.
const APPLIED: &str = ".in-force";

#[derive(Clone, Serialize, Deserialize)]
pub struct Link {
    pub file: PathBuf,
    /// Where the file is kept as it was before; `None` if there was none.
    pub original: Option<PathBuf>,
}

pub fn copy(store: &Store) -> WorkingCopy {
    stable::of_kind(store, "link", CopyKind::Link)
}

pub fn of(store: &Store) -> Result<Option<Link>> {
    store.setting(SETTING)
}

/// Whether one of these paths is the linked file, which follows the store and so is not a source.
pub fn is_among(store: &Store, paths: &[PathBuf]) -> bool {
    let link = copy(store).path;
    paths.iter().any(|path| files::is_same(path, &link))
}

/// `contexts` are those of the file, each with its entry's ID. The file changes with the commit.
pub fn begin(
    transaction: &mut Transaction,
    link: &Link,
    contexts: Vec<(String, Context)>,
) -> Result<()> {
    let copy = copy(transaction.store());
    let tracked: Vec<_> =
        contexts.into_iter().map(|(id, context)| Tracked::new(&id, context)).collect();
    files::create_folder(copy.folder())?;
    files::replace(
        &copy.path.with_suffix(WAITING_BASE),
        &record::encode(&copy.header, &record::lines_of(&tracked)),
        ReplaceOptions::default(),
    )?;
    transaction.put_setting(SETTING, &Some(link))
}

/// Leaves the file as it is. Returns its contexts, each with its entry's ID.
pub fn end(transaction: &mut Transaction) -> Result<Vec<(String, Context)>> {
    let copy = copy(transaction.store());
    let tracked = copy.tracked()?;
    copy.path.with_suffix(APPLIED).remove()?;
    detach(&copy)?;
    transaction.put_setting(SETTING, &None::<Link>)?;
    Ok(tracked.into_iter().map(|known| (known.id, known.context)).collect())
}

/// Makes the symlink and its record agree with the setting. It is safe to interrupt and repeat.
pub(super) fn follow_setting(store: &Store) -> Result<()> {
    let copy = copy(store);
    match of(store)? {
        Some(link) => attach(&copy, &link),
        None => {
            detach(&copy)?;
            restore_original(store, &copy)
        }
    }
}

fn attach(copy: &WorkingCopy, link: &Link) -> Result<()> {
    let base = copy.record_file();
    if files::exists(&copy.path)? && files::exists(&base)? {
        return Ok(());
    }
    files::create_folder(copy.folder())?;
    let setting = serde_json::json!(link).to_string();
    files::replace(&copy.path.with_suffix(APPLIED), setting.as_bytes(), ReplaceOptions::default())?;
    copy.path.remove()?;
    symlink(&link.file, &copy.path).at("write", &copy.path)?;
    let waiting = copy.path.with_suffix(WAITING_BASE);
    files::open(&waiting)?;
    // This makes the copy count as changed, so that later writes to the file are collected.
    files::set_modified(&waiting, SystemTime::UNIX_EPOCH)?;
    Ok(files::rename(&waiting, &base)?)
}

fn detach(copy: &WorkingCopy) -> Result<()> {
    if files::exists(&copy.record_file())? {
        files::rename(&copy.record_file(), &copy.path.with_suffix(WAITING_BASE))?;
    }
    Ok(copy.path.remove()?)
}

/// For a link that was undone. The file's present content is set aside.
fn restore_original(store: &Store, copy: &WorkingCopy) -> Result<()> {
    let Some(json) = files::read(&copy.path.with_suffix(APPLIED))? else { return Ok(()) };
    if let Ok(Link { file, original }) = serde_json::from_slice(&json) {
        put_back(store, &files::follow_links(&file), original.as_deref())?;
    }
    Ok(copy.path.with_suffix(APPLIED).remove()?)
}

fn put_back(store: &Store, file: &Path, original: Option<&Path>) -> Result<()> {
    let content = original.map(files::read).transpose()?;
    if content == Some(None) {
        store.warn(format!("the original of {} is gone, so it stays as it is", file.display()));
        return Ok(());
    }
    if let Some(now) = files::read(file)? {
        store.keep_aside(&now)?;
    }
    match content.flatten() {
        Some(bytes) => in_place::write(file, &bytes, SystemTime::now())?,
        None => files::remove_outside_root(file, files::Permission::Created)?,
    }
    Ok(())
}

/// For a linked file that is not there, or is empty.
pub(super) fn create_file(store: &Store) -> Result<bool> {
    let copy = copy(store);
    files::create_folder(files::folder_of(&copy.public_path()))?;
    stable::write_all(store, &copy, None, &[])
}
