//! Running an entry's `--before` command, such as one that opens a tunnel or logs in.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::process::{Command, Stdio};

use anyhow::{Context, Result};

use super::plan::GuardedEntry;
use crate::active::{self, ShellFolder};
use crate::failure::fail;
use crate::shell::session::{self, Session};
use crate::shell::variables::{self, MovedBy};
use crate::system::{child, environment};
use crate::{text, ui};

/// The IDs of the entries whose commands are running, so that one may use `kbs exec` on its entry.
const RUNNING: &str = "KBS_BEFORE";

impl GuardedEntry {
    /// Runs the command, if the entry has one, and takes up any credential that it has renewed.
    pub(super) fn run_before_command(&mut self, folder: &ShellFolder) -> Result<()> {
        let running = environment::text(RUNNING).unwrap_or_default();
        if self.entry.before.is_empty() || running.contains(&self.entry.id) {
            return Ok(());
        }
        let name = self.entry.name();
        // On this copy, the command cannot act on the cluster that the shell is leaving.
        let no_cluster = folder.no_cluster_copy()?;
        let mut session = Session::inherited();
        let changes = session.replaced.exchange(&self.entry.variables, MovedBy::Kbs);
        let mut command = Command::new("/bin/sh");
        command.arg("-c").arg(&self.entry.before);
        variables::apply(&changes, &mut command);
        command.env(session::VARIABLE, session.to_json());
        command.env("KUBECONFIG", &*no_cluster.path);
        command.env(RUNNING, format!("{running} {}", self.entry.id));
        // kbs's own input and output may belong to the command of `exec`, or to `eval`.
        if !io::stdin().is_terminal() {
            command.stdin(File::open("/dev/tty").map_or(Stdio::null(), Stdio::from));
        }
        command.stdout(io::stderr());

        ui::detail(format_args!("running {}", self.entry.before));
        let status = child::run_in_foreground(&mut command, None)
            .with_context(|| format!("cannot run the --before command of '{name}'"))?;
        ui::or_warn(active::write_back(folder.store, [no_cluster]));
        if !status.success() {
            let cause = format!(
                "the --before command of '{name}' failed with status {}",
                child::code(status)
            );
            let hint = format!(
                "`kbs env {0}` shows it, and `kbs env {0} --before ''` removes it",
                text::shell_word(name)
            );
            return Err(fail(cause, hint));
        }

        let now = folder.store.follow(&self.entry.reference())?;
        if let Some(now) = now.filter(|now| now.context != self.entry.context) {
            let namespace = self.context.namespace().to_owned();
            self.context = now.context.clone();
            self.context.set_namespace(&namespace);
            self.entry = now;
        }
        Ok(())
    }
}
