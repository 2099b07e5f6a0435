//! Where kubectl would go from this shell, right now.

use std::time::SystemTime;

use anyhow::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::active::{self, WorkingCopy};
use crate::failure::fail;
use crate::guard::{Policy, RecordedGuards, Writes};
use crate::kubeconfig::{self, Context};
use crate::proxy::ProxyHandle;
use crate::sources::read;
use crate::store::{Entry, Origin, Reference, Store, Summary};
use crate::system::environment;
use crate::ui;

/// The value of `KUBECONFIG`, which is empty if the variable is unset.
pub fn kubeconfig() -> String {
    environment::text("KUBECONFIG").unwrap_or_default()
}

/// The working copy that `KUBECONFIG` names, if it names one. It may be gone.
pub fn working_copy() -> Option<WorkingCopy> {
    WorkingCopy::at(&environment::file("KUBECONFIG")?)
}

/// The working copy that `KUBECONFIG` names, if it belongs to this store.
pub fn working_copy_from(store: &Store) -> Option<WorkingCopy> {
    working_copy().filter(|copy| copy.root() == store.root())
}

/// The entry that this shell is on.
pub fn reference() -> Option<Reference> {
    Position::on_working_copy()?.reference()
}

pub fn current() -> Option<SavedPosition> {
    SavedPosition::in_copy(&working_copy()?)
}

/// The entry that a shell is or was on, with its namespace and limits, as the session keeps it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct SavedPosition {
    #[serde(flatten)]
    pub entry: Reference,
    /// `None` if the namespace is not known.
    pub namespace: Option<String>,
    #[serde(default, rename = "read_only", skip_serializing_if = "Option::is_none")]
    pub policy: Option<Policy>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub deadline: Option<SystemTime>,
    /// The other entries of its copy.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub with: Vec<Reference>,
    /// The working copy's path, for a context of `--file`. No entry exists from which to make
    /// another.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub copy: Option<String>,
}

impl SavedPosition {
    /// Whether another program has deleted its context from that working copy, as `kind delete
    /// cluster` does.
    pub(super) fn was_deleted_from(&self, copy: &str) -> bool {
        let tracked = WorkingCopy::at(copy.as_ref()).and_then(|copy| copy.tracked().ok());
        let known = tracked.into_iter().flatten().find(|known| known.id == self.entry.id);
        known.is_some_and(|known| {
            let config = read::merged(&[copy.into()]);
            config.is_ok_and(|config| config.contexts.get(known.context.name()).is_none())
        })
    }

    pub fn in_copy(copy: &WorkingCopy) -> Option<Self> {
        let position = Position::in_copy(copy.clone()).ok()??;
        let namespace = Some(position.context.namespace().into());
        let policy = policy_in(copy, position.id.as_ref()?, &position.context);
        Some(Self {
            entry: position.reference()?,
            namespace,
            policy,
            deadline: copy.header.deadline,
            with: position.with,
            copy: None,
        })
    }
}

pub struct Position {
    pub context: Context,
    pub copy: Option<WorkingCopy>,
    /// The ID of the entry that the context was made from.
    pub id: Option<String>,
    /// The entries that `--with` has put beside it.
    with: Vec<Reference>,
}

impl Position {
    /// `None` if kubectl has no context.
    pub fn locate() -> Result<Option<Self>> {
        if let Some(copy) = working_copy() {
            return Self::in_copy(copy);
        }
        // kubectl takes the current context from the first file of a list.
        let first =
            WorkingCopy::of_shells_in(kubeconfig().split(':').next().unwrap_or_default()).pop();
        if let Some(position) = first.map(Self::in_copy).transpose()?.flatten() {
            return Ok(Some(position));
        }
        let config = read::merged(&environment::kubeconfigs()?)?;
        Ok(config.context(&config.current).map(|context| Self {
            context,
            copy: None,
            id: None,
            with: Vec::new(),
        }))
    }

    /// As [`Self::locate`], once the store has what other programs wrote to the copy.
    pub fn after_write_back(store: &Store) -> Result<Option<Self>> {
        ui::or_warn(active::write_back(store, working_copy_from(store)));
        Self::locate()
    }

    /// As [`Self::locate`], but it reads no kubeconfig other than a working copy.
    pub fn on_working_copy() -> Option<Self> {
        Self::in_copy(working_copy()?).ok()?
    }

    pub(super) fn in_copy(copy: WorkingCopy) -> Result<Option<Self>> {
        let Some(bytes) = crate::system::files::read(&copy.path)? else { return Ok(None) };
        let config = kubeconfig::read_as_kubectl(&bytes, copy.folder())
            .map_err(|cause| read::with_origin(&Origin::file(&copy.path), cause))?;
        let Some(context) = config.context(&config.current) else { return Ok(None) };
        let mut id = copy.pristine_id(&bytes)?;
        let mut with = Vec::new();
        if id.is_none() {
            for known in copy.tracked()? {
                if known.context.name() == context.name() {
                    id.get_or_insert(known.id);
                } else if known.is_in_group {
                    with.push(known.reference());
                }
            }
        }
        Ok(Some(Self { context, copy: Some(copy), id, with }))
    }

    /// What the context's proxy does with writes. `None` if there is no proxy.
    pub fn writes(&self) -> Option<Writes> {
        ProxyHandle::of(&self.context).map(|proxy| proxy.policy.writes)
    }

    pub fn reference(&self) -> Option<Reference> {
        let is_unstored = self.copy.as_ref()?.unstored_entry().is_some();
        Some(Reference { id: self.id.clone()?, name: self.context.name().into(), is_unstored })
    }

    /// The ID of the entry, unless the context is from a file that is not in the store.
    pub fn stored_id(&self) -> Option<&str> {
        self.id.as_deref().filter(|_| self.reference().is_some_and(|entry| !entry.is_unstored))
    }

    pub fn entry(&self, store: &Store) -> Result<Option<Entry>> {
        Ok(self.reference().map(|reference| store.follow(&reference)).transpose()?.flatten())
    }

    /// The entry's name, labels and source, with the cluster and namespace that kubectl would use.
    pub fn summary(&self, store: &Store) -> Result<Summary> {
        // A context that was imported is as protected in the file that it came from.
        let twin = || {
            store
                .get_without_index(self.context.name())
                .filter(|twin| twin.context.same_cluster(&self.context))
        };
        let entry = if self.stored_id().is_some() { self.entry(store)? } else { twin() };
        let mut summary = Summary::of_context(&self.context);
        if let Some(entry) = entry {
            if ProxyHandle::of(&self.context).is_some_and(|proxy| proxy.leads_to(&entry.context)) {
                summary.server = Summary::of_context(&entry.context).server;
            }
            summary.name = entry.name().into();
            summary.source = entry.source.origin.to_string();
            summary.id = entry.id;
            summary.original = entry.original;
            summary.labels = entry.labels;
        }
        Ok(summary)
    }
}

/// The policy under which a copy holds this context, even if a program has overwritten its proxy.
pub fn policy_in(copy: &WorkingCopy, id: &str, context: &Context) -> Option<Policy> {
    let recorded =
        || RecordedGuards::find(&copy.header.guards, id, context.name(), Some(context.server()));
    ProxyHandle::of(context).map(|proxy| proxy.policy).or_else(|| recorded()?.policy)
}

pub fn no_entry_error() -> Error {
    fail("this shell is on no entry", "choose one with `kbs set`")
}
