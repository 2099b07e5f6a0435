//! Telling the calling shell to change its `KUBECONFIG`, and the variables that go with it.

use std::fmt::Display;
use std::path::PathBuf;

use anyhow::Result;

use super::dialect::ShellKind;
use super::position::{self, SavedPosition};
use super::rc_file::RcFile;
use super::reply::WrapperReply;
use super::session::Session;
use super::tmux;
use super::variables::{Changes, MovedBy};
use super::wrapper::{Caller, Wrapper};
use crate::active::{self, ShellFolder, WorkingCopy};
use crate::failure::fail;
use crate::store::Store;
use crate::store::variables::Variables;
use crate::ui;

/// A kubeconfig with no cluster, for when kbs cannot write one.
pub const NO_FILE: &str = "/dev/null";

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
pub struct CallingShell<'a> {
    pub caller: &'a Caller,
    pub store: &'a Store,
    pub folder: ShellFolder<'a>,
    pub session: Session,
    pub(super) moved_by: MovedBy,
    echo: Echo,
    variables: Changes,
    /// Whether the prompt hook had checked every copy in the folder before this switch.
    was_seen: bool,
}

impl<'a> CallingShell<'a> {
    pub fn new(caller: &'a Caller, store: &'a Store, echo: Echo) -> Result<Self> {
        if caller.is_plugin
            && caller.wrapper.is_none()
            && (echo != Echo::Export || ui::stdout_is_terminal())
        {
            let hint = "run `kbs` without kubectl before it; `kbs init` sets the wrapper up";
            return Err(fail("nothing switched: this command needs the shell wrapper", hint));
        }
        let pid = caller.wrapper.as_ref().map_or_else(active::calling_shell, |wrapper| wrapper.pid);
        let folder = ShellFolder::new(store, pid);
        Ok(Self {
            caller,
            store,
            was_seen: caller.has(Wrapper::watches_folder) && folder.is_seen(),
            folder,
            session: Session::of(pid),
            moved_by: MovedBy::Kbs,
            echo,
            variables: Changes::new(),
        })
    }

    /// Records where the shell is before the user switches it, because another program may have
    /// moved it.
    pub fn note_position(&mut self) {
        self.session.note_original();
        self.session.record_move(&position::kubeconfig(), position::current());
        self.session.has_switched = true;
    }

    /// Puts the shell on a new copy of an entry that has these variables.
    pub fn enter(
        &mut self,
        copy: &WorkingCopy,
        position: SavedPosition,
        variables: &Variables,
    ) -> Result<()> {
        self.set_variables(variables);
        self.export_copy(copy, Some(position))
    }

    /// Puts the shell on an existing copy. If the entry stays the same, so do the shell's
    /// variables.
    pub fn go_to(&mut self, copy: &WorkingCopy) -> Result<()> {
        let position = SavedPosition::in_copy(copy);
        if !self.session.is_at(position.as_ref()) {
            self.set_variables_of(position.as_ref())?;
        }
        self.export_copy(copy, position)
    }

    /// As [`Self::go_to`], with the entry's variables as they are now.
    pub fn go_to_with_new_variables(&mut self, copy: &WorkingCopy) -> Result<()> {
        let position = SavedPosition::in_copy(copy);
        self.set_variables_of(position.as_ref())?;
        self.export_copy(copy, position)
    }

    /// Leaves the shell with no cluster, and not with `~/.kube/config`.
    pub fn go_to_no_cluster(&mut self) -> Result<()> {
        self.set_variables(&Variables::new());
        match ui::or_warn(self.folder.no_cluster_copy()) {
            Some(copy) => self.export_copy(&copy, None),
            None => self.export(NO_FILE, None),
        }
    }

    /// Puts the shell on a kubeconfig that is not a shell's working copy. An empty path unsets
    /// `KUBECONFIG`.
    pub fn go_to_file(&mut self, kubeconfig: &str) -> Result<()> {
        self.session.is_in_exec = false;
        self.set_variables(&Variables::new());
        for copy in
            WorkingCopy::of_shells_in(kubeconfig).iter().filter(|copy| self.folder.owns(copy))
        {
            copy.clear_left()?;
        }
        let stable = WorkingCopy::at(kubeconfig.as_ref());
        if stable.is_some() && self.caller.has(Wrapper::watches_folder) {
            ui::or_warn(self.folder.claim());
            self.session.roots.insert(self.store.root().to_path_buf());
        }
        self.export(kubeconfig, stable.as_ref().and_then(SavedPosition::in_copy))
    }

    /// Leaves the shell as it is. Only a caller that assigns the output needs to be told.
    pub fn stay(&self) -> Result<()> {
        self.echo_path(&position::kubeconfig())
    }

    /// Whether the switch ends with the subshell that it runs in.
    pub fn is_in_subshell(&self) -> bool {
        self.caller.has(Wrapper::is_in_subshell) && !self.is_evaluated()
    }

    /// Prints `done`, or says that the switch moved only a subshell.
    pub fn report(&self, done: impl Display) {
        if self.is_in_subshell() {
            ui::status("This ran in a subshell and holds only there; your shell has not moved.");
        } else {
            ui::status(done);
        }
    }

    /// Shows a notice about the switch. A shell that is still reading its rc file gets the notice
    /// at its first prompt, because earlier output breaks some prompt themes.
    pub fn notify(&self, notice: &str) {
        let copy = WorkingCopy::at(self.session.last_kubeconfig().as_ref());
        let waits = copy.filter(|_| self.caller.has(Wrapper::awaits_first_prompt));
        if waits.is_none_or(|copy| copy.notify(notice).is_err()) {
            ui::notice(notice);
        }
    }

