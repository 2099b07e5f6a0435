//! Where entries come from, and reading it.

use std::collections::HashSet;
use std::fmt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::{Error, Result};
use crate::files::{self, At};
use crate::kubeconfig::{self, Config, Found, Map, Value};
use crate::text;

/// An origin, and what import does to the contexts from it.
#[derive(Clone, Default, PartialEq)]
pub struct Source {
    pub origin: Origin,
    pub embed: bool,
    pub proxy_url: String,
}

#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Origin {
    /// One file, or several that are merged as a `KUBECONFIG` list is.
    Files(Vec<PathBuf>),
    Command {
        command: String,
        folder: PathBuf,
    },
    /// Nothing that could be read again.
    Other(String),
}

impl Default for Origin {
    fn default() -> Self {
        Self::Other(String::new())
    }
}

impl From<Origin> for Source {
    fn from(origin: Origin) -> Self {
        Self { origin, ..Self::default() }
    }
}

impl Source {
    pub(super) fn from_value(value: &Value) -> Self {
        let text = |key| value.get(key).text().to_owned();
        let origin = match (value.get("files").list(), text("command")) {
            ([], command) if command.is_empty() => Origin::Other(text("other")),
            ([], command) => Origin::Command { command, folder: text("folder").into() },
            (files, _) => Origin::Files(files.iter().map(|file| file.text().into()).collect()),
        };
        Self {
            origin,
            embed: value.get("embed").bool() == Some(true),
            proxy_url: text("proxy-url"),
        }
    }

    pub(super) fn to_map(&self) -> Map {
        let text = |path: &PathBuf| path.to_string_lossy().into_owned();
        let mut map = Map::default();
        match &self.origin {
            Origin::Files(files) => map.set("files", files.iter().map(text).collect::<Value>()),
            Origin::Command { command, folder } => {
                map = map.with("command", &**command).with("folder", text(folder));
            }
            Origin::Other(other) => map.set_or_remove("other", &**other),
        }
        map.set_or_remove("embed", self.embed);
        map.set_or_remove("proxy-url", &*self.proxy_url);
        map
    }
}

impl Origin {
    pub fn file(path: &Path) -> Self {
        Self::Files(vec![path.into()])
    }

    pub fn files(&self) -> &[PathBuf] {
        if let Self::Files(files) = self { files } else { &[] }
    }

    pub fn has_vanished(&self) -> bool {
        matches!(self, Self::Files(files) if !files.iter().any(|file| file.exists()))
    }

    pub fn can_be_read(&self) -> bool {
        !matches!(self, Self::Other(_)) && !self.has_vanished()
    }

    /// Reads the files or runs the command.
    pub fn read(&self) -> Result<Found> {
        match self {
            Self::Files(files) if files.len() == 1 => {
                let bytes = kubeconfig::read_file(&files[0]).map_err(self.blame())?;
                self.parse(&bytes, folder_of(&files[0]))
            }
            Self::Files(files) => Ok(Found { configs: vec![merged(files)?], ..Found::default() }),
            Self::Command { command, folder } => self.parse(&self.run(command, folder)?, folder),
            Self::Other(_) => Ok(Found::default()),
        }
    }

    pub fn parse(&self, bytes: &[u8], folder: &Path) -> Result<Found> {
        kubeconfig::read_leniently(bytes, folder).map_err(self.blame())
    }

    pub fn blame(&self) -> impl Fn(kubeconfig::Error) -> Error {
        move |cause| match cause {
            kubeconfig::Error::File(error) => error.into(),
            cause => Error::Source { origin: self.to_string(), cause },
        }
    }

    fn run(&self, command: &str, folder: &Path) -> Result<Vec<u8>> {
        let shell = Path::new("/bin/sh");
        let folder = if folder.is_dir() { folder } else { Path::new("/") };
        let mut child = Command::new(shell);
        child.args(["-c", command]).current_dir(folder).stdout(Stdio::piped());
        let mut child = child.spawn().at("run", shell)?;
        let output = child.stdout.take().map(|pipe| kubeconfig::read_stream(pipe, "its output"));
        let status = child.wait().at("run", shell)?;
        let output = output.transpose().map_err(self.blame())?.unwrap_or_default();
        let failed = || Error::Command { command: text::without_secrets(command), status };
        status.success().then_some(output).ok_or_else(failed)
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Files(files) => {
                let files: Vec<_> = files.iter().map(|file| file.to_string_lossy()).collect();
                f.write_str(&files.join(":"))
            }
            Self::Command { command, .. } => {
                write!(f, "command: {}", text::without_secrets(command))
            }
            Self::Other(other) => f.write_str(other),
        }
    }
}

pub fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(file)
}

/// What kubectl makes of a `KUBECONFIG` list.
pub fn merged(files: &[PathBuf]) -> Result<Config> {
    let mut merged = Config::default();
    for file in files.iter().filter(|file| file.exists()) {
        let config = kubeconfig::read_file(file)
            .and_then(|bytes| kubeconfig::read_as_kubectl(&bytes, folder_of(file)));
        merged.underlay(config.map_err(Origin::file(file).blame())?);
    }
    Ok(merged)
}

/// The files in and below a folder that may be kubeconfigs, by name. `root` is never entered.
pub fn scan(folder: &Path, root: &Path) -> Vec<PathBuf> {
    let identity = |metadata: std::fs::Metadata| (metadata.dev(), metadata.ino());
    let mut entered: HashSet<_> = root.metadata().map(identity).into_iter().collect();
    let (mut pending, mut found) = (vec![folder.to_owned()], Vec::new());
    while let Some(path) = pending.pop() {
        let Ok(metadata) = path.metadata() else { continue };
        if metadata.is_file() {
            found.push(path);
        } else if metadata.is_dir() && entered.insert(identity(metadata)) {
            let mut children: Vec<_> = files::children(&path).filter(|c| !is_clutter(c)).collect();
            children.sort_by(|a, b| b.cmp(a));
            pending.append(&mut children);
        }
    }
    found
}

/// Caches, and backups whose stale credentials must not replace the current ones.
fn is_clutter(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let is_backup = ["~", ".bak", ".backup", ".old", ".orig", ".swp", ".lock"];
    let is_cache = ["cache", "http-cache"].contains(&&*name) && path.is_dir();
    let is_hidden = name.starts_with('.') && name != ".kube" && name != ".kubeconfig";
    is_hidden || is_cache || is_backup.iter().any(|end| name.ends_with(end))
}
