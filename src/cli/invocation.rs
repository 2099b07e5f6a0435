//! How kbs was started, and the store that this leads to.

use std::path::PathBuf;

use anyhow::Result;

use super::wrapper::Wrapper;
use super::{environment, intake, position, ui};
use crate::store::Store;

#[derive(Default)]
pub struct Invocation {
    pub config_dir: Option<PathBuf>,
    pub wrapper: Option<Wrapper>,
    /// As `kubectl kbs`.
    pub is_plugin: bool,
}

impl Invocation {
    pub fn root(&self) -> Result<PathBuf> {
        let root = match self.config_dir.clone().or_else(|| environment::file("KBS_DIR")) {
            Some(root) => environment::expand(&root)?,
            None => environment::config_home()?.join("kbs"),
        };
        if root.to_str().is_none_or(|root| root.contains(|c: char| c == ':' || c.is_control())) {
            let cause = format!("KUBECONFIG cannot name a file in {}", root.display());
            return Err(ui::fail(
                cause,
                "set KBS_DIR to a folder whose path is UTF-8, without ':'",
            ));
        }
        Ok(root)
    }

    pub fn store(&self) -> Result<Store> {
        self.store_for(false)
    }

    pub fn store_for(&self, dry_run: bool) -> Result<Store> {
        let mut store = Store::open(self.root()?, ui::report)?;
        ui::detail(format_args!("the root is {}", store.root().display()));
        store.dry_run = dry_run;
        intake::take_over_bikeshed(&store)?;
        Ok(store)
    }

    /// The store that this shell's working copy is from, unless `-c` names another.
    pub fn shells_store(&self) -> Result<Store> {
        let copy = position::working_copy().filter(|_| self.config_dir.is_none());
        let root = copy.map_or_else(|| self.root(), |copy| Ok(copy.root().into()))?;
        Ok(Store::open(root, ui::report)?)
    }
}
