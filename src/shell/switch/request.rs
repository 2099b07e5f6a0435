//! The inputs of a switch: where it is to go, and where the shell is.

use std::collections::HashMap;
use std::path::Path;
use std::time::SystemTime;

use anyhow::Result;

use crate::active::{RemovedCopy, WorkingCopy};
use crate::cluster::Settings;
use crate::guard::{Flags, Limits};
use crate::kubeconfig::Context;
use crate::shell::calling::CallingShell;
use crate::shell::position;
use crate::shell::session::Session;
use crate::store::{Entry, Reference, Store};

pub enum Request<'a> {
    Entry(Box<EntryRequest<'a>>),
    /// A context of the shell's copy, in another namespace.
    Namespace {
        from: WorkingCopy,
        entry: Reference,
        context: Box<Context>,
    },
    /// A working copy that exists, such as the one that a nested shell inherits.
    Copy(WorkingCopy),
    /// A value of `KUBECONFIG` that is not one shell's copy alone. An empty one unsets the variable.
    Files {
        kubeconfig: String,
        /// The copies of shells that it lists.
        copies: Vec<WorkingCopy>,
    },
    NoCluster {
        notice: Option<String>,
    },
    Stay,
}

/// Why an entry is asked for, which decides what it keeps from its last use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    /// The user named it in `set` or `use`.
    Named,
    /// A typed `kbs set -`.
    Back,
    /// A shell is starting, and nobody has asked for this entry there.
    Start,
    Exec,
    /// `kbs ns` in a shell that has no working copy yet.
    Namespace,
}

/// Asks the user for one of the namespaces of an entry.
pub type NamespacePicker<'a> = &'a dyn Fn(&Entry, &Context) -> Result<String>;

pub struct EntryRequest<'a> {
    pub reason: Reason,
    /// Whether the entries' `--before` commands run, as they do when the user asks for an entry.
    pub runs_before_commands: bool,
    /// The entry, and its context in the namespace that the copy is to start in.
    pub main: (Entry, Context),
    /// More entries for the same file.
    pub others: Vec<(Entry, Context)>,
    /// Whether the command names those. Only then do its flags loosen their guards.
    pub names_others: bool,
    /// The limits under which the entry was last used, for going back to it.
    pub last_limits: Limits,
    pub flags: Flags,
    pub settings: Settings,
    /// Runs once the user has agreed to the switch, since it asks the cluster.
    pub namespace_picker: Option<NamespacePicker<'a>>,
}

impl EntryRequest<'_> {
    /// The entry in the namespace that it was last used in.
    pub fn new(store: &Store, entry: Entry, reason: Reason) -> Self {
        let context = store.as_last_used(&entry);
        Self::in_context(entry, context, reason)
    }

    pub fn in_context(entry: Entry, context: Context, reason: Reason) -> Self {
        Self {
            reason,
            runs_before_commands: matches!(reason, Reason::Named | Reason::Back | Reason::Exec),
            main: (entry, context),
            others: Vec::new(),
            names_others: false,
            last_limits: Limits::default(),
            flags: Flags::default(),
            settings: Settings::default(),
            namespace_picker: None,
        }
    }

    pub fn set_others(&mut self, store: &Store, others: &[Entry]) {
        let others = others.iter().filter(|other| other.id != self.main.0.id);
        self.others = others.map(|other| (other.clone(), store.as_last_used(other))).collect();
    }
}

impl<'a> From<EntryRequest<'a>> for Request<'a> {
    fn from(request: EntryRequest<'a>) -> Self {
        Self::Entry(request.into())
    }
}

impl Request<'_> {
    pub fn no_cluster(notice: impl ToString) -> Self {
        Self::NoCluster { notice: Some(notice.to_string()) }
    }

    pub fn files(kubeconfig: String) -> Self {
        Self::Files { copies: WorkingCopy::of_shells_in(&kubeconfig), kubeconfig }
    }

    /// For a shell that starts on an entry, which may have been removed.
    pub fn start_on(store: &Store, reference: &Reference) -> Result<Self> {
        if let Some(entry) = store.follow(reference)? {
            let mut request = EntryRequest::new(store, entry, Reason::Start);
            let usage = store.usage(&reference.id);
            request.last_limits = Limits { policy: usage.read_only, deadline: usage.deadline };
            return Ok(request.into());
        }
        let name = &reference.name;
        let is_default = store.default_entry()?.is_some_and(|default| default.id == reference.id);
        Ok(Self::no_cluster(if is_default {
            format!(
                "the default entry '{name}' was removed, so this shell has no cluster; \
                 `kbs default --unset` forgets it"
            )
        } else {
            format!("'{name}' was removed, so this shell has no cluster")
        }))
    }

    /// For a shell whose `KUBECONFIG` names a copy that was removed: a new copy of the same entry,
    /// unless that would allow more.
    pub fn after_removal(shell: &CallingShell, path: &Path) -> Result<Self> {
        let Some(removed) = RemovedCopy::at(path).filter(|copy| !copy.name.is_restricted()) else {
            return Ok(Self::no_cluster(
                "the copy that this shell was given is gone, so it has no cluster",
            ));
        };
        // The name tells what the copy was made for, and the session where it has led since.
        let is_known = path.as_os_str() == shell.session.last_kubeconfig();
        let position = shell.session.position.clone().filter(|_| is_known);
        let reference = position.as_ref().map(|at| at.entry.clone()).or(removed.name.made_for);
        let Some(reference) = reference else { return Ok(Self::NoCluster { notice: None }) };
        let mut request = Self::start_on(shell.store, &reference)?;
        if let (Self::Entry(request), Some(namespace)) =
            (&mut request, position.and_then(|at| at.namespace))
        {
            request.main.1.set_namespace(&namespace);
        }
        Ok(request)
    }
}

/// What a plan depends on, apart from the request.
pub struct Situation {
    pub now: SystemTime,
    /// The limits of the enclosing `kbs exec`.
    pub session: Limits,
    /// By ID, the limits under which the shell's present copies hold each of its entries.
    pub held: HashMap<String, Limits>,
}

impl Situation {
    pub fn of(session: &Session) -> Self {
        let mut held = HashMap::new();
        let has_limits =
            |copy: &&WorkingCopy| copy.header.is_proxied || copy.header.deadline.is_some();
        for copy in WorkingCopy::of_shells_in(&position::kubeconfig()).iter().filter(has_limits) {
            for known in copy.tracked().unwrap_or_default() {
                let policy = position::policy_in(copy, &known.id, &known.context);
                held.entry(known.id).or_insert(Limits { policy, deadline: copy.header.deadline });
            }
        }
        Self { now: crate::system::clock::now(), session: session.limits(), held }
    }
}
