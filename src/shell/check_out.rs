//! The one way from an entry to a working copy, for a switch and for `exec` alike.

use anyhow::Result;

use crate::active::{Draft, ShellFolder, Tracked, WorkingCopy, token_cache};
use crate::guard::{self, Guards, Inputs};
use crate::kubeconfig::Context;
use crate::proxy::{self, Authentication, StartedProxy};
use crate::store::{Entry, Store};

/// What a working copy is to hold.
pub struct Request<'a> {
    pub entry: &'a Entry,
    /// The entry's context, in the namespace that the copy starts in.
    pub context: Context,
    pub guards: Guards,
    /// For the proxy, if the guards need one.
    pub authentication: Authentication,
    /// More entries for the same file.
    pub with: Vec<Request<'a>>,
}

impl<'a> Request<'a> {
    /// The entry as it was last used, with the guards of its labels. `access::decide` adds the rest.
    pub fn new(store: &Store, entry: &'a Entry) -> Self {
        let inputs = Inputs { labels: entry.labels.clone(), ..Inputs::default() };
        Self {
            entry,
            context: store.as_last_used(entry),
            guards: guard::decide(&inputs),
            authentication: Authentication::default(),
            with: Vec::new(),
        }
    }

    /// This request and those that join it.
    pub fn all(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(&self.with)
    }

    pub fn with(self, store: &Store, others: &'a [Entry]) -> Self {
        let others = others.iter().filter(|other| other.id != self.entry.id);
        Self { with: others.map(|other| Self::new(store, other)).collect(), ..self }
    }
}

impl ShellFolder<'_> {
    pub fn check_out(&self, request: &Request) -> Result<WorkingCopy> {
        let mut proxies = Vec::new();
        let mut contexts = vec![self.prepare(request, &mut proxies)?];
        for other in &request.with {
            contexts.push(self.prepare(other, &mut proxies)?);
        }
        Ok(self.place(Draft::new(request.entry.reference(), contexts, request.guards.deadline))?)
    }

    /// A proxy that it starts has to be held until the copy is there.
    fn prepare(&self, request: &Request, proxies: &mut Vec<StartedProxy>) -> Result<Tracked> {
        let mut known = Tracked::new(&request.entry.id, request.context.clone());
        let Request { entry, guards, authentication, .. } = request;
        match &guards.policy {
            Some(policy) => {
                let proxy =
                    proxy::start(self.store, entry, policy, guards.deadline, authentication)?;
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
