//! How kbs was started, and the store that this leads to.

use std::path::PathBuf;

use anyhow::Result;

use crate::failure::fail;
use crate::root::Root;
use crate::shell::position;
use crate::shell::wrapper::Caller;
use crate::sources::bikeshed;
use crate::store::Store;
use crate::system::environment;
use crate::{active, ui};

#[derive(Default)]
pub struct Invocation {
    pub config_dir: Option<PathBuf>,
    pub caller: Caller,
}

impl Invocation {
    pub fn root(&self) -> Result<PathBuf> {
        let root = match self.config_dir.clone().or_else(|| environment::file("KBS_DIR")) {
            Some(root) => environment::expand(&root)?,
            None => environment::config_home()?.join("kbs"),
        };
        if root.to_str().is_none_or(|root| root.contains(|c: char| c == ':' || c.is_control())) {
            let cause = format!("KUBECONFIG cannot name a file in {}", root.display());
            return Err(fail(cause, "set KBS_DIR to a folder whose path is UTF-8, without ':'"));
        }
        Ok(root)
    }

    pub fn store(&self) -> Result<Store> {
        let dry_run = false;
        self.store_for(dry_run)
    }

    /// Opens the store for a dry run.
    pub fn preview(&self) -> Result<Store> {
        let dry_run = true;
        self.store_for(dry_run)
    }

    pub fn store_for(&self, dry_run: bool) -> Result<Store> {
        let root = Root::open(&self.root()?)?;
        ui::detail(format_args!("the root is {}", root.display()));
        if !dry_run {
            root.upgrade();
        }
        let mut store = Store::open(root, ui::report)?;
        store.dry_run = dry_run;
        ui::or_warn(active::resume(&store));
        bikeshed::take_over(&store)?;
        Ok(store)
    }

    /// The store that this shell's working copy is from, unless `-c` names another.
    pub fn shells_store(&self) -> Result<Store> {
        let copy = position::working_copy().filter(|_| self.config_dir.is_none());
        let root = match copy {
            Some(copy) => copy.root().clone(),
            None => Root::open(&self.root()?)?,
        };
        root.require_write()?;
        root.upgrade();
        let store = Store::open(root, ui::report)?;
        ui::or_warn(active::resume(&store));
        Ok(store)
    }
}
