//! One working copy, and the files beside it.
//!
//! `<copy>.base` holds what kbs knows to be in the copy. The two have the same modification time
//! until another program writes, which is all that a shell's prompt hook has to test.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::kubectl_lock::KubectlLock;
use super::tracked::{self, Tracked, base_of};
use crate::kubeconfig::{self, Config};
use crate::store::{Result, Store};
use crate::system::files::{self, Finish, Stamp, folder_of};
use crate::token_cache::CachedPlugin;

/// The copy of the whole store.
pub(super) const ALL: &str = "stable/all.yaml";
/// A symlink to the file that `kbs link` keeps, which makes that one more copy of the whole store.
pub(super) const LINK: &str = "stable/link.yaml";

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct WorkingCopy {
    pub path: PathBuf,
}

pub struct Snapshot {
    /// With the real plugins.
    pub config: Config,
    /// By the user's name.
    cached_plugins: HashMap<String, CachedPlugin>,
    pub bytes: Vec<u8>,
    pub stamp: Stamp,
    pub modified: SystemTime,
}

impl Snapshot {
    /// Whether saving these would leave the file's meaning as it is.
    pub fn holds(&self, config: &Config, tracked: &[Tracked]) -> bool {
        self.config == *config && self.cached_plugins == cached_plugins_of(tracked)
    }
}

fn cached_plugins_of(tracked: &[Tracked]) -> HashMap<String, CachedPlugin> {
    let present = tracked.iter().filter(|known| !known.is_deleted);
    present
        .filter_map(|known| Some((known.context.user_name().into(), known.cached_plugin.clone()?)))
        .collect()
}

pub enum Reading {
    Ready(Box<Snapshot>),
    /// Under kubectl's lock.
    Locked,
    /// Half-written or damaged, with the cause.
    Unreadable(String),
    /// Another user's file has taken its place, as a program under `sudo` leaves it.
    Forbidden,
    Missing,
}

impl WorkingCopy {
    /// The working copy at this path, if kbs made one there. A shell's copy may be gone since.
    pub fn at(path: &Path) -> Option<Self> {
        let copy = Self { path: path.into() };
        let is_shells =
            folder_of(copy.folder()).ends_with("active") && pid_of(copy.folder()).is_some();
        let is_one_file =
            path.is_absolute() && !path.as_os_str().as_encoded_bytes().contains(&b':');
        let is_yaml = path.extension() == Some("yaml".as_ref());
        let is_recorded = copy.exists() && (is_shells || copy.is_stable());
        let was_removed = is_shells && !path.exists();
        let is_in_root = || {
            files::read(&copy.root().join(".gitignore"))
                .is_ok_and(|text| text.as_deref() == Some(b"*\n"))
        };
        (is_one_file && is_yaml && (is_recorded || was_removed) && is_in_root()).then_some(copy)
    }

    pub fn all_in(folder: &Path) -> Result<Vec<Self>> {
        let mut bases = match files::list(folder) {
            // The shell of another user, as `sudo -E` makes one.
            Err(error) if error.kind() == ErrorKind::PermissionDenied => Vec::new(),
            listing => listing?,
        };
        bases.retain(|path| path.extension() == Some("base".as_ref()));
        Ok(bases.into_iter().map(|base| Self { path: base.with_extension("") }).collect())
    }

    /// The folders that hold copies.
    pub(super) fn folders(store: &Store) -> Result<Vec<PathBuf>> {
        let mut folders = files::list(&store.path("active"))?;
        folders.push(store.path("stable"));
        Ok(folders)
    }

    pub fn all(store: &Store) -> Result<Vec<Self>> {
        let mut copies = Vec::new();
        for folder in Self::folders(store)? {
            copies.extend(Self::all_in(&folder)?);
        }
        Ok(copies)
    }

    pub fn folder(&self) -> &Path {
        folder_of(&self.path)
    }

    /// Whether it belongs to no shell.
    pub fn is_stable(&self) -> bool {
        self.folder().ends_with("stable")
    }

