//! Whether a switch is read-only. A limit that is in force stays until `--read-write` lifts it.

use anyhow::{Context, Result};

use super::check_out::Request;
use super::position;
use super::session::Session;
use crate::active::WorkingCopy;
use crate::cluster::plugin::{self, Call, Reply};
use crate::cluster::{Client, Settings};
use crate::failure::fail;
use crate::guard::{Denied, Rules};
use crate::proxy::Catalog;
use crate::proxy::{self, Access, ProxyHandle, Restart};
use crate::store::{Entry, Store, labels};
use crate::ui;

/// What the command line says.
#[derive(Clone, Default)]
pub enum Asked {
    #[default]
    Nothing,
    ReadWrite,
    /// `deny` holds names as they were typed.
    ReadOnly {
        allows_secrets: bool,
        deny: Vec<String>,
    },
}

impl Asked {
    /// `None` for full access. What `deny` adds is not in it yet.
    fn rules(&self, standing: Option<Rules>) -> Option<Rules> {
        match self {
            Self::Nothing => standing,
            Self::ReadWrite => None,
            Self::ReadOnly { allows_secrets, .. } => {
                Some(Rules { allows_secrets: *allows_secrets, ..standing.unwrap_or_default() })
            }
        }
    }

    /// What holds inside an `exec` of this request, whichever entry is switched to there.
    pub fn for_all_entries(&self, request: &Request, outer: Option<Rules>) -> Option<Rules> {
        match self {
            Self::ReadOnly { .. } => request.read_only.as_ref().map(|access| access.rules.clone()),
            Self::Nothing | Self::ReadWrite => self.rules(outer),
        }
    }

    /// Decides for each entry of the request. `remembered` is the limit that `set -` goes back to.
    pub fn apply_to(
        &self,
        request: &mut Request,
        session: &Session,
        remembered: Option<&Rules>,
        settings: &Settings,
    ) -> Result<()> {
        let standing = standing(request.entry, session, remembered.cloned());
        request.read_only = self.grant(request.entry, standing, settings)?;
        // What joins an entry that the user made read-only in this shell is read-only too.
        let has_label = labels::is_read_only(&request.entry.labels);
        let of_shell = if has_label { None } else { here(&request.entry.id) };
        for other in &mut request.with {
            self.apply_to(other, session, remembered.or(of_shell.as_ref()), settings)?;
        }
        Ok(())
    }

    /// Logs in and asks the cluster for its resources, where the switch needs that.
    fn grant(
        &self,
        entry: &Entry,
        standing: Option<Rules>,
        settings: &Settings,
    ) -> Result<Option<Access>> {
        let Some(mut rules) = self.rules(standing) else { return Ok(None) };
        let name = entry.name();
        let settings = &entry.settings(settings);
        let reply =
            log_in(entry, settings).with_context(|| format!("cannot log in to '{name}'"))?;
        if let Self::ReadOnly { deny, .. } = self
            && !deny.is_empty()
        {
            let catalog = catalog(entry, settings, reply.clone())
                .with_context(|| format!("--deny needs the list of resources of '{name}'"))?;
            for text in deny {
                rules.denied.extend(resolve(&catalog, text, name)?);
            }
        }
        Ok(Some(Access { rules, settings: settings.clone(), reply }))
    }
}

/// The limit that is in force for this entry: this shell's, that of an `exec` around it, the one
/// that `set -` goes back to, or the label's.
pub fn standing(entry: &Entry, session: &Session, remembered: Option<Rules>) -> Option<Rules> {
    let of_label = || labels::is_read_only(&entry.labels).then(Rules::default);
    here(&entry.id).or(remembered).or_else(|| session.read_only.clone()).or_else(of_label)
}

/// The rules under which this shell's copy holds the entry.
fn here(id: &str) -> Option<Rules> {
    gate_here(id).map(|gate| gate.rules)
}

pub fn gate_here(id: &str) -> Option<ProxyHandle> {
    let copy = position::working_copy().filter(|copy| copy.is_read_only())?;
    let known = copy.tracked().ok()?.into_iter().find(|known| known.id == id)?;
    ProxyHandle::of(&known.context)
}

/// For each prompt on a read-only copy: a proxy that has died is replaced.
pub fn keep_alive(store: &Store, copy: &WorkingCopy) -> Result<()> {
    if !copy.is_read_only() {
        return Ok(());
    }
    copy.wake()?;
    copy.return_to()?;
    for Restart { name, outcome } in proxy::restart_dead(store, copy)? {
        match outcome {
            Ok(()) => ui::notice(format_args!(
                "the read-only proxy of '{name}' had ended, and runs again"
            )),
            Err(cause) => ui::notice(format_args!(
                "the read-only proxy of '{name}' has ended and cannot start again: {cause:#}; \
                 commands fail here until you run `kbs set`"
            )),
        }
    }
    Ok(())
}

/// The proxy has no terminal, so the first run of a plugin is here.
fn log_in(entry: &Entry, settings: &Settings) -> Result<Option<Reply>> {
    if !plugin::is_needed(&entry.context) {
        return Ok(None);
    }
    Ok(Some(Call::of(&entry.context, settings)?.run()?))
}

fn catalog(entry: &Entry, settings: &Settings, reply: Option<Reply>) -> Result<Catalog> {
    let client = match reply {
        Some(reply) => Client::with_reply(&entry.context, settings, reply)?,
        None => Client::new(&entry.context, settings)?,
    };
    Ok(Catalog::fetch(&client)?)
}

fn resolve(catalog: &Catalog, text: &str, entry: &str) -> Result<Vec<Denied>> {
    let found = catalog.resolve(text);
    if !found.is_empty() {
        return Ok(found);
    }
    let hint = match catalog.nearest(text) {
        Some(near) => format!("did you mean '{near}'?"),
        None => "write NAME[.GROUP][/SUBRESOURCE]; `kubectl api-resources` lists the names".into(),
    };
    Err(fail(format!("'{entry}' has no resource '{text}' to deny"), hint))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_read_write_lifts_a_limit() {
        let denied = ["pods".to_owned().into()].into();
        let standing = Some(Rules { allows_secrets: true, denied });
        let read_only = Asked::ReadOnly { allows_secrets: false, deny: Vec::new() };
        let cases = [
            (Asked::Nothing, None, None),
            (Asked::Nothing, standing.clone(), Some("read-only, with Secrets, without pods")),
            (read_only.clone(), None, Some("read-only")),
            (read_only, standing.clone(), Some("read-only, without pods")),
            (Asked::ReadWrite, standing, None),
        ];
        for (asked, standing, expected) in cases {
            assert_eq!(asked.rules(standing).map(|rules| rules.to_string()).as_deref(), expected);
        }
    }
}
