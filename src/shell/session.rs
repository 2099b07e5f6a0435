//! What one shell remembers. It lives in a variable, so a subshell's switches leave it as it was.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::position::{self, SavedPosition};
use super::variables::Replaced;
use crate::active::{self, CopyName, RemovedCopy, WorkingCopy};
use crate::guard::{Limits, Policy};

use crate::system::environment;

pub const VARIABLE: &str = "KBS_SESSION";
const MAX_EARLIER: usize = 2;

/// Whose session a shell found in its variable.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum SessionOwner {
    #[default]
    Nobody,
    Parent,
    Itself,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Session {
    pid: i32,
    #[serde(skip)]
    pub owner: SessionOwner,
    /// What `kbs unset` goes back to.
    pub original: String,
    /// What the start-up files of this terminal's first shell exported as `KUBECONFIG`.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub usual: String,
    /// The tmux pane in which this shell, or one around it, has started.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pane: Option<String>,
    /// `KUBECONFIG` as kbs last knew it.
    at: Option<String>,
    /// The first release recorded the working copy's path here, in place of `at` and `position`.
    #[serde(skip_serializing)]
    copy: Option<PathBuf>,
    /// The entry and namespace that `at` led to.
    #[serde(rename = "place")]
    pub position: Option<SavedPosition>,
    pub has_switched: bool,
    /// Whether `kbs exec` started the shell and chose its entry.
    #[serde(rename = "is_pinned")]
    pub is_in_exec: bool,
    pub previous: Option<SavedPosition>,
    /// The entries before `previous`, the latest first. `set -` needs them if that one was removed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub earlier: Vec<SavedPosition>,
    pub previous_namespace: Option<String>,
    /// An enclosing `kbs exec` has an entry behind a proxy, if only because of a label.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub has_guard: bool,
    /// The policy of the enclosing `kbs exec`, which holds for every entry.
    #[serde(rename = "read_only", skip_serializing_if = "Option::is_none")]
    pub policy: Option<Policy>,
    /// When the enclosing `kbs exec --for` ends all access.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deadline: Option<SystemTime>,
    /// The roots in which the shell has working copies.
    pub roots: BTreeSet<PathBuf>,
    pub(super) replaced: Replaced,
}

impl Session {
    pub fn of(pid: i32) -> Self {
        let stored = environment::text(VARIABLE).and_then(|json| serde_json::from_str(&json).ok());
        match stored.map(Self::upgraded) {
            None => Self { pid, ..Self::default() },
            Some(own @ Self { pid: stored, .. }) if stored == pid => {
                Self { owner: SessionOwner::Itself, ..own }
            }
            Some(parent) => Self {
                pid,
                owner: SessionOwner::Parent,
                has_switched: false,
                previous: None,
                earlier: Vec::new(),
                previous_namespace: None,
                roots: BTreeSet::new(),
                ..parent
            },
        }
    }

    fn upgraded(mut self) -> Self {
        if let Some(path) = self.copy.take() {
            self.at = Some(path.to_string_lossy().into());
            let name = path.file_name().and_then(|name| CopyName::parse(name.to_str()?));
            let entry = name.and_then(|name| name.made_for);
            self.position = entry.map(|entry| SavedPosition { entry, ..SavedPosition::default() });
        }
        for position in self.position.iter_mut().chain(&mut self.previous) {
            active::upgrade_reference(&mut position.entry);
        }
        self
    }

    /// The caller's session, as a program that it starts would have it.
    pub fn inherited() -> Self {
        let mut session = Self::of(0);
        session.note_original();
        session
    }

    /// The limits of the enclosing `kbs exec`.
    pub fn limits(&self) -> Limits {
        Limits { policy: self.policy.clone(), deadline: self.deadline }
    }

    /// Whether the shell is inside a guarded `kbs exec`, which it may leave only through kbs.
    pub fn is_guarded(&self) -> bool {
        // Earlier releases recorded only the policy.
        self.has_guard || self.policy.is_some()
    }

    pub fn last_kubeconfig(&self) -> &str {
        self.at.as_deref().unwrap_or(&self.original)
    }

    /// Records the current `KUBECONFIG` for `kbs unset`, if it has changed and names no shell's
    /// working copy.
    pub fn note_original(&mut self) {
        let now = position::kubeconfig();
        let is_shells = !WorkingCopy::of_shells_in(&now).is_empty();
        let is_removed = || RemovedCopy::at(now.as_ref()).is_some();
        if !is_shells && !is_removed() && now != self.last_kubeconfig() {
            self.original = now;
        }
    }

    /// Notes where the shell is now, and the entry that it has left for `set -`.
    pub fn record_move(&mut self, kubeconfig: &str, mut position: Option<SavedPosition>) {
        if !self.is_at(position.as_ref()) {
            self.previous_namespace = None;
            let is_same_file = kubeconfig == self.last_kubeconfig();
            let is_deleted =
                |left: &SavedPosition| is_same_file && left.was_deleted_from(kubeconfig);
            if let Some(left) = self.position.take().filter(|left| !is_deleted(left)) {
                self.earlier.splice(..0, self.previous.take());
                self.earlier.retain(|earlier| earlier.entry.id != left.entry.id);
                self.earlier.truncate(MAX_EARLIER);
                self.previous = Some(left);
            }
        }
        if let Some(position) = position.as_mut().filter(|position| position.entry.is_unstored) {
            position.copy = Some(kubeconfig.into());
        }
        self.at = Some(kubeconfig.into());
        self.position = position;
    }

    /// Whether the shell was last seen on the same entry, or on none as well.
    pub fn is_at(&self, position: Option<&SavedPosition>) -> bool {
        self.position.as_ref().map(|own| &own.entry.id) == position.map(|other| &other.entry.id)
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }
}
