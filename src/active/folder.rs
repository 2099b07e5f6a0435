//! A shell's folder of working copies, and how a copy is put there.

use std::collections::HashMap;
use std::path::Path;

use super::copy::WorkingCopy;
use super::owner::{self, Owner, PANE, SEEN};
use super::record::{self, CopyKind, Header, Line, Tracked};
use super::{name, sweep};
use crate::kubeconfig::{self, Config, Context};
use crate::root::{Location, Owned};
use crate::store::{Reference, Result, Store, state};
use crate::system::files;
use crate::text;

/// The content of a shell's working copy, before it is written.
pub struct Draft {
    header: Header,
    content: Vec<u8>,
    lines: Vec<Line>,
}

impl Draft {
    /// The first context is the current one, and stands for the entry that the header names.
    pub fn new(mut header: Header, mut contexts: Vec<Tracked>) -> Self {
        header.is_proxied |= contexts.iter().any(|known| known.context.is_proxied());
        let joined = (contexts.len() > 1).then(|| join(&mut contexts));
        let lines = record::lines_of(&contexts);
        let content = joined.unwrap_or_else(|| lines[0].yaml.clone()).into_bytes();
        Self { header, content, lines }
    }
}

/// Joins the contexts into one kubeconfig. The first context is current, and each has its own user.
fn join(group: &mut [Tracked]) -> String {
    let contexts = group.iter().map(|known| (known.as_written(), known.id.clone()));
    let (mut config, placed) = kubeconfig::merge_by_login(contexts);
    config.current = placed[0].name().into();
    for (known, context) in group.iter_mut().zip(placed) {
        *known = Tracked { is_in_group: true, ..Tracked::new(&known.id, context) };
    }
    config.to_yaml()
}

pub struct ShellFolder<'a> {
    pub store: &'a Store,
    folder: Owned,
    ownership: Ownership,
}

enum Ownership {
    /// The folder's owner file names this shell.
    Recorded(Owner),
    /// The folder was missing or empty, and will get this owner.
    Unrecorded(Owner),
    /// The folder belongs to no process.
    Lasting,
}

impl<'a> ShellFolder<'a> {
    /// The shell's own folder or, if it has none yet, the first one that is free.
    pub fn new(store: &'a Store, pid: i32) -> Self {
        let shell = Owner::of(pid);
        let shells = store.root().shells();
        let usual = shells.child(&pid.to_string());
        let own = |folder: Owned| {
            let owner = Owner::of_folder(&folder).filter(|owner| owner.is_same_process(&shell))?;
            Some(Self { store, folder, ownership: Ownership::Recorded(owner) })
        };
        let prefix = format!("{pid}-");
        let others = || shells.folders(|name| name.starts_with(&prefix)).unwrap_or_default();
        if let Some(found) = own(usual.clone()).or_else(|| others().into_iter().find_map(own)) {
            return found;
        }
        let free = text::numbered(usual.name()).map(|name| shells.child(&name)).find(is_free);
        let folder = free.unwrap_or_else(|| usual.clone());
        Self { store, folder, ownership: Ownership::Unrecorded(shell) }
    }

    /// For a shell that an editor starts to read its variables. kbs cannot see who uses its copy.
    pub fn for_editors(store: &'a Store) -> Self {
        Self { store, folder: sweep::lasting_folder(store.root()), ownership: Ownership::Lasting }
    }

    pub fn is_lasting(&self) -> bool {
        matches!(self.ownership, Ownership::Lasting)
    }

    pub fn owns(&self, copy: &WorkingCopy) -> bool {
        *copy.folder() == *self.folder
    }

    pub fn copies(&self) -> Vec<WorkingCopy> {
        // A switch goes on without them, and the next prompt looks again.
        WorkingCopy::all_in(self.store.root(), &Location::Shell(self.folder.clone()))
            .unwrap_or_default()
    }

    /// The folder for the prompt hook to watch, if the shell has one.
    pub fn watched(&self) -> Option<&Path> {
        (!self.is_lasting() && self.folder.exists()).then_some(&self.folder)
    }

    /// Whether no file has come or gone, here or among those of `kbs path`, since the prompt hook
    /// last tested every copy.
    pub fn is_seen(&self) -> bool {
        let Some(seen) = files::modified(&self.folder.join(SEEN)) else { return true };
        let folders = [&self.folder, &self.store.root().stable()];
        folders.iter().all(|folder| files::modified(folder).is_none_or(|time| time <= seen))
    }

    /// Tells the prompt hook that it need not test every copy, because only kbs has changed the
    /// folder.
    pub fn mark_seen(&self) {
        if !self.is_seen()
            && let Some(time) = files::modified(&self.folder)
        {
            // At worst the hook does the test.
            let _ = files::set_modified(&self.folder.join(SEEN), time);
        }
    }

