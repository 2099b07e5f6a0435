//! What the merge is given for each context, and the events that it names.

use crate::kubeconfig::{Context, Credential, Edit};
use crate::store::{Entry, Parts};

/// The three versions of a context that stands for an entry.
pub struct Versions {
    /// What the file said last time.
    pub base: Context,
    /// What it says now, under whichever name. `None` if the context is gone or unusable.
    pub incoming: Option<Context>,
    /// `None` if the entry was removed.
    pub entry: Option<Entry>,
    /// An earlier merge has reported that the context is gone.
    pub is_deleted: bool,
    /// The parts that still hold another context's values, in a file that kbs cannot repair.
    pub overwritten: Parts,
    /// A program seems to have written this context again after it was overwritten.
    pub is_written_again: bool,
}

impl Versions {
    pub fn new(base: Context, incoming: Option<Context>, entry: Option<Entry>) -> Self {
        let overwritten = Parts::default();
        Self { base, incoming, entry, is_deleted: false, overwritten, is_written_again: false }
    }

    /// The context's present name.
    pub fn name(&self) -> &str {
        self.incoming.as_ref().unwrap_or(&self.base).name()
    }
}

pub enum Event {
    Changed {
        /// The index of the context's [`Versions`] in the inputs.
        at: usize,
        changes: Vec<Change>,
        /// The base with these changes, which is the base of a working copy's next merge.
        base: Box<Context>,
    },
    /// A context that stands for no entry yet.
    Added(Context),
    /// The context takes the place of the entry with this ID: a local cluster was made again, or kcp
    /// entered another workspace.
    Recreated(String, Context),
    NotUnderstood {
        name: String,
        cause: String,
    },
}

pub enum Change {
    /// New secrets for the same identity on the same cluster.
    Renewed(Credential),
    /// Other settings, or another identity.
    Edited(Vec<Edit>),
    /// A renewal or an edit of fields that have changed in the entry too, and the side that wins.
    Conflict(Box<Change>, Side),
    /// The entry has this version already, or a later one.
    Outdated,
    /// The entry follows the context to another server. The edits come next.
    Moved,
    /// The context has another server, and the entry stays as it is until the user decides.
    Held(HoldReason),
    /// The context's name stands for another cluster or user, which an [`Event::Added`] brings.
    Repointed,
    Renamed(String),
    NamespaceSet(String),
    /// The namespace that the user chose is missing. `is_rewritten` says that other fields changed
    /// with it, so that a program must have written the whole context anew.
    NamespaceDropped {
        is_rewritten: bool,
    },
    Deleted,
    /// Another context has taken the name of its cluster or its user.
    Overwritten(Parts),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Stored,
    Incoming,
}

#[derive(Clone, Copy, PartialEq)]
pub enum HoldReason {
    Protected,
    /// The entry's credential is not the source's, and was issued for the old server.
    OwnCredential,
}
