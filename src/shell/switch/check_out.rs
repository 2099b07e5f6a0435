//! The one way from stored entries to a working copy, for a switch and for `exec` alike.

use anyhow::Result;

use super::plan::{CheckOut, GuardedEntry};
use crate::active::{CopyKind, Draft, Header, ShellFolder, Tracked, WorkingCopy};
use crate::cluster::Settings;
use crate::guard::{Flags, Guards, RecordedGuards, server_digest};
use crate::proxy::{self, ProxyHandle, StartedProxy};
use crate::shell::access;
use crate::shell::position::SavedPosition;
use crate::sources::Watched;
use crate::store::Store;
use crate::{text, token_cache, ui};

/// Asks once for all the protected entries among these.
pub fn confirm(check_outs: &[CheckOut], question: &str) -> Result<()> {
    let mut names = Vec::new();
    for guarded in check_outs.iter().flat_map(CheckOut::entries) {
        let name = format!("'{}'", guarded.entry.name());
        if guarded.guards.must_confirm && !names.contains(&name) {
            names.push(name);
        }
    }
    let verb = match names.len() {
        0 => return Ok(()),
        1 => "is",
        _ => "are",
    };
    ui::confirm(&format!("{} {verb} protected", text::some_of(names)), question, "--yes")
}

impl CheckOut<'_> {
    pub fn entries(&self) -> impl Iterator<Item = &GuardedEntry> {
        [&self.main].into_iter().chain(&self.others)
    }

    /// Starts the proxies that the guards need, and writes the copy.
    pub fn make_copy(&mut self, folder: &ShellFolder) -> Result<WorkingCopy> {
        if self.runs_before_commands {
            for guarded in [&mut self.main].into_iter().chain(&mut self.others) {
                guarded.run_before_command(folder)?;
            }
        }
        if let Some(pick) = self.namespace_picker {
            let namespace = pick(&self.main.entry, &self.main.context)?;
            self.main.context.set_namespace(&namespace);
        }
        self.warn_of_unset_variables();
        let mut contexts = Vec::new();
        // Keep each `StartedProxy` until the copy is written, or else its process exits.
        let mut proxies = Vec::new();
        for guarded in [&mut self.main].into_iter().chain(&mut self.others) {
            let (tracked, proxy) = guarded.prepare(folder.store, &self.flags, &self.settings)?;
            contexts.push(tracked);
            proxies.extend(proxy);
        }
        let copy = folder.write_copy(Draft::new(self.header(), contexts))?;
        ui::or_warn(Watched::signal_changes(folder.store, &self.main.entry, &copy));
        Ok(copy)
    }

    pub fn is_guarded(&self) -> bool {
        self.entries().any(|guarded| guarded.guards.policy.is_some())
    }

    fn header(&self) -> Header {
        let entry = &self.main.entry;
        let file = entry.source.origin.files().first().filter(|_| entry.is_unstored);
        Header {
            made_for: Some(entry.reference()),
            deadline: self.main.guards.deadline,
            guards: self.entries().filter_map(GuardedEntry::record).collect(),
            file: file.and_then(|file| file.to_str()).map(Into::into),
            ..Header::new(CopyKind::Shell)
        }
    }

    /// A copy in the folder that already has this entry behind a running proxy with these guards.
    pub(super) fn proxied_copy_in(&self, folder: &ShellFolder) -> Option<WorkingCopy> {
        let wanted = self.header();
        let is_alike = |known: &Tracked| {
            let is_usable = |proxy: ProxyHandle| {
                proxy.is_running(folder.store.root()) && proxy.leads_to(&self.main.context)
            };
            known.context.namespace() == self.main.context.namespace()
                && ProxyHandle::in_force(&known.context).is_some_and(is_usable)
        };
        folder.copies().into_iter().find(|copy| {
            copy.header.is_proxied
                && copy.header.guards == wanted.guards
                && copy.header.deadline == wanted.deadline
                && !copy.is_changed()
                && matches!(copy.tracked().as_deref(), Ok([only]) if is_alike(only))
        })
    }

    /// Where a shell on the copy is.
    pub fn position(&self) -> SavedPosition {
        SavedPosition {
            entry: self.main.entry.reference(),
            namespace: Some(self.main.context.namespace().into()),
            policy: self.main.guards.policy.clone(),
            deadline: self.main.guards.deadline,
            with: self.others.iter().map(|other| other.entry.reference()).collect(),
            copy: None,
        }
    }

    /// kubectl gives every plugin the same variables, and they may decide whom it logs in.
    fn warn_of_unset_variables(&self) {
        let is_affected = |other: &&GuardedEntry| {
            other.context.plugin().is_some()
                && other.guards.policy.is_none()
                && other.entry.variables != self.main.entry.variables
        };
        for other in self.others.iter().filter(is_affected) {
            ui::warn(format_args!(
                "the plugin of '{0}' runs with the variables of '{1}', not its own; \
                 to pin them, put them in the plugin's `env` with `kbs edit {2}`",
                other.entry.name(),
                self.main.entry.name(),
                text::shell_word(other.entry.name())
            ));
        }
    }
}

impl GuardedEntry {
    /// `None` if the entry has no guard to remember.
    fn record(&self) -> Option<RecordedGuards> {
        let Guards { policy, lifted, .. } = self.guards.clone();
        (policy.is_some() || lifted.is_some()).then(|| RecordedGuards {
            id: self.entry.id.clone(),
            name: self.entry.name().into(),
            server: server_digest(self.context.server()),
            policy,
            lifted,
        })
    }

    /// The context as the copy is to have it, and the proxy that it leads to if it needs one.
    fn prepare(
        &mut self,
        store: &Store,
        flags: &Flags,
        settings: &Settings,
    ) -> Result<(Tracked, Option<StartedProxy>)> {
        let mut tracked = Tracked::new(&self.entry.id, self.context.clone());
        let Some(policy) = &mut self.guards.policy else {
            tracked.cached_plugin =
                token_cache::cached_plugin(store, &self.entry, &tracked.context);
            return Ok((tracked, None));
        };
        let authentication = access::log_in(store, &self.entry, policy, flags, settings)?;
        let proxy =
            proxy::start(store, &self.entry, policy, self.guards.deadline, &authentication)?;
        proxy.install(&mut tracked.context);
        Ok((tracked, Some(proxy)))
    }
}