    /// Whether it is the one of all entries, whose current context any program may change.
    pub fn is_whole_store(&self) -> bool {
        self.path.ends_with(ALL) || self.is_link()
    }

    pub fn is_link(&self) -> bool {
        self.path.ends_with(LINK)
    }

    /// The path by which other programs know it, lock it and find files beside it.
    pub(super) fn public_path(&self) -> PathBuf {
        let target = self.is_link().then(|| self.path.read_link().ok()).flatten();
        target.unwrap_or_else(|| self.path.clone())
    }

    /// Replaces the file itself, and none of the symlinks that lead to it.
    fn write(&self, bytes: &[u8], time: SystemTime) -> files::Result<()> {
        if !self.is_link() {
            return files::replace(&self.path, bytes, dated(time));
        }
        let file = files::follow_links(&self.path);
        files::replace(&file, bytes, Finish { durable: true, ..dated(time) })
    }

    pub fn root(&self) -> &Path {
        let parent = folder_of(self.folder());
        if self.is_stable() { parent } else { folder_of(parent) }
    }

    pub(super) fn beside(&self, suffix: &str) -> PathBuf {
        files::with_suffix(&self.path, suffix)
    }

    pub fn exists(&self) -> bool {
        self.path.exists() && self.beside(".base").exists()
    }

    /// One whose time cannot be read counts as changed, so that it is looked at.
    pub fn is_changed(&self) -> bool {
        self.try_is_changed().unwrap_or(true)
    }

    pub(super) fn try_is_changed(&self) -> Result<bool> {
        let Some(ours) = files::try_modified(&self.path)? else { return Ok(false) };
        Ok(files::try_modified(&self.beside(".base"))?.is_some_and(|base| base != ours))
    }

