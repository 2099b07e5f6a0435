//! The proxy's connection to the cluster. It takes new credentials from the store, but never a new cluster.

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Context as _, Result};

use super::launch::ProxyConfig;
use super::refusals;
use crate::cluster::plugin::{ExecCredential, PluginCommand};
use crate::cluster::{Connection, Settings, Terminal};
use crate::kubeconfig::meaning::is_alike;
use crate::kubeconfig::{self, Context};
use crate::root::Root;
use crate::store::{Entry, Reference, Store};

pub(super) struct Upstream {
    root: Root,
    settings: Settings,
    quote: fn(&str) -> String,
    state: Mutex<State>,
}

struct State {
    reference: Reference,
    /// As last read from the store.
    entry: Option<Entry>,
    context: Context,
    connection: Arc<Connection>,
}

impl Upstream {
    pub fn new(root: &Root, config: &ProxyConfig, quote: fn(&str) -> String) -> Result<Self> {
        let variables = config.variables.clone();
        let settings = Settings { variables, terminal: Terminal::Never, ..Settings::default() };
        let kubeconfig = kubeconfig::read_one(config.real.as_bytes(), Path::new("/"))?;
        let context = kubeconfig.usable().next().context("no context was handed over")?;
        let connection = match &config.reply {
            None => Connection::new(&context, &settings)?,
            Some(raw) => {
                let version = PluginCommand::of(&context, &settings)?.api_version;
                let reply =
                    ExecCredential::parse(raw.clone(), &version).map_err(anyhow::Error::msg)?;
                Connection::with_credential(&context, &settings, reply)?
            }
        };
        let reference = config.entry.clone();
        let state = State { reference, entry: None, context, connection: connection.into() };
        Ok(Self { root: root.clone(), settings, quote, state: state.into() })
    }

    /// Follows a change of the entry first. If there is none, that costs one `stat`.
    fn state(&self) -> MutexGuard<'_, State> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        if state.entry.as_ref().is_none_or(Entry::is_outdated) {
            // Like a shell's copy, the proxy outlives its entry.
            let _ = self.follow(&mut state);
        }
        state
    }

    fn follow(&self, state: &mut State) -> Result<()> {
        let Some(entry) = self.store()?.follow(&state.reference)? else { return Ok(()) };
        let is_renewed = !is_alike(&entry.context, &state.context);
        if is_renewed && entry.context.same_cluster(&state.context) {
            state.connection = Connection::new(&entry.context, &self.settings)?.into();
            state.context = entry.context.clone();
        }
        state.reference = entry.reference();
        state.entry = Some(entry);
        Ok(())
    }

    fn store(&self) -> Result<Store> {
        Ok(Store::open(self.root.clone(), drop)?)
    }

    pub fn root(&self) -> &Root {
        &self.root
    }

    /// With the credential that the store has at this moment.
    pub fn connection(&self) -> Arc<Connection> {
        self.state().connection.clone()
    }

    /// The entry's name, as one would type it.
    pub fn name(&self) -> String {
        (self.quote)(&self.state().reference.name)
    }

    /// `request` is a method and a resource, never a query or a body.
    pub fn note_refusal(&self, request: &str) {
        let id = self.state().reference.id.clone();
        let _ = refusals::add(&self.root, &id, request);
    }
}