    fn set_variables_of(&mut self, position: Option<&SavedPosition>) -> Result<()> {
        let entry = match position {
            Some(position) => self.store.follow(&position.entry)?,
            None => None,
        };
        self.set_variables(&entry.map(|entry| entry.variables).unwrap_or_default());
        Ok(())
    }

    fn set_variables(&mut self, wanted: &Variables) {
        if self.caller.has(Wrapper::takes_variables) || self.is_evaluated() {
            self.variables.extend(self.session.replaced.exchange(wanted, self.moved_by));
        } else if let Some(wrapper) = &self.caller.wrapper
            && !wanted.is_empty()
        {
            let line = wrapper.shell.loader("kbs", "shellwrapper");
            ui::notice(format_args!(
                "this shell's wrapper is too old to set the entry's variables; \
                 reload it with `{line}` and switch again"
            ));
        } else if !wanted.is_empty() {
            ui::warn("without the wrapper, the entry's variables are not set");
        }
    }

    fn export_copy(&mut self, copy: &WorkingCopy, position: Option<SavedPosition>) -> Result<()> {
        self.session.roots.insert(self.store.root().to_path_buf());
        if copy.header.is_proxied {
            // A subshell's copy is in use for as long as the subshell is.
            if self.is_in_subshell() { copy.mark_left()? } else { copy.clear_left()? }
        }
        self.export(&copy.path.to_string_lossy(), position)
    }

    /// Marks the shell's previous copy as left, so that its proxy ends once no job uses it.
    fn release_proxy(&self, next: &str) {
        for copy in WorkingCopy::of_shells_in(&position::kubeconfig()) {
            let stays = next.split(':').any(|file| copy.path.as_os_str() == file);
            if copy.header.is_proxied && self.folder.owns(&copy) && !stays {
                ui::or_warn(copy.mark_left());
            }
        }
    }

    fn export(&mut self, kubeconfig: &str, position: Option<SavedPosition>) -> Result<()> {
        ui::detail(format_args!("KUBECONFIG={kubeconfig}"));
        self.session.record_move(kubeconfig, position);
        let reply = WrapperReply {
            kubeconfig: kubeconfig.into(),
            session: self.session.to_json(),
            variables: std::mem::take(&mut self.variables),
            folder: self.folder.watched().map(Into::into),
            listed: watched_in_list(kubeconfig),
        };
        let Some(wrapper) = &self.caller.wrapper else { return self.print(&reply) };
        wrapper.tell(&reply)?;
        if !wrapper.is_nested() {
            self.release_proxy(kubeconfig);
            if let Some(pane) = tmux::own_pane().filter(|_| wrapper.is_interactive()) {
                ui::or_warn(self.folder.note_pane(pane, kubeconfig));
            }
        }
        if self.was_seen {
            self.folder.mark_seen();
        }
        if self.is_evaluated() {
            return ui::data(reply.to_command() + "\n");
        }
        self.echo_path(kubeconfig)
    }

    /// Prints the reply, for a caller without the wrapper.
    fn print(&self, reply: &WrapperReply) -> Result<()> {
        ui::data(match self.echo {
            Echo::Export if reply.variables.is_empty() => reply.to_short_command() + "\n",
            Echo::Export => reply.to_command() + "\n",
            Echo::Nothing | Echo::Path => reply.to_marker(),
        })?;
        if ui::stdout_is_terminal() { Err(no_wrapper()) } else { Ok(()) }
    }

    fn is_evaluated(&self) -> bool {
        self.echo == Echo::Export && may_evaluate(self.caller)
    }

    fn echo_path(&self, kubeconfig: &str) -> Result<()> {
        let is_fish = |wrapper: &Wrapper| wrapper.shell == ShellKind::Fish && wrapper.is_nested();
        let is_assigned = self.echo == Echo::Path && self.caller.has(is_fish);
        if is_assigned && !kubeconfig.is_empty() {
            ui::data(format!("{kubeconfig}\n"))?;
        }
        Ok(())
    }
}

/// The copy of a `KUBECONFIG` list that the prompt hook is to watch: the one whose time ends first.
/// If the list has more copies, the hook runs kbs at every prompt.
fn watched_in_list(kubeconfig: &str) -> Option<PathBuf> {
    if !kubeconfig.contains(':') {
        return None;
    }
    let copies = WorkingCopy::of_shells_in(kubeconfig);
    let watched =
        copies.iter().min_by_key(|copy| (copy.header.deadline.is_none(), copy.header.deadline))?;
    if copies.len() > 1 {
        ui::or_warn(watched.request_hook());
    }
    Some(watched.path.to_path_buf())
}

/// The error for a switch without the wrapper. It keeps `kbs set dev && kubectl ...` from going on
/// with the wrong cluster.
fn no_wrapper() -> anyhow::Error {
    let shell = ShellKind::of_user().unwrap_or(ShellKind::Bash);
    let line = shell.loader("kbs", "shellwrapper");
    let hint = if RcFile::of(shell).is_ok_and(|file| file.loads_kbs()) {
        format!("your rc file loads it, so open a new terminal; here or in a script, run: {line}")
    } else {
        format!("run `kbs init`, or add this line to your rc file: {line}")
    };
    fail("nothing switched: this shell has not loaded the kbs wrapper", hint)
}

fn may_evaluate(caller: &Caller) -> bool {
    caller.wrapper.as_ref().is_none_or(Wrapper::is_nested) && !ui::stdout_is_terminal()
}

/// `eval $(kbs use NAME)` drops kbs's exit status, so it is given a command that fails.
pub fn fail_eval(caller: &Caller) {
    if may_evaluate(caller) {
        let _ = ui::data("false\n");
    }
}
