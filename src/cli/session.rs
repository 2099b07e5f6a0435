//! The exchange with the shell: what its wrapper says, what it remembers, and telling it to switch.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs::File;
use std::io::Write;
use std::os::fd::FromRawFd;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::ValueEnum;
use nix::fcntl::{FcntlArg, FdFlag, fcntl};
use serde::{Deserialize, Serialize};

use super::invocation::Invocation;
use super::rc_file::RcFile;
use super::shell::{ShellKind, escape};
use super::{environment, position, ui};
use crate::active::{self, Shell, WorkingCopy};
use crate::store::{Reference, Store};

pub const VARIABLE: &str = "KBS_SESSION";

/// What a wrapper passes as the first argument: `--wrapper=<shell>:<pid>:<flags>`.
///
/// Shells that are open keep their wrapper through an upgrade, so this form must stay readable.
pub struct Wrapper {
    shell: ShellKind,
    pub pid: i32,
    flags: String,
    /// Descriptor 3, if it is open.
    channel: Option<File>,
}

impl Wrapper {
    pub fn take_from(words: &mut Vec<OsString>) -> Option<Self> {
        let mut parts = words.get(1)?.to_str()?.strip_prefix("--wrapper=")?.split(':');
        let (shell, pid) =
            (ShellKind::from_str(parts.next()?, false).ok()?, parts.next()?.parse().ok()?);
        let flags = parts.next()?.into();
        words.remove(1);
        Some(Self { shell, pid, flags, channel: take_channel() })
    }

    pub fn has_hook(&self) -> bool {
        self.flags.contains('h')
    }

    /// Whether this is the first switch since the wrapper was loaded, and was not typed.
    pub fn is_in_rc_file(&self) -> bool {
        self.flags.contains('l') && (self.flags.contains('f') || ui::is_silent())
    }

    /// Whether the call is in a subshell or a command substitution.
    fn is_nested(&self) -> bool {
        self.flags.contains('s')
    }
}

#[allow(unsafe_code)]
fn take_channel() -> Option<File> {
    // SAFETY: the process has opened nothing yet, so nothing else owns descriptor 3. If it is not
    // open, the call below fails and the `File` is neither used nor dropped.
    let file = std::mem::ManuallyDrop::new(unsafe { File::from_raw_fd(3) });
    fcntl(&*file, FcntlArg::F_SETFD(FdFlag::FD_CLOEXEC)).ok()?;
    Some(std::mem::ManuallyDrop::into_inner(file))
}

/// What one shell remembers. It lives in a variable, so a subshell's switches leave it as it was.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Session {
    pid: i32,
    /// `KUBECONFIG` from before the first switch.
    pub original: String,
    /// The working copy that kbs last put the shell on.
    pub copy: Option<PathBuf>,
    /// That copy, if an rc file's own `export KUBECONFIG=...` has since taken the shell off it.
    #[serde(skip)]
    pub displaced: Option<WorkingCopy>,
    pub has_switched: bool,
    /// Started by `kbs exec`, which chose its entry.
    pub is_pinned: bool,
    pub previous: Option<Reference>,
    pub previous_namespace: Option<String>,
    /// Where it has working copies.
    pub roots: BTreeSet<PathBuf>,
}

impl Session {
    pub fn of(pid: i32) -> Self {
        let stored = environment::text(VARIABLE).and_then(|json| serde_json::from_str(&json).ok());
        let mut session: Self = stored.unwrap_or_default();
        if session.pid != pid {
            let Self { original, copy, is_pinned, .. } = session;
            session = Self { pid, original, copy, is_pinned, ..Self::default() };
        }
        if position::working_copy().is_none_or(|copy| copy.is_stable()) {
            let now = environment::text("KUBECONFIG").unwrap_or_default();
            let is_from_rc_file =
                now == session.original || session.is_pinned && !session.has_switched;
            session.displaced =
                session.copy.as_deref().filter(|_| is_from_rc_file).and_then(WorkingCopy::at);
            session.original = now;
        }
        session
    }

    /// For the programs that `kbs exec` starts.
    pub fn pinned_to(copy: &WorkingCopy) -> Self {
        Self { copy: Some(copy.path.clone()), is_pinned: true, ..Self::of(0) }
    }

    pub fn to_json(&self) -> String {
        serde_json::json!(self).to_string()
    }
}

/// What the caller expects on stdout.
#[derive(Clone, Copy, PartialEq)]
pub enum Echo {
    Nothing,
    /// The path, for fish's `set -x KUBECONFIG (kbs set ...)`.
    Path,
    /// A command, for `eval $(kbs use ...)`.
    Export,
}

