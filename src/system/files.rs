//! Reading and writing files. New files are private (0600), and each error names its path.

use std::fs::{self, DirBuilder, File, Metadata, OpenOptions, Permissions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;

use nix::sys::stat::FileStat;
use serde::{Deserialize, Serialize};

use super::platform;

const TEMPORARY: &str = ".kbs-";

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
#[error("cannot {action} {}: {}", path.display(), explain(cause))]
pub struct Error {
    action: &'static str,
    path: PathBuf,
    cause: io::Error,
}

impl Error {
    pub fn kind(&self) -> ErrorKind {
        self.cause.kind()
    }
}

fn explain(error: &io::Error) -> String {
    match error.kind() {
        ErrorKind::NotFound => "no such file or folder; check the path".into(),
        ErrorKind::PermissionDenied => "permission denied; check its owner and mode".into(),
        ErrorKind::ReadOnlyFilesystem => "the file system is read-only; make it writable".into(),
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
            "no space left; free some and try again".into()
        }
        _ => error.to_string(),
    }
}

/// Adds the action and the path to an I/O error.
pub trait At<T> {
    fn at(self, action: &'static str, path: &Path) -> Result<T>;
}

impl<T> At<T> for io::Result<T> {
    fn at(self, action: &'static str, path: &Path) -> Result<T> {
        self.map_err(|cause| Error { action, path: path.to_owned(), cause })
    }
}

/// Turns "it is not there" into `None`.
pub fn optional<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

pub fn read(path: &Path) -> Result<Option<Vec<u8>>> {
    optional(fs::read(path)).at("read", path)
}

/// A file's content, and its metadata from before it was read.
pub fn read_with_metadata(path: &Path) -> Result<Option<(Vec<u8>, Metadata)>> {
    let read = || {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        let mut bytes = Vec::with_capacity(metadata.len().min(1 << 20) as usize + 1);
        file.take(metadata.len()).read_to_end(&mut bytes)?;
        Ok((bytes, metadata))
    };
    optional(read()).at("read", path)
}

/// Why kbs may delete a file outside its root. Within a root, see `root::Owned`.
pub enum Permission {
    /// The user asked for it with `import --move`.
    Moved,
    /// kbs created the file, and has a record that says so.
    Created,
    /// It is kbs's own lock on a kubeconfig, or an empty one that kubectl left in a crash.
    Lock,
}

pub fn remove_outside_root(path: &Path, _: Permission) -> Result<()> {
    optional(fs::remove_file(path)).at("remove", path).map(drop)
}

pub fn rename(from: &Path, to: &Path) -> Result<()> {
    fs::rename(from, to).at("write", to)
}

pub fn create_folder(path: &Path) -> Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(path).at("create", path)
}

/// Lists a folder, in no particular order. A folder that cannot be read counts as empty.
pub fn children(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|child| child.path())
}

/// Lists a folder, in no particular order. A missing folder is empty; other failures are errors.
pub fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    match fs::read_dir(folder) {
        Ok(children) => children.map(|child| Ok(child.at("read", folder)?.path())).collect(),
        Err(error) if is_absence(&error) => Ok(Vec::new()),
        Err(error) => Err(error).at("read", folder),
    }
}

/// Whether anything has this name, even a symlink that leads nowhere.
pub fn exists(path: &Path) -> Result<bool> {
    match path.symlink_metadata() {
        Ok(_) => Ok(true),
        Err(error) if is_absence(&error) => Ok(false),
        Err(error) => Err(error).at("read", path),
    }
}

