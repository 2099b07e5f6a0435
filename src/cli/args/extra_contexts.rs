//! `--with` and `--file`, which choose a working copy's contexts beyond one stored entry.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::cli::complete;
use crate::manage::lookup;
use crate::store::{Entry, Store, Target};

#[derive(Args, Default)]
pub struct ExtraContextArgs {
    /// Put these entries into the same file too: a name or a glob; may be repeated
    #[arg(long, value_name = "TARGET", add = complete::entries())]
    with: Vec<String>,
    /// Use a context of this kubeconfig, without importing it
    #[arg(long, value_name = "FILE", conflicts_with_all = ["with", "selector"], add = complete::files())]
    pub file: Option<PathBuf>,
}

impl ExtraContextArgs {
    pub fn others(&self, store: &Store) -> Result<Vec<Entry>> {
        if self.with.is_empty() {
            return Ok(Vec::new());
        }
        let target = Target { patterns: self.with.clone(), selector: None };
        Ok(store.load_all(&lookup::select(store, &target)?)?)
    }
}
