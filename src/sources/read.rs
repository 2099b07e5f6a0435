//! Reading a source: its files, or what its command prints.

use jiff::Timestamp;
use std::collections::HashSet;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::kubeconfig::{self, Config, Context, Found};
use crate::store::{Error, Origin, Result, Store};
use crate::system::files::{self, At, Stamp, folder_of};
use crate::text;

/// A source as it is now.
pub struct Update {
    pub origin: Origin,
    pub found: Found,
    /// The watched file as it was before it was read.
    pub(super) stamp: Option<Stamp>,
}

impl Update {
    pub fn new(origin: Origin, found: Found) -> Self {
        Self { origin, found, stamp: None }
    }

    /// The latest ctime of the source's files, which a copy or a move updates even if it keeps the
    /// mtime. For a command, it is the present time.
    pub(super) fn written(&self) -> Timestamp {
        let changed = |file: &PathBuf| {
            let metadata = file.metadata().ok()?;
            Timestamp::new(metadata.ctime(), metadata.ctime_nsec().try_into().ok()?).ok()
        };
        self.origin.files().iter().filter_map(changed).max().unwrap_or_else(Timestamp::now)
    }

    /// To be called once the store has what the update holds.
    pub(super) fn note_seen(&self, store: &Store) -> Result<()> {
        store.note_seen(&self.origin, &self.found.configs, self.stamp)
    }
}

/// Reads the files or runs the command.
pub fn origin(origin: &Origin) -> Result<Found> {
    match origin {
        Origin::Files(files) if files.len() == 1 => {
            let bytes =
                kubeconfig::read_file(&files[0]).map_err(|cause| with_origin(origin, cause))?;
            parse(origin, &bytes, folder_of(&files[0]))
        }
        Origin::Files(files) => Ok(Found { configs: list(files)?, ..Found::default() }),
        Origin::Command { command, folder } => {
            let output = run(origin, command, folder)?;
            parse(origin, &output, folder)
        }
        _ => Ok(Found::default()),
    }
}

pub fn parse(origin: &Origin, bytes: &[u8], folder: &Path) -> Result<Found> {
    kubeconfig::read_leniently(bytes, folder).map_err(|cause| with_origin(origin, cause))
}

/// Names the origin in an error that does not name a file already.
pub fn with_origin(origin: &Origin, cause: kubeconfig::Error) -> Error {
    match cause {
        kubeconfig::Error::File(error) => error.into(),
        cause => Error::Source { origin: origin.to_string(), cause },
    }
}

fn run(origin: &Origin, command: &str, folder: &Path) -> Result<Vec<u8>> {
    let shell = Path::new("/bin/sh");
    let folder = if folder.is_dir() { folder } else { Path::new("/") };
    let mut child = Command::new(shell);
    child.args(["-c", command]).current_dir(folder).stdout(Stdio::piped());
    let mut child = child.spawn().at("run", shell)?;
    let output = child.stdout.take().map(|pipe| kubeconfig::read_stream(pipe, "its output"));
    let status = child.wait().at("run", shell)?;
    let output = output.transpose().map_err(|cause| with_origin(origin, cause))?;
    if !status.success() {
        return Err(Error::Command { command: text::without_secrets(command), status });
    }
    Ok(output.unwrap_or_default())
}

/// What kubectl makes of a `KUBECONFIG` list.
pub fn merged(files: &[PathBuf]) -> Result<Config> {
    Ok(list(files)?.swap_remove(0))
}

/// First the list as kubectl merges it. Then, for each file, its contexts that kubectl would hide
/// because an earlier file has their name for another cluster or user.
fn list(files: &[PathBuf]) -> Result<Vec<Config>> {
    let mut configs = vec![Config::default()];
    for file in files.iter().filter(|file| file.exists()) {
        let config = kubeconfig::read_file(file)
            .and_then(|bytes| kubeconfig::read_as_kubectl(&bytes, folder_of(file)))
            .map_err(|cause| with_origin(&Origin::file(file), cause))?;
        let is_hidden = |context: &Context| {
            let is_same = |earlier: Context| {
                earlier.same_cluster(context) && earlier.user_name() == context.user_name()
            };
            configs[0].contexts.get(context.name()).is_some()
                && !configs
                    .iter()
                    .any(|earlier| earlier.context(context.name()).is_some_and(is_same))
        };
        let hidden: Vec<_> = config.usable().filter(is_hidden).collect();
        if !hidden.is_empty() {
            configs.push(kubeconfig::merge(hidden).0);
        }
        configs[0].add_missing(config);
    }
    Ok(configs)
}

/// The files in and below a folder that may be kubeconfigs, by name. `root` is never entered.
pub fn scan(folder: &Path, root: &Path) -> Vec<PathBuf> {
    let identity = |metadata: std::fs::Metadata| (metadata.dev(), metadata.ino());
    let mut entered: HashSet<_> = root.metadata().map(identity).into_iter().collect();
    let mut pending = vec![folder.to_owned()];
    let mut found = Vec::new();
    while let Some(path) = pending.pop() {
        let Ok(metadata) = path.metadata() else { continue };
        if metadata.is_file() {
            found.push(path);
        } else if metadata.is_dir() && entered.insert(identity(metadata)) {
            let mut children: Vec<_> =
                files::children(&path).filter(|c| !is_cache_or_backup(c)).collect();
            children.sort_by(|a, b| b.cmp(a));
            pending.append(&mut children);
        }
    }
    found
}

/// Caches, and backups whose stale credentials must not replace the current ones.
fn is_cache_or_backup(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let is_backup = ["~", ".bak", ".backup", ".old", ".orig", ".swp", ".lock", ".tmp"];
    let is_cache = ["cache", "http-cache"].contains(&&*name) && path.is_dir();
    let is_hidden = name.starts_with('.') && name != ".kube" && name != ".kubeconfig";
    is_hidden || is_cache || is_backup.iter().any(|end| name.ends_with(end))
}
