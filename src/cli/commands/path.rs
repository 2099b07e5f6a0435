use anyhow::Result;
use clap::Args;

use crate::cli::invocation::Invocation;
use crate::cli::{complete, entries};
use crate::shell::access::unguarded;
use crate::{active, ui};

#[derive(Args)]
#[command(
    after_help = "The file belongs to no shell. It follows the store, and what other programs write to it is \
written back. Entries labelled read-only or confirm-writes are in no such file.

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
            unguarded::require_no_session_limits("a file of `kbs path`")?;
            entries::refresh(&store);
            None
        } else {
            Some(entries::named_or_current(&store, self.name.as_deref())?)
        };
        let lock = active::change(&store)?;
        let entry = entry.map(|entry| entries::reload(&store, &entry.reference())).transpose()?;
        match &entry {
            Some(entry) => unguarded::require_no_guard(entry)?,
            None => entries::tell_of_guarded(&store, "`kbs exec` can.")?,
        }
        ui::lines([active::ensure_stable_copy(&lock, entry.as_ref())?.path.to_string_lossy()])
    }
}
