//! The one way from an entry to a working copy, for a switch and for `exec` alike.

use std::time::SystemTime;

use anyhow::Result;

use crate::active::{Draft, ShellFolder, Tracked, WorkingCopy, token_cache};
use crate::kubeconfig::Context;
use crate::proxy::{self, Access, StartedProxy};
use crate::store::{Entry, Store, labels};

/// What a working copy is to hold.
pub struct Request<'a> {
    pub entry: &'a Entry,
    /// The entry's context, in the namespace that the copy starts in.
    pub context: Context,
    /// When the copy's shell is taken off it.
    pub deadline: Option<SystemTime>,
    /// The copy leads to a proxy that runs so, and not to the cluster.
    pub read_only: Option<Access>,
    /// More entries for the same file.
    pub with: Vec<Request<'a>>,
}

impl<'a> Request<'a> {
    /// The entry as it was last used, with no time limit, and read-only if its label says so.
    pub fn new(store: &Store, entry: &'a Entry) -> Self {
        let read_only = labels::is_read_only(&entry.labels).then(Access::default);
        Self {
            entry,
            context: store.as_last_used(entry),
            deadline: None,
            read_only,
            with: Vec::new(),
        }
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        [self.entry].into_iter().chain(self.with.iter().map(|other| other.entry))
    }

    pub fn with(self, store: &Store, others: &'a [Entry]) -> Self {
        let others = others.iter().filter(|other| other.id != self.entry.id);
        Self { with: others.map(|other| Self::new(store, other)).collect(), ..self }
    }
}

impl ShellFolder<'_> {
    pub fn check_out(&self, request: &Request) -> Result<WorkingCopy> {
        let mut proxies = Vec::new();
        let current = self.prepare(request, &mut proxies)?;
        let mut others = Vec::new();
        for other in &request.with {
            others.push(self.prepare(other, &mut proxies)?);
        }
        Ok(self.place(&Draft::of(current, others, request.deadline))?)
    }

    /// A proxy that it starts has to be held until the copy is there.
    fn prepare(&self, request: &Request, proxies: &mut Vec<StartedProxy>) -> Result<Tracked> {
        let mut known = Tracked::new(&request.entry.id, request.context.clone());
        match &request.read_only {
            Some(access) => {
                let proxy = proxy::start(self.store, request.entry, access)?;
                proxy.install(&mut known.context);
                proxies.push(proxy);
            }
            None => {
                known.cached_plugin =
                    token_cache::cached_plugin(self.store, request.entry, &known.context)
            }
        }
        Ok(known)
    }
}