pub fn is_absence(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

/// Like [`modified`], but `None` means that the file is missing. Other failures are errors.
pub fn try_modified(path: &Path) -> Result<Option<SystemTime>> {
    optional(fs::metadata(path).and_then(|metadata| metadata.modified())).at("read", path)
}

pub fn modified(path: &Path) -> Option<SystemTime> {
    fs::metadata(path).and_then(|metadata| metadata.modified()).ok()
}

pub fn set_modified(path: &Path, time: SystemTime) -> Result<()> {
    File::open(path).and_then(|file| file.set_modified(time)).at("write", path)
}

/// Opens a private file to read and write, creating it and its folder if need be.
pub fn open(path: &Path) -> Result<File> {
    let open = || {
        OpenOptions::new()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .mode(0o600)
            .open(path)
    };
    match (open(), path.parent()) {
        (Err(error), Some(folder)) if error.kind() == ErrorKind::NotFound => {
            create_folder(folder)?;
            open()
        }
        (result, _) => result,
    }
    .at("write", path)
}

/// Writes a private file that does not exist yet.
pub fn create(path: &Path, bytes: &[u8]) -> Result<File> {
    write_new(path, bytes).at("write", path)
}

fn write_new(path: &Path, bytes: &[u8]) -> io::Result<File> {
    let mut file = OpenOptions::new().write(true).create_new(true).mode(0o600).open(path)?;
    file.write_all(bytes).inspect_err(|_| drop(fs::remove_file(path)))?;
    Ok(file)
}

/// Whether [`replace`] gives this name to a file while it writes it.
pub fn is_temporary(name: &str) -> bool {
    let id = name.strip_prefix(TEMPORARY).and_then(|rest| rest.strip_suffix(".tmp"));
    id.is_some_and(crate::digest::is_id)
}

pub(super) fn temporary_beside(path: &Path, id: &str) -> PathBuf {
    path.with_file_name(format!("{TEMPORARY}{id}.tmp"))
}

/// The options of [`replace`].
#[derive(Default)]
pub struct ReplaceOptions {
    /// Sync the new file to disk before it replaces the old one.
    pub durable: bool,
    pub modified: Option<SystemTime>,
    /// The default is 0600.
    pub permissions: Option<Permissions>,
}

/// Writes beside `path` and renames, so that a reader sees the old file or the new one.
pub fn replace(path: &Path, bytes: &[u8], options: ReplaceOptions) -> Result<()> {
    replace_through(&temporary_beside(path, &crate::digest::random()), path, bytes, options)
}

pub(super) fn replace_through(
    temporary: &Path,
    path: &Path,
    bytes: &[u8],
    options: ReplaceOptions,
) -> Result<()> {
    let write = || {
        let file = write_new(temporary, bytes)?;
        if let Some(permissions) = options.permissions {
            file.set_permissions(permissions)?;
        }
        if let Some(time) = options.modified {
            file.set_modified(time)?;
        }
        if options.durable {
            sync_file(&file)?;
        }
        fs::rename(temporary, path)
    };
    write().inspect_err(|_| drop(fs::remove_file(temporary))).at("write", path)
}

/// Makes a file, or the names in a folder, survive a power cut.
pub fn sync(path: &Path) -> Result<()> {
    File::open(path).and_then(|file| sync_file(&file)).at("write", path)
}

/// On macOS, `sync_all` asks for `F_FULLFSYNC`, which some network and virtual file systems refuse.
pub(super) fn sync_file(file: &File) -> io::Result<()> {
    or_plain_sync(file.sync_all(), || Ok(nix::unistd::fsync(file)?))
}

/// A failed write is not tried again, since a second sync can report success with the data lost.
fn or_plain_sync(full: io::Result<()>, plain: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
    use nix::libc::{EINVAL, ENOSYS, ENOTSUP, ENOTTY, EOPNOTSUPP};
    let is_refusal = |code| [ENOTSUP, EOPNOTSUPP, ENOTTY, EINVAL, ENOSYS].contains(&code);
    match full {
        Err(error) if error.raw_os_error().is_some_and(is_refusal) => plain(),
        result => result,
    }
}

/// Syncs a folder and its files. With many files, one sync of the whole file system is faster.
pub fn sync_folder(folder: &Path) -> Result<()> {
    let files = list(folder)?;
    if files.len() > 16 && platform::sync_file_system(folder).at("write", folder)? {
        return Ok(());
    }
    for path in files {
        // On macOS this reaches the drive; the `sync` below then flushes the drive, once.
        File::open(&path).and_then(|file| Ok(nix::unistd::fsync(file)?)).at("write", &path)?;
    }
    sync(folder)
}

pub fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(file)
}

