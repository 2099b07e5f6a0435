//! One working copy: finding it, reading it and rewriting it.
//!
//! A file is a working copy only if it lies in a root and has a record beside it. The two have the
//! same modification time until another program writes, which is all that a prompt hook has to test.

use std::collections::HashMap;
use std::fs::File;
use std::hash::{Hash, Hasher};
use std::io::{BufRead, BufReader, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::kubectl_lock::KubectlLock;
use super::name::CopyName;
use super::record::{self, CopyKind, Header, Line, Tracked};
use super::{owner, released};
use crate::kubeconfig::{self, Config};
use crate::root::{Location, Owned, Root};
use crate::store::{Reference, Result};
use crate::system::files::{self, ReplaceOptions, Stamp, folder_of};
use crate::system::in_place;
use crate::token_cache::CachedPlugin;

const RECORD: &str = ".base";

#[derive(Clone)]
pub struct WorkingCopy {
    pub path: Owned,
    pub header: Header,
    root: Root,
}

impl PartialEq for WorkingCopy {
    fn eq(&self, other: &Self) -> bool {
        self.path == other.path
    }
}

impl Eq for WorkingCopy {}

impl Hash for WorkingCopy {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.path.hash(state);
    }
}

/// A path at which a shell's working copy was, and where there is no file now.
#[derive(Clone, PartialEq)]
pub struct RemovedCopy {
    pub path: PathBuf,
    pub name: CopyName,
}

impl RemovedCopy {
    pub fn at(path: &Path) -> Option<Self> {
        let name = CopyName::parse(path.file_name()?.to_str()?)?;
        let is_shells = matches!(locate(path)?, (_, Location::Shell(_)));
        (is_shells && !path.exists()).then(|| Self { path: path.into(), name })
    }
}

