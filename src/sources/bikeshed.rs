//! Taking over the folder of kubeconfig-bikeshed, which is also named kbs.

use anyhow::Result;

use super::Inputs;
use super::foreign::{BIKESHED_ASIDE, ForeignStore};
use super::intake::{self, Options};
use crate::store::{Status, Store};
use crate::system::{environment, files};
use crate::text;

/// Does nothing if `active` is a folder already, which shows that the folder has been taken over.
pub fn take_over(store: &Store) -> Result<()> {
    let marker = store.root().shells();
    if marker.is_dir() {
        return Ok(());
    }
    let Some(foreign) = ForeignStore::bikeshed_at_root(store.root()) else { return Ok(()) };
    let mut inputs = Inputs::new(store.root(), store.report);
    inputs.add_foreign(foreign);
    let outcomes = intake::import(store, &inputs.list, &Options::default())?;
    if store.dry_run {
        return Ok(());
    }
    let _lock = store.lock()?;
    if marker.is_file() {
        let mut names = text::numbered(BIKESHED_ASIDE).map(|name| store.root().join(name));
        let aside = names.find(|path| path.symlink_metadata().is_err()).unwrap_or_default();
        files::rename(&marker, &aside)?;
    }
    files::create_folder(&marker)?;
    let mut taken = 0;
    for outcome in outcomes.iter().flatten() {
        match outcome.status {
            Status::Skipped => store.warn(outcome.why_skipped()),
            _ => taken += 1,
        }
    }
    store.status(format!(
        "kbs: took over {} from kubeconfig-bikeshed; its files stay in {}",
        text::count(taken, "entry"),
        environment::tilde(&**store.root())
    ));
    Ok(())
}