    /// Has the copy looked at again, at the next prompt or command.
    pub fn mark_changed(&self) -> Result<()> {
        match files::set_modified(&self.beside(".base"), SystemTime::UNIX_EPOCH) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            result => Ok(result?),
        }
    }

    /// Leaves the copy in peace until it is written again. False if it is too soon to tell.
    pub(super) fn mark_seen(&self) -> Result<bool> {
        let time = files::modified(&self.path).filter(|time| *time <= just_before_now());
        if let Some(time) = time {
            files::set_modified(&self.beside(".base"), time)?;
        }
        Ok(time.is_some())
    }

    /// As [`Self::mark_seen`], for a copy that no amount of waiting would make readable.
    pub(super) fn mark_seen_now(&self) -> Result<()> {
        let time = files::modified(&self.path).unwrap_or(SystemTime::UNIX_EPOCH);
        Ok(files::set_modified(&self.beside(".base"), time)?)
    }

    pub fn base(&self) -> Result<String> {
        let bytes = files::read(&self.beside(".base"))?.unwrap_or_default();
        Ok(String::from_utf8(bytes).unwrap_or_default())
    }

    /// The first is the context that the copy was made for.
    pub fn tracked(&self) -> Result<Vec<Tracked>> {
        Ok(tracked::parse(&self.base()?, self.folder()))
    }

    /// The IDs of [`Self::tracked`], without parsing.
    pub fn ids(&self) -> Result<Vec<String>> {
        Ok(tracked::ids(&self.base()?))
    }

    /// The entry's ID, if the copy is byte for byte what kbs wrote for that entry alone.
    pub fn pristine_id(&self, bytes: &[u8]) -> Result<Option<String>> {
        Ok(tracked::pristine_id(&self.base()?, bytes))
    }

    pub fn read(&self) -> Result<Reading> {
        let public_path = self.public_path();
        if KubectlLock::is_held_by_another(&public_path) {
            return Ok(Reading::Locked);
        }
        let (bytes, metadata) = match files::read_with_metadata(&self.path) {
            Ok(Some(file)) => file,
            Ok(None) => return Ok(Reading::Missing),
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                return Ok(Reading::Forbidden);
            }
            Err(error) if error.kind() == ErrorKind::IsADirectory => return Ok(Reading::Missing),
            Err(error) => return Err(error.into()),
        };
        let modified = metadata.modified().unwrap_or_else(|_| SystemTime::now());
        // People edit the linked file, and not every editor ends the last line.
        let is_finished = self.is_link() && modified <= just_before_now();
        if is_finished && bytes.is_empty() {
            return Ok(Reading::Missing);
        }
        // YAML that is cut off is often still YAML, with half a token.
        if !bytes.ends_with(b"\n") && !bytes.ends_with(b"}") && !is_finished {
            return Ok(Reading::Unreadable("it ends in the middle of a line".into()));
        }
        let mut config = match kubeconfig::read_one(&bytes, folder_of(&public_path)) {
            Ok(config) => config,
            Err(error) => return Ok(Reading::Unreadable(error.to_string())),
        };
        let users = config.users.bodies_mut();
        let cached_plugins = users
            .filter_map(|(name, user)| Some((name.into(), CachedPlugin::take_from(user)?)))
            .collect();
        let stamp = Stamp::of(&metadata);
        Ok(Reading::Ready(Box::new(Snapshot { config, cached_plugins, bytes, stamp, modified })))
    }

    /// Writes a copy that does not exist yet. False if the name is taken.
    pub(super) fn create(&self, content: &[u8], base: &str) -> files::Result<bool> {
        let time = just_before_now();
        for (path, bytes) in [(&self.beside(".base"), base.as_bytes()), (&self.path, content)] {
            match files::create(path, bytes) {
                Ok(file) => files::At::at(file.set_modified(time), "write", path)?,
                Err(error) if error.kind() == ErrorKind::AlreadyExists => return Ok(false),
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    }

    /// Rewrites the copy and what it tracks. If it is locked or no longer as it was at `stamp`, it
    /// is left for later and the result is false.
    pub fn save(
        &self,
        stamp: Option<Stamp>,
        mut config: Config,
        tracked: &[Tracked],
    ) -> Result<bool> {
        let cached_plugins = cached_plugins_of(tracked);
        for (name, user) in config.users.bodies_mut() {
            if let Some(cached_plugin) = cached_plugins.get(name) {
                cached_plugin.put_into(user);
            }
        }
        let content = config.to_yaml();
        let lock = KubectlLock::take(&self.public_path())?;
        let now = Stamp::try_at(&self.path)?;
        let Some(lock) = lock.filter(|_| now == stamp) else {
            self.mark_changed()?;
            return Ok(false);
        };
        let time = just_before_now();
        // With this first, a copy whose base is not written counts as changed.
        self.mark_changed()?;
        self.write(content.as_bytes(), time)?;
        lock.release()?;
        self.save_base(tracked, time)?;
        Ok(true)
    }

    /// Records what the copy held at `snapshot`. If it has changed since, it is looked at again.
    pub(super) fn record(&self, snapshot: &Snapshot, tracked: &[Tracked]) -> Result<()> {
        let lock = KubectlLock::take(&self.public_path())?;
        let Some(lock) = lock.filter(|_| Stamp::at(&self.path) == Some(snapshot.stamp)) else {
            return self.save_base(tracked, SystemTime::UNIX_EPOCH);
        };
        let time = just_before_now();
        match files::set_modified(&self.path, time) {
            // Only its owner may set a file's time, but the folder is ours.
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                self.write(&snapshot.bytes, time)?;
            }
            result => result?,
        }
        lock.release()?;
        self.save_base(tracked, time)
    }

    fn save_base(&self, tracked: &[Tracked], time: SystemTime) -> Result<()> {
        Ok(files::replace(&self.beside(".base"), base_of(tracked).as_bytes(), dated(time))?)
    }
}

fn dated(time: SystemTime) -> Finish {
    Finish { modified: Some(time), ..Finish::default() }
}

/// A whole second that any later write is past, even to a shell that compares whole seconds.
fn just_before_now() -> SystemTime {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    SystemTime::UNIX_EPOCH + Duration::from_secs(now.as_secs().saturating_sub(2))
}

/// The process that a shell's folder is named after.
pub(super) fn pid_of(folder: &Path) -> Option<i32> {
    folder.file_name()?.to_str()?.split('-').next()?.parse().ok()
}
