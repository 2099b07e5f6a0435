//! Linking a file, so that it mirrors the store, and unlinking it.
//!
//! A linked file is not a source. It has the entries under their names in the store, and a sync by
//! those names could move an entry to another entry's server.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::sync::{self, Scope};
use super::{Update, Watched, read};
use crate::active::link::{self, Link};
use crate::failure::fail;
use crate::kubeconfig::{self, Config, Context, Found};
use crate::store::{
    ImportOptions, Importer, Kind, Origin, Outcome, Reference, Store, Transaction, prepare,
};
use crate::system::environment;
use crate::system::files::{self, Stamp};
use crate::{active, digest};

pub struct Linked {
    pub outcomes: Vec<Outcome>,
    pub original: Option<PathBuf>,
}

/// Imports the file and links it, as one operation.
pub fn link(store: &Store, file: &Path) -> Result<Linked> {
    let lock = active::change(store)?;
    if link::of(store)?.is_some() {
        return Err(fail("another command has just made the link", "there is nothing left to do"));
    }
    let bytes = files::read(file)?;
    let config = content(file, bytes.as_deref())?;
    let mut transaction = lock.begin()?;
    let mut outcomes = catch_up(&mut transaction, file, &config)?;
    let mut contexts = Vec::new();
    let mut importer = Importer::new(&mut transaction);
    for context in config.usable() {
        let options = ImportOptions { only_new: true, ..ImportOptions::default() };
        let outcome = importer.add(&context, &Origin::file(file).into(), &options)?;
        if outcome.id.is_empty() {
            let cause =
                if outcome.note.is_empty() { "it was removed before" } else { &outcome.note };
            outcomes.push(Outcome::skipped(
                context.name(),
                format!("{cause}; it stays in the original"),
            ));
            contexts.push((digest::random(), context));
        } else {
            contexts.push((outcome.id.clone(), context));
            outcomes.push(outcome);
        }
    }
    detach_entries(&mut transaction, file)?;
    if store.dry_run {
        return Ok(Linked { outcomes, original: None });
    }
    let original = bytes.map(|bytes| store.keep_aside(&bytes)).transpose()?;
    make_private(store, file);
    link::begin(
        &mut transaction,
        &Link { file: file.into(), original: original.clone() },
        contexts,
    )?;
    active::commit(transaction, Kind::Change, "link")?;
    Ok(Linked { outcomes, original })
}

/// The file is about to get every credential. Any mode that the user gives it later is kept.
fn make_private(store: &Store, file: &Path) {
    if file.metadata().is_ok_and(|metadata| metadata.mode() & 0o007 != 0)
        && fs::set_permissions(file, Permissions::from_mode(0o600)).is_ok()
    {
        let file = environment::tilde(file);
        store.status(format_args!("Every user could read {file}, so its mode is now 0600."));
    }
}

fn content(file: &Path, bytes: Option<&[u8]>) -> Result<Config> {
    let Some(bytes) = bytes.filter(|bytes| !bytes.is_empty()) else { return Ok(Config::default()) };
    kubeconfig::read_one(bytes, files::folder_of(file)).map_err(|cause| {
        fail(
            read::with_origin(&Origin::file(file), cause),
            "mend the file, or move it away, and link again",
        )
    })
}

/// Takes in what has changed for the entries that came from the file.
fn catch_up(transaction: &mut Transaction, file: &Path, config: &Config) -> Result<Vec<Outcome>> {
    let found = Found { configs: vec![config.clone()], ..Found::default() };
    let update = Update::new(Origin::file(file), found);
    let mut outcomes =
        sync::merge_all(transaction, &[update], &Watched::default(), Scope::Existing)?;
    outcomes.retain(|outcome| !outcome.id.is_empty());
    Ok(outcomes)
}

/// Changes the origin of the file's entries to a working copy, since the file is about to become
/// one.
fn detach_entries(transaction: &mut Transaction, file: &Path) -> Result<()> {
    let is_it = |source: &PathBuf| source == file || files::is_same(source, file);
    for mut entry in transaction.candidates(|_| true)? {
        if entry.source.origin.files().iter().any(is_it) {
            entry.source.origin = Origin::WorkingCopy;
            transaction.put(entry);
        }
    }
    Ok(())
}

/// Writes the whole store to the linked file, even if that file was deleted.
pub fn refresh(store: &Store) -> Result<()> {
    if !store.dry_run {
        active::refresh_link(&active::change(store)?)?;
    }
    Ok(())
}

/// The file becomes the source of the entries that have no other.
pub fn unlink(store: &Store) -> Result<()> {
    let lock = active::change(store)?;
    let Some(Link { file, .. }) = link::of(store)? else { return Ok(()) };
    active::refresh_link(&lock)?;
    let mut transaction = lock.begin()?;
    let contexts = link::end(&mut transaction)?;
    for (id, context) in &contexts {
        attach(&mut transaction, &file, id, context)?;
    }
    // Record the present content, so that watching does not import it again.
    let (config, _) = kubeconfig::merge(contexts.into_iter().map(|(_, context)| context));

    store.note_seen(&Origin::file(&file), &[config], Stamp::at(&file))?;
    Ok(active::commit(transaction, Kind::Change, "link --remove")?)
}

fn attach(transaction: &mut Transaction, file: &Path, id: &str, context: &Context) -> Result<()> {
    let reference = Reference::stored(id, context.name());
    let entry = transaction.follow(&reference)?;
    let Some(mut entry) = entry.filter(|entry| entry.source.origin == Origin::WorkingCopy) else {
        return Ok(());
    };
    entry.source.origin = Origin::file(file);
    entry.original = context.name().into();
    entry.baseline = prepare(context, &entry.source).map(|new| new.baseline).unwrap_or_default();
    transaction.put(entry);
    Ok(())
}