    /// Creates the folder and its owner file, if that has not been done.
    pub fn claim(&self) -> Result<()> {
        if matches!(self.ownership, Ownership::Recorded(_)) {
            return Ok(());
        }
        self.store.root().create()?;
        files::create_folder(&self.folder)?;
        if let Ownership::Unrecorded(owner) = &self.ownership
            && Owner::of_folder(&self.folder).is_none()
        {
            owner.clone().with_details().record_first_in(&self.folder)?;
            files::open(&self.folder.child(SEEN))?;
        }
        Ok(())
    }

    /// Notes where the shell in this tmux pane is, for a pane that is split from it.
    pub fn note_pane(&self, pane: String, kubeconfig: &str) -> Result<()> {
        if self.watched().is_none() {
            return Ok(());
        }
        state::update(&self.folder.child(PANE), |noted| *noted = (pane, kubeconfig.to_owned()))
    }

    /// By tmux pane, the `KUBECONFIG` of the innermost shell that runs there, apart from this shell.
    pub fn other_panes(&self) -> Result<HashMap<String, String>> {
        let mut shells = Vec::new();
        for folder in owner::shell_folders(self.store.root())? {
            if folder != self.folder
                && let Some(noted) = state::read::<(String, String)>(&folder.child(PANE))
                && let Some(owner) =
                    Owner::of_folder(&folder).filter(|owner| owner.is_running(&folder))
            {
                shells.push((owner.start, noted));
            }
        }
        shells.sort();
        Ok(shells.into_iter().map(|(_, noted)| noted).collect())
    }

    /// A copy in which kubectl finds no cluster.
    pub fn no_cluster_copy(&self) -> Result<WorkingCopy> {
        let mut config = Config::default();
        config.block_default_server();
        let content = config.to_yaml().into_bytes();
        self.write_copy(Draft { header: Header::new(CopyKind::Shell), content, lines: Vec::new() })
    }

    /// A copy of one context of another copy, with that context's group and that copy's limits.
    pub fn derive(
        &self,
        from: &WorkingCopy,
        entry: Reference,
        context: Context,
    ) -> Result<WorkingCopy> {
        let mut group = from.tracked()?;
        group.retain(|known| known.is_in_group && !known.is_deleted);
        let is_member = group.iter().any(|known| known.id == entry.id);
        group.retain(|known| is_member && known.id != entry.id);
        group.insert(0, Tracked::new(&entry.id, context));
        let header = Header { made_for: Some(entry), ..from.header.clone() };
        let copy = self.write_copy(Draft::new(header, group))?;
        copy.watch_source_of(from)?;
        Ok(copy)
    }

    /// This shell's own duplicate of another shell's copy; `None` if that copy is gone.
    pub fn adopt(&self, other: &WorkingCopy) -> Result<Option<WorkingCopy>> {
        let Some(content) = files::read(&other.path)? else { return Ok(None) };
        let copy = self.write_copy(Draft {
            header: other.header.clone(),
            content,
            lines: other.lines()?,
        })?;
        copy.watch_source_of(other)?;
        if other.is_changed() {
            copy.mark_changed()?;
        }
        Ok(Some(copy))
    }

    /// Writes a new copy, or reuses one that has exactly this content. It never changes an existing
    /// copy.
    pub fn write_copy(&self, Draft { mut header, content, lines }: Draft) -> Result<WorkingCopy> {
        self.claim()?;
        header.kind = if self.is_lasting() { CopyKind::Lasting } else { CopyKind::Shell };
        for stem in text::numbered(&name::stem(&header, &content)) {
            let path = self.folder.child(&format!("{stem}.yaml"));
            let copy = WorkingCopy::new(self.store.root(), path, header.clone());
            let is_placed = match files::read(&copy.path)? {
                Some(existing) => existing == content && copy.record_file().exists(),
                None => copy.create(&content, &lines)?,
            };
            if is_placed {
                self.hand_out(&copy)?;
                return Ok(copy);
            }
        }
        unreachable!("numbers do not run out")
    }

    fn hand_out(&self, copy: &WorkingCopy) -> Result<()> {
        copy.announce_deadline()?;
        if copy.header.is_proxied {
            copy.request_hook()?;
        }
        if self.is_lasting() {
            let is_new = copy.leased_at().is_none();
            copy.renew_lease()?;
            if is_new {
                sweep::end_leases(self.store)?;
            }
        }
        Ok(())
    }

    /// For the shell's end: writes its copies back, and deletes those that no process may still use.
    pub fn close(self) -> Result<()> {
        let owner = match self.ownership {
            Ownership::Recorded(owner) => Some(owner),
            Ownership::Unrecorded(shell) => {
                Owner::of_folder(&self.folder).filter(|owner| owner.is_same_process(&shell))
            }
            Ownership::Lasting => None,
        };
        sweep::after_owner(self.store, &self.folder, owner)
    }
}

/// An earlier process with the same ID, or the user, may have left files there.
fn is_free(folder: &Owned) -> bool {
    match folder.symlink_metadata() {
        Ok(metadata) => metadata.is_dir() && files::children(folder).next().is_none(),
        Err(_) => true,
    }
}
