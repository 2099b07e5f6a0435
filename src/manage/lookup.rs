//! From what the user typed to entries, with the store brought up to date first.

use std::path::Path;

use anyhow::{Error, Result};

use crate::failure::fail;
use crate::shell::dialect::ShellKind;
use crate::shell::position::Position;
use crate::shell::rc_file::RcFile;
use crate::sources::{Update, Watched, sync};
use crate::store::{self, Entry, Origin, Reference, Store, Summary, Target};
use crate::system::environment;
use crate::{active, ui};

pub const HOW_TO_IMPORT: &str =
    "run `kbs import FILE`, or `kbs init` to take in the kubeconfigs that you have";

/// Stores the changes in working copies and watched files. A failure is only a warning.
pub fn refresh(store: &Store) {
    ui::or_warn(active::write_back_all(store));
    if let Some(watched) = ui::or_warn(watched(store)) {
        take_in(store, || watched.updates(store));
    }
}

/// Takes in the watched files that `read` returns, and returns whether there were any. A file's
/// warnings are given only once, so a silent command leaves them to the next one.
fn take_in(store: &Store, read: impl FnOnce() -> Vec<Update>) -> bool {
    let work = || {
        let updates = read();
        ui::or_warn(sync::take_in_watched(store, &updates));
        !updates.is_empty()
    };
    if ui::is_silent() {
        return store.deferring_warnings(work);
    }
    store.report_deferred_warnings();
    work()
}

/// Returns the watched files. Early versions of `init` recorded that `~/.kube/config` is watched
/// only by their block in an rc file, so that block counts too.
pub fn watched(store: &Store) -> Result<Watched> {
    if !store.watches_usual_file() && was_set_up_by_init(store) {
        ui::or_warn(store.watch_usual_file());
    }
    Watched::of(store)
}

fn was_set_up_by_init(store: &Store) -> bool {
    let Some(usual) = environment::usual_kubeconfig().ok().filter(|file| file.exists()) else {
        return false;
    };
    let is_default_root =
        environment::config_home().is_ok_and(|home| home.join("kbs") == **store.root());
    let is_for_this_store = |block: String| match block.contains("KBS_DIR=") {
        true => block.split(['=', '\'', '\n']).any(|word| **store.root() == *Path::new(word)),
        false => is_default_root || store.has_read(&Origin::file(&usual)),
    };
    let rc_files = [ShellKind::Bash, ShellKind::Zsh, ShellKind::Fish].map(RcFile::of);
    rc_files.into_iter().flatten().filter_map(|file| file.block()).any(is_for_this_store)
}

/// Returns the target's entries, or fails if there are none.
pub fn select(store: &Store, target: &Target) -> Result<Vec<Summary>> {
    refresh(store);
    let selected = select_any(store, target)?;
    match selected[..] {
        [] if store.index()?.entries.is_empty() => Err(fail("the store is empty", HOW_TO_IMPORT)),
        [] => Err(fail("no entry matches", "`kbs list` shows the names and labels")),
        _ => Ok(selected),
    }
}

/// Returns the target's entries, which may be none, and warns of each glob that matches nothing.
pub fn select_any(store: &Store, target: &Target) -> Result<Vec<Summary>> {
    let selected = store.select(target).map_err(|error| explain(store, error))?;
    // The caller's message about an empty result already covers a single glob.
    if !selected.is_empty() || target.patterns.len() > 1 {
        for glob in store.unmatched_globs(target)? {
            ui::warn(format_args!("'{glob}' matches no entry"));
        }
    }
    Ok(selected)
}

/// Returns the entry with this name. It normally reads one file, whatever the store's size.
pub fn find(store: &Store, name: &str) -> Result<Entry> {
    let Some(entry) = store.get_without_index(name) else {
        refresh(store);
        return store.find(name).map_err(|error| explain(store, error));
    };
    with_newest_credential(store, entry)
}

/// The entry with any newer credential that a working copy or its watched source holds.
pub fn with_newest_credential(store: &Store, entry: Entry) -> Result<Entry> {
    let is_written = ui::or_warn(active::write_back_for(store, &entry)).unwrap_or(false);
    let files = entry.source.origin.files();
    let watched = match files {
        [] => Watched::default(),
        _ if files.iter().any(|file| file.ends_with(".kube/config")) => watched(store)?,
        _ => Watched::of(store)?,
    };
    let is_updated = take_in(store, || Vec::from_iter(watched.update_for(store, &entry)));
    if !is_written && !is_updated {
        return Ok(entry);
    }
    Ok(store.follow(&entry.reference())?.unwrap_or(entry))
}

/// The entry of that name or, without one, this shell's.
pub fn named_or_current(store: &Store, name: Option<&str>) -> Result<Entry> {
    if let Some(name) = name {
        return find(store, name);
    }
    let entry = match Position::after_write_back(store)? {
        Some(position) if position.reference().is_some_and(|entry| entry.is_unstored) => {
            let cause = "this shell is on a context from --file, which is no entry";
            return Err(fail(cause, "name an entry, or `kbs import` that file"));
        }
        Some(position) => position.entry(store)?,
        None => None,
    };
    entry.ok_or_else(|| fail("this shell is on no entry", "name one; `kbs list` shows them"))
}

/// Reads an entry again after the lock has been taken. Fails if the entry has been removed.
pub fn reload(store: &Store, entry: &Reference) -> Result<Entry> {
    Ok(store.follow(entry)?.ok_or_else(|| store::Error::Vanished(entry.name.clone()))?)
}

pub fn require_free(store: &Store, name: &str) -> Result<()> {
    match store.index()?.by_name(name) {
        Some(_) => Err(fail(
            format!("an entry is named '{name}' already"),
            "choose another name, or remove that entry first",
        )),
        None => Ok(()),
    }
}

fn explain(store: &Store, error: store::Error) -> Error {
    match error {
        store::Error::Unknown { name, .. }
            if store.index().is_ok_and(|index| index.entries.is_empty()) =>
        {
            fail(format!("no entry is named '{name}': the store is empty"), HOW_TO_IMPORT)
        }
        error => error.into(),
    }
}
