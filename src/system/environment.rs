//! Environment variables, and the paths that depend on them. An empty variable counts as unset.

use std::env;
use std::ffi::{OsStr, OsString};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::files;

pub fn raw(name: &str) -> Option<OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

pub fn text(name: &str) -> Option<String> {
    raw(name).map(|value| value.to_string_lossy().into_owned())
}

pub fn file(name: &str) -> Option<PathBuf> {
    raw(name).map(PathBuf::from)
}

pub fn path() -> OsString {
    raw("PATH").unwrap_or_default()
}

pub fn home() -> Result<PathBuf> {
    let home = file("HOME").filter(|home| home.is_absolute());
    home.context("cannot tell your home folder; set HOME")
}

pub fn config_home() -> Result<PathBuf> {
    let xdg = file("XDG_CONFIG_HOME").filter(|folder| folder.is_absolute());
    xdg.map_or_else(|| Ok(home()?.join(".config")), Ok)
}

pub fn working_folder() -> Result<PathBuf> {
    env::current_dir().context("the working folder is gone; change to another")
}

/// Makes a path absolute as kubectl does, without following symlinks. If a symlink before a `..`
/// would make the result name a different file, this returns the real path instead.
pub fn absolute(path: &Path) -> Result<PathBuf> {
    let base = if path.is_absolute() { PathBuf::new() } else { working_folder()? };
    let joined = files::join_as_text(&base, path);
    let has_dots = path.iter().any(|part| part == "..");
    let real = has_dots.then(|| path.canonicalize().ok()).flatten();
    Ok(real.filter(|real| joined.canonicalize().ok().as_ref() != Some(real)).unwrap_or(joined))
}

/// Expands a leading `~`, which shells leave alone inside quotes.
pub fn expand(path: &Path) -> Result<PathBuf> {
    match path.strip_prefix("~") {
        Ok(rest) => absolute(&home()?.join(rest)),
        Err(_) => absolute(path),
    }
}

/// Formats a path for a message, with `~` for the home folder.
pub fn tilde(path: impl AsRef<Path>) -> String {
    let path = path.as_ref();
    let home = home().ok().filter(|home| home.parent().is_some());
    let rest = home.and_then(|home| path.strip_prefix(home).ok());
    rest.map_or_else(|| path.display().to_string(), |rest| format!("~/{}", rest.display()))
}

pub fn split(list: impl Into<OsString>) -> Vec<PathBuf> {
    env::split_paths(&list.into()).filter(|path| !path.as_os_str().is_empty()).collect()
}

/// The files that kubectl would load.
pub fn kubeconfigs() -> Result<Vec<PathBuf>> {
    match raw("KUBECONFIG") {
        Some(list) => split(list).iter().map(|path| absolute(path)).collect(),
        None => Ok(vec![usual_kubeconfig()?]),
    }
}

/// The kubeconfig that programs load when `KUBECONFIG` is unset.
pub fn usual_kubeconfig() -> Result<PathBuf> {
    Ok(home()?.join(".kube/config"))
}

/// The path that kbs was started by. Symlinks are kept, since a package manager's symlink stays
/// valid after an upgrade and its target does not.
pub fn own_binary() -> Result<PathBuf> {
    let real = env::current_exe().context("cannot tell where the kbs binary is")?;
    let started = PathBuf::from(env::args_os().next().unwrap_or_default());
    let started =
        if started.iter().count() > 1 { Some(started) } else { find_program(started, &path()) };
    let started = started.and_then(|path| absolute(&path).ok());
    Ok(started.filter(|path| files::is_same(path, &real)).unwrap_or(real))
}

/// Where a shell would find the command.
pub fn find_program(command: impl AsRef<Path>, path: &OsStr) -> Option<PathBuf> {
    let can_run = |file: &PathBuf| {
        file.metadata().is_ok_and(|m| m.is_file() && m.permissions().mode() & 0o111 != 0)
    };
    env::split_paths(path).map(|folder| folder.join(&command)).find(can_run)
}
