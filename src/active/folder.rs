//! A shell's folder of working copies, and how a copy comes to be in it.

use std::path::{Path, PathBuf};

use super::copy::WorkingCopy;
use super::draft::{Draft, stem};
use super::owner::Owner;
use super::sweep;
use super::tracked::Tracked;
use crate::kubeconfig::{Config, Context};
use crate::store::{Result, Store};
use crate::system::files;
use crate::{digest, text};

/// The name of the copy that holds no cluster.
const NONE: &str = "none";
/// Its time is when the prompt hook last tested every copy.
const SEEN: &str = "seen";

pub struct ShellFolder<'a> {
    pub store: &'a Store,
    folder: PathBuf,
    tenure: Tenure,
}

enum Tenure {
    /// The folder's `owner` file names this shell.
    Claimed,
    Unclaimed(Owner),
    /// It belongs to no process.
    Lasting,
}

impl<'a> ShellFolder<'a> {
    pub fn new(store: &'a Store, pid: i32) -> Self {
        let owner = Owner::of(pid);
        let mut folder = store.path(&format!("active/{pid}"));
        let mut holder = Owner::of_folder(&folder);
        if holder != owner && holder.is_foreign() {
            let host = digest::stable(owner.host().as_bytes());
            folder = files::with_suffix(&folder, &format!("-{host}"));
            holder = Owner::of_folder(&folder);
        }
        let tenure = if holder == owner { Tenure::Claimed } else { Tenure::Unclaimed(owner) };
        Self { store, folder, tenure }
    }

    /// For shells that are started to be asked for their variables, by a program that kbs cannot see.
    pub fn lasting(store: &'a Store) -> Self {
        Self { store, folder: store.path(sweep::LASTING), tenure: Tenure::Lasting }
    }

    pub fn is_lasting(&self) -> bool {
        matches!(self.tenure, Tenure::Lasting)
    }

    pub fn owns(&self, copy: &WorkingCopy) -> bool {
        !matches!(self.tenure, Tenure::Unclaimed(_)) && copy.folder() == self.folder
    }

    pub fn copies(&self) -> impl Iterator<Item = WorkingCopy> + use<> {
        // A switch goes on without them: the next prompt looks again.
        WorkingCopy::all_in(&self.folder).unwrap_or_default().into_iter()
    }

    /// The folder for the prompt hook to watch, if the shell has one.
    pub fn watched(&self) -> Option<&Path> {
        (!self.is_lasting() && self.folder.exists()).then_some(&self.folder)
    }

    /// Whether no file has come or gone, here or among those of `kbs path`, since the prompt hook
    /// last tested every copy.
    pub fn is_seen(&self) -> bool {
        let Some(seen) = files::modified(&self.folder.join(SEEN)) else { return true };
        let folders = [&self.folder, &self.store.path("stable")];
        folders.iter().all(|folder| files::modified(folder).is_none_or(|time| time <= seen))
    }

    /// Spares the prompt hook that test, after a change that was only kbs's own.
    pub fn mark_seen(&self) {
        if !self.is_seen()
            && let Some(time) = files::modified(&self.folder)
        {
            // At worst the hook does the test.
            let _ = files::set_modified(&self.folder.join(SEEN), time);
        }
    }

    pub fn claim(&self) -> Result<()> {
        match &self.tenure {
            Tenure::Claimed => Ok(()),
            Tenure::Lasting => self.create(),
            Tenure::Unclaimed(owner) => {
                // A dead shell had this PID. What it left becomes ours, unless a sweep is at it.
                let was_anothers = Owner::is_recorded_in(&self.folder);
                let _lock = was_anothers.then(|| self.store.lock()).transpose()?;
                self.create()?;
                files::open(&self.folder.join(SEEN))?;
                Ok(owner.record_in(&self.folder)?)
            }
        }
    }

    fn create(&self) -> Result<()> {
        files::create_folder(&self.folder)?;
        self.store.ignore_in_git()
    }

    /// A copy in which kubectl finds no cluster.
    pub fn nowhere(&self) -> Result<WorkingCopy> {
        let content = Config::default().to_yaml().into_bytes();
        let base = String::new();
        self.place(&Draft { stem: NONE.into(), content, base, deadline: None, mark: None })
    }

    /// A copy of one context of another copy, and of that one's group. It expires with the other.
    pub fn derive(&self, from: &WorkingCopy, id: &str, context: Context) -> Result<WorkingCopy> {
        let mut group = from.tracked()?;
        group.retain(|known| known.is_in_group && !known.is_deleted);
        let is_member = group.iter().any(|known| known.id == id);
        group.retain(|known| is_member && known.id != id);
        let draft = Draft::of(Tracked::new(id, context), group, from.deadline());
        self.place(&Draft { mark: from.mark().or(draft.mark), ..draft })
    }

    /// This shell's own twin of another shell's copy; `None` if that is gone.
    pub fn adopt(&self, other: &WorkingCopy) -> Result<Option<WorkingCopy>> {
        let Some(content) = files::read(&other.path)? else { return Ok(None) };
        let copy = self.place(&Draft {
            stem: other.made_for().map_or_else(|| NONE.into(), |entry| stem(&entry)),
            content,
            base: other.base()?,
            deadline: other.deadline(),
            mark: other.mark(),
        })?;
        if other.is_changed() {
            copy.mark_changed()?;
        }
        Ok(Some(copy))
    }

    /// Reuses a copy with just this content, or else makes one. It never changes one.
    pub fn place(&self, draft: &Draft) -> Result<WorkingCopy> {
        self.claim()?;
        for name in text::numbered(&draft.name()) {
            let copy = WorkingCopy { path: self.folder.join(format!("{name}.yaml")) };
            let is_placed = match files::read(&copy.path)? {
                Some(existing) => existing == draft.content,
                None => copy.create(&draft.content, &draft.base)?,
            };
            if !is_placed {
                continue;
            }
            if let Some(deadline) = draft.deadline {
                copy.set_deadline(deadline)?;
            }
            if copy.is_read_only() {
                copy.wake()?;
            }
            if self.is_lasting() {
                sweep::renew_lease(self.store, &copy)?;
            }
            return Ok(copy);
        }
        unreachable!("numbers do not run out")
    }

    /// For the shell's end: writes its copies back, and deletes those that no process may still use.
    pub fn close(self) -> Result<()> {
        sweep::after_owner(self.store, &self.folder)
    }
}