/// `path` with `suffix` added to its whole name.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Whether both paths lead to one file or folder.
pub fn is_same(a: &Path, b: &Path) -> bool {
    let identity = |path| fs::metadata(path).map(|file| (file.dev(), file.ino())).ok();
    identity(a).is_some_and(|a| Some(a) == identity(b))
}

/// The file that a chain of symlinks ends in, even if that does not exist yet.
pub fn follow_links(path: &Path) -> PathBuf {
    let next = |path: &PathBuf| Some(path.parent()?.join(fs::read_link(path).ok()?));
    std::iter::successors(Some(path.to_owned()), next).take(40).last().unwrap_or_default()
}

/// Joins as Go's `filepath.Join` does: as text, without following symlinks.
pub fn join_as_text(base: &Path, path: &Path) -> PathBuf {
    let mut joined = PathBuf::new();
    for component in base.join(path).components() {
        match component {
            Component::ParentDir => {
                joined.pop();
            }
            Component::CurDir => {}
            other => joined.push(other),
        }
    }
    joined
}

/// A file's inode, size, mtime and ctime. It changes whenever the file does.
#[derive(Clone, Copy, Default, Hash, PartialEq, Serialize, Deserialize)]
pub struct Stamp(u64, u64, i64, i64);

fn nanos(seconds: i64, nanos: i64) -> i64 {
    seconds.wrapping_mul(1_000_000_000).wrapping_add(nanos)
}

impl From<FileStat> for Stamp {
    #[allow(clippy::unnecessary_cast, reason = "the widths differ between systems")]
    fn from(file: FileStat) -> Self {
        let modified = nanos(file.st_mtime as i64, file.st_mtime_nsec as i64);
        let changed = nanos(file.st_ctime as i64, file.st_ctime_nsec as i64);
        Self(file.st_ino as u64, file.st_size as u64, modified, changed)
    }
}

impl Stamp {
    pub fn of(file: &Metadata) -> Self {
        let changed = nanos(file.ctime(), file.ctime_nsec());
        Self(file.ino(), file.len(), nanos(file.mtime(), file.mtime_nsec()), changed)
    }

    pub fn at(path: &Path) -> Option<Self> {
        fs::metadata(path).ok().as_ref().map(Self::of)
    }

    /// Like [`Self::at`], but `None` means that the file is missing. Other failures are errors.
    pub fn try_at(path: &Path) -> Result<Option<Self>> {
        Ok(optional(fs::metadata(path)).at("read", path)?.as_ref().map(Self::of))
    }

    pub fn is_newer_than(self, other: Self) -> bool {
        self.2 > other.2
    }

    /// Returns a stamp that is safe to cache. If the file was written so recently that a second
    /// write could get the same mtime, that is a stamp which matches no file.
    pub fn cacheable(self) -> Self {
        let tick = if self.2 % 1_000_000_000 == 0 { 2_000_000_000 } else { 20_000_000 };
        let age = jiff::Timestamp::now().as_nanosecond() - i128::from(self.2);
        if (0..tick).contains(&age) { Self::default() } else { self }
    }
}

#[cfg(test)]
mod tests {
    use nix::libc::{EIO, ENOSPC, ENOTSUP, ENOTTY};

    use super::*;

    #[test]
    fn only_a_refused_full_sync_falls_back_to_a_plain_one() {
        for (code, falls_back) in [(ENOTSUP, true), (ENOTTY, true), (EIO, false), (ENOSPC, false)] {
            let result = or_plain_sync(Err(io::Error::from_raw_os_error(code)), || Ok(()));
            assert_eq!(result.is_ok(), falls_back, "{code}");
        }
    }
}