/// The calling shell, about to be switched.
pub struct Switch<'a> {
    invocation: &'a Invocation,
    store: &'a Store,
    pub shell: Shell<'a>,
    pub session: Session,
    echo: Echo,
}

impl<'a> Switch<'a> {
    pub fn new(invocation: &'a Invocation, store: &'a Store, echo: Echo) -> Result<Self> {
        if invocation.is_plugin
            && invocation.wrapper.is_none()
            && (echo != Echo::Export || ui::is_read())
        {
            let hint = "run `kbs` without kubectl before it; `kbs init` sets the wrapper up";
            return Err(ui::fail("nothing switched: this command needs the shell wrapper", hint));
        }
        let pid =
            invocation.wrapper.as_ref().map_or_else(active::calling_shell, |wrapper| wrapper.pid);
        let (shell, session) = (Shell::new(store, pid), Session::of(pid));
        Ok(Self { invocation, store, shell, session, echo })
    }

    /// Notes the entry that the shell is leaving, for `set -`.
    pub fn leave(&mut self, entry: Option<Reference>) {
        self.session.has_switched = true;
        self.session.previous_namespace = None;
        self.session.previous = entry.or(self.session.previous.take());
    }

    pub fn go_to(&mut self, copy: &WorkingCopy) -> Result<()> {
        self.session.roots.insert(self.store.root().into());
        self.session.copy = Some(copy.path.clone());
        self.export(&copy.path)
    }

    /// Leaves the shell with no cluster, and not with `~/.kube/config`.
    pub fn go_nowhere(&mut self) -> Result<()> {
        self.go_to(&self.shell.nowhere()?)
    }

    /// Leaves the shell where kbs put it. Only a caller that assigns the output needs to be told.
    pub fn stay(&mut self) -> Result<()> {
        if let Some(copy) = self.session.displaced.take() {
            let own = self.shell.adopt(&copy)?.map_or_else(|| self.shell.nowhere(), Ok)?;
            return self.go_to(&own);
        }
        match environment::text("KUBECONFIG") {
            Some(path) if self.is_assigned() => ui::data(path + "\n"),
            _ => Ok(()),
        }
    }

    fn is_assigned(&self) -> bool {
        let is_fish = |wrapper: &Wrapper| wrapper.shell == ShellKind::Fish && wrapper.is_nested();
        self.echo == Echo::Path && self.invocation.wrapper.as_ref().is_some_and(is_fish)
    }

    /// Hands the shell back to a kubeconfig that is not kbs's. An empty path unsets the variable.
    pub fn let_go(&mut self, path: &str) -> Result<()> {
        (self.session.copy, self.session.is_pinned) = (None, false);
        self.export(Path::new(path))
    }

    fn export(&self, path: &Path) -> Result<()> {
        let (path, session) = (path.to_string_lossy(), self.session.to_json());
        ui::detail(format_args!("KUBECONFIG={path}"));
        let (change, export) =
            (format!("KUBECONFIGCHANGE:{path}\n"), format!("export KUBECONFIG={}", escape(&path)));
        let Some(wrapper) = &self.invocation.wrapper else {
            ui::data(if self.echo == Echo::Export { export + "\n" } else { change })?;
            return if ui::is_read() { Err(no_wrapper()) } else { Ok(()) };
        };
        let mut channel =
            wrapper.channel.as_ref().context("the wrapper does not listen; load it again")?;
        channel
            .write_all(format!("{session}\n{change}").as_bytes())
            .context("cannot reach the wrapper")?;
        match self.echo {
            Echo::Path if self.is_assigned() => ui::data(format!("{path}\n")),
            Echo::Export if wrapper.is_nested() && !ui::is_read() => {
                ui::data(format!("{export} {VARIABLE}={}\n", escape(&session)))
            }
            _ => Ok(()),
        }
    }
}

/// Failing keeps `kbs set dev && kubectl ...` from going on with the wrong cluster.
fn no_wrapper() -> anyhow::Error {
    let shell = ShellKind::of_user().unwrap_or(ShellKind::Bash);
    let line = shell.loader("kbs", "shellwrapper");
    let hint = match RcFile::of(shell).is_ok_and(|file| file.loads_kbs()) {
        true => format!(
            "your rc file loads it, so open a new terminal; here or in a script, run: {line}"
        ),
        false => format!("run `kbs init`, or add this line to your rc file: {line}"),
    };
    ui::fail("nothing switched: this shell has not loaded the kbs wrapper", hint)
}

/// `eval $(kbs use NAME)` drops kbs's exit status, so it is given a command that fails.
pub fn fail_eval(invocation: &Invocation) {
    if invocation.wrapper.as_ref().is_none_or(Wrapper::is_nested) && !ui::is_read() {
        let _ = ui::data("false\n");
    }
}