/// `path` may be a value of `KUBECONFIG`, and so a list of files.
fn locate(path: &Path) -> Option<(Root, Location)> {
    let is_list = path.as_os_str().as_encoded_bytes().contains(&b':');
    if is_list || path.extension() != Some("yaml".as_ref()) { None } else { Root::around(path) }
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
    /// A copy that is about to be written.
    pub(super) fn new(root: &Root, path: Owned, header: Header) -> Self {
        Self { path, header, root: root.clone() }
    }

    /// The working copy at this path, if kbs has a record of one. Its file may have been deleted.
    pub fn at(path: &Path) -> Option<Self> {
        let (root, location) = locate(path)?;
        Self::open(&root, &location, path.file_name()?.to_str()?).ok()?
    }

    /// The copies of shells that a value of `KUBECONFIG` names, alone or in a list.
    pub fn of_shells_in(kubeconfig: &str) -> Vec<Self> {
        let copies = kubeconfig.split(':').filter_map(|file| Self::at(file.as_ref()));
        copies.filter(|copy| !copy.kind().is_shared()).collect()
    }

    fn open(root: &Root, location: &Location, name: &str) -> Result<Option<Self>> {
        let path = folder_at(root, location).child(name);
        let record = path.with_suffix(RECORD);
        let mut first_line = Vec::new();
        let read = |file| BufReader::with_capacity(512, file).read_until(b'\n', &mut first_line);
        match File::open(&record).and_then(read) {
            Err(error) if files::is_absence(&error) => return Ok(None),
            // Earlier releases wrote files as root under `sudo -E`.
            Err(error) if error.kind() == ErrorKind::PermissionDenied => return Ok(None),
            result => files::At::at(result, "read", &record)?,
        };
        let mut header: Option<Header> =
            if released::is_record(&String::from_utf8_lossy(&first_line)) {
                released::header(&path, location)
            } else {
                serde_json::from_slice(&first_line).ok()
            };
        // The hooks go by the time of `.until`, so kbs must not take the limit to end later.
        if let Some(deadline) = header.as_mut().and_then(|header| header.deadline.as_mut()) {
            *deadline = files::modified(&path.with_suffix(".until"))
                .map_or(*deadline, |time| time.min(*deadline));
        }
        Ok(header.map(|header| Self::new(root, path, header)))
    }

    pub(super) fn all_in(root: &Root, location: &Location) -> Result<Vec<Self>> {
        let records = match folder_at(root, location).files(|name| name.ends_with(".yaml.base")) {
            Err(error) if error.kind() == ErrorKind::PermissionDenied => Vec::new(),
            listing => listing?,
        };
        let mut copies = Vec::new();
        for record in records {
            copies.extend(Self::open(root, location, record.name().trim_end_matches(RECORD))?);
        }
        Ok(copies)
    }

    pub fn all(root: &Root) -> Result<Vec<Self>> {
        let mut copies = Vec::new();
        for folder in owner::shell_folders(root)? {
            copies.extend(Self::all_in(root, &Location::Shell(folder))?);
        }
        copies.extend(Self::all_in(root, &Location::Stable)?);
        Ok(copies)
    }

    pub fn folder(&self) -> &Path {
        folder_of(&self.path)
    }

    pub fn kind(&self) -> &CopyKind {
        &self.header.kind
    }

    /// The context of `--file` that the copy was made for, if it was.
    pub fn unstored_entry(&self) -> Option<&Reference> {
        self.header.made_for.as_ref().filter(|entry| entry.is_unstored)
    }

    /// The path by which other programs know it, lock it and find files beside it.
    pub(super) fn public_path(&self) -> PathBuf {
        let target = (*self.kind() == CopyKind::Link).then(|| self.path.read_link().ok()).flatten();
        target.unwrap_or_else(|| self.path.to_path_buf())
    }

    /// Replaces the file itself, and none of the symlinks that lead to it.
    fn write(&self, bytes: &[u8], time: SystemTime) -> files::Result<()> {
        if *self.kind() != CopyKind::Link {
            return files::replace(&self.path, bytes, dated(time));
        }
        in_place::write(&files::follow_links(&self.path), bytes, time)
    }

    pub fn root(&self) -> &Root {
        &self.root
    }

    pub(super) fn record_file(&self) -> Owned {
        self.path.with_suffix(RECORD)
    }

    pub fn exists(&self) -> bool {
        self.path.exists() && self.record_file().exists()
    }

    /// Whether another program has written to the copy. If its time cannot be read, it counts as
    /// changed.
    pub fn is_changed(&self) -> bool {
        self.try_is_changed().unwrap_or(true)
    }

    pub(super) fn try_is_changed(&self) -> Result<bool> {
        let Some(ours) = files::try_modified(&self.path)? else { return Ok(false) };
        Ok(files::try_modified(&self.record_file())?.is_some_and(|base| base != ours))
    }

    /// Makes the next prompt or command read the copy again.
    pub fn mark_changed(&self) -> Result<()> {
        match files::set_modified(&self.record_file(), SystemTime::UNIX_EPOCH) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            result => Ok(result?),
        }
    }

    /// Marks the copy as unchanged until it is written again. Returns false, and marks nothing, if
    /// the last write is so recent that another could get the same time.
    pub(super) fn mark_unchanged(&self) -> Result<bool> {
        let time = files::modified(&self.path).filter(|time| *time <= just_before_now());
        if let Some(time) = time {
            files::set_modified(&self.record_file(), time)?;
        }
        Ok(time.is_some())
    }

    /// As [`Self::mark_unchanged`], for a copy that no amount of waiting would make readable.
    pub(super) fn force_mark_unchanged(&self) -> Result<()> {
        let time = files::modified(&self.path).unwrap_or(SystemTime::UNIX_EPOCH);
        Ok(files::set_modified(&self.record_file(), time)?)
    }

    /// The record's contexts, with their kubeconfigs still text.
    pub fn lines(&self) -> Result<Vec<Line>> {
        let bytes = files::read(&self.record_file())?.unwrap_or_default();
        let text = String::from_utf8_lossy(&bytes);
        Ok(if released::is_record(&text) { released::lines(&text) } else { record::decode(&text) })
    }

    /// The first is the context that the copy was made for.
    pub fn tracked(&self) -> Result<Vec<Tracked>> {
        Ok(self.lines()?.iter().filter_map(|line| line.parse(self.folder())).collect())
    }

    /// The IDs of [`Self::tracked`], without parsing.
    pub fn ids(&self) -> Result<Vec<String>> {
        Ok(self.lines()?.into_iter().map(|line| line.id).collect())
    }

    /// The entry's ID, if the copy is byte for byte what kbs wrote for that entry alone.
    pub fn pristine_id(&self, bytes: &[u8]) -> Result<Option<String>> {
        Ok(match &self.lines()?[..] {
            [only] if only.yaml.as_bytes() == bytes => Some(only.id.clone()),
            _ => None,
        })
    }

    pub fn read(&self) -> Result<Reading> {
        self.read_written_before(just_before_now())
    }

    /// Like [`Self::read`], for a copy that no program is going to finish writing.
    pub(super) fn read_finished(&self) -> Result<Reading> {
        self.read_written_before(SystemTime::now())
    }

    /// A write from before `cutoff` counts as finished.
    fn read_written_before(&self, cutoff: SystemTime) -> Result<Reading> {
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
        let is_finished = modified <= cutoff;
        if is_finished && bytes.is_empty() && *self.kind() == CopyKind::Link {
            return Ok(Reading::Missing);
        }
        if self.is_cut_off(&bytes, is_finished)? {
            return Ok(Reading::Unreadable("it ends in the middle of a line".into()));
        }
        let mut config = match kubeconfig::read_one(&bytes, folder_of(&public_path)) {
            Ok(config) => config,
            Err(error) => return Ok(Reading::Unreadable(error.to_string())),
        };
        config.unblock_default_server();
        if self.header.is_proxied {
            config.remove_stale_proxy_marks();
        }
        let users = config.users.bodies_mut();
        let cached_plugins = users
            .filter_map(|(name, user)| Some((name.into(), CachedPlugin::take_from(user)?)))
            .collect();
        let stamp = Stamp::of(&metadata);
        Ok(Reading::Ready(Box::new(Snapshot { config, cached_plugins, bytes, stamp, modified })))
    }

    /// YAML that is cut off is often still YAML, with half a token. But not every program ends its
    /// last line, so a line that kbs does not know counts as whole once the write is finished.
    fn is_cut_off(&self, bytes: &[u8], is_finished: bool) -> Result<bool> {
        if bytes.last().is_some_and(|last| b"\n}]\"'".contains(last)) {
            return Ok(false);
        }
        let last_line = bytes.rsplit(|byte| *byte == b'\n').next().unwrap_or_default();
        let lines = self.lines()?;
        let known = lines.last().and_then(|line| line.yaml.lines().last()).unwrap_or_default();
        Ok(match known.as_bytes().strip_prefix(last_line) {
            Some(missing) => !missing.is_empty(),
            None => !is_finished,
        })
    }

    /// Writes a copy that does not exist yet. False if the name is taken.
    pub(super) fn create(&self, content: &[u8], lines: &[Line]) -> files::Result<bool> {
        let time = just_before_now();
        let record = record::encode(&self.header, lines);
        for (path, bytes) in [(&self.record_file(), &record[..]), (&self.path, content)] {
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
        if !self.kind().holds_all_entries() {
            config.block_default_server();
        }
        let record = record::encode(&self.header, &record::lines_of(tracked));
        self.save_bytes(stamp, config.to_yaml().as_bytes(), &record)
    }

    /// Like [`Self::save`], with the content and the record already encoded.
    pub(super) fn save_bytes(
        &self,
        stamp: Option<Stamp>,
        content: &[u8],
        record: &[u8],
    ) -> Result<bool> {
        let lock = KubectlLock::take(&self.public_path())?;
        let now = Stamp::try_at(&self.path)?;
        let Some(lock) = lock.filter(|_| now == stamp) else {
            self.mark_changed()?;
            return Ok(false);
        };
        let time = just_before_now();
        // With this first, a copy whose record is not written counts as changed.
        self.mark_changed()?;
        self.write(content, time)?;
        lock.release()?;
        self.write_record(record, time)?;
        Ok(true)
    }

    /// Records what the copy held at `snapshot`. If it has changed since, it is looked at again.
    pub(super) fn record(&self, snapshot: &Snapshot, tracked: &[Tracked]) -> Result<()> {
        let lock = KubectlLock::take(&self.public_path())?;
        let Some(lock) = lock.filter(|_| Stamp::at(&self.path) == Some(snapshot.stamp)) else {
            return self.save_record(tracked, SystemTime::UNIX_EPOCH);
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
        self.save_record(tracked, time)
    }

    fn save_record(&self, tracked: &[Tracked], time: SystemTime) -> Result<()> {
        self.write_record(&record::encode(&self.header, &record::lines_of(tracked)), time)
    }

    pub(super) fn write_record(&self, record: &[u8], time: SystemTime) -> Result<()> {
        Ok(files::replace(&self.record_file(), record, dated(time))?)
    }
}

fn dated(time: SystemTime) -> ReplaceOptions {
    ReplaceOptions { modified: Some(time), ..ReplaceOptions::default() }
}

/// A modification time that is older than any later write, even to a shell that compares whole
/// seconds.
fn just_before_now() -> SystemTime {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    SystemTime::UNIX_EPOCH + Duration::from_secs(now.as_secs().saturating_sub(2))
}

fn folder_at(root: &Root, location: &Location) -> Owned {
    match location {
        Location::Shell(folder) => folder.clone(),
        Location::Stable => root.stable(),
    }
}
