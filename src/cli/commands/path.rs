use anyhow::Result;
use clap::Args;

use crate::active::{self, stable};
use crate::cli::invocation::Invocation;
use crate::cli::{complete, entries};
use crate::failure::fail;
use crate::shell::dialect::typed;
use crate::store::Entry;
use crate::ui;

#[derive(Args)]
#[command(
    after_help = "The file belongs to no shell. It follows the store, and what other programs write to it is \
written back. Entries labelled read-only are in no such file.

Examples:
  export KUBECONFIG=$(kbs path dev)
  k9s --kubeconfig \"$(kbs path --all)\""
)]
pub struct StablePath {
    /// The entry [default: this shell's]
    #[arg(add = complete::entries())]
    name: Option<String>,
    /// One kubeconfig of the whole store
    #[arg(short, long, conflicts_with = "name")]
    all: bool,
}

impl StablePath {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let store = invocation.store()?;
        let entry = if self.all {
            entries::refresh(&store);
            None
        } else {
            Some(entries::named_or_current(&store, self.name.as_deref())?)
        };
        let lock = active::change(&store)?;
        let entry = entry.map(|entry| entries::reload(&store, &entry.reference())).transpose()?;
        match &entry {
            Some(entry) => require_writable(entry)?,
            None => entries::tell_of_read_only(&store)?,
        }
        ui::lines([active::provide(&lock, entry.as_ref())?.path.to_string_lossy()])
    }
}

fn require_writable(entry: &Entry) -> Result<()> {
    if stable::may_hold(&entry.labels) {
        return Ok(());
    }
    Err(fail(
        format!("'{}' is labelled read-only, and a file of `kbs path` has no proxy", entry.name()),
        format!("use `kbs exec {} -- COMMAND`, or remove the label", typed(entry.name())),
    ))
}
