//! Entries as commands offer them: in a list, in the picker, and before a protected one is used.

use std::cmp::Reverse;

use anyhow::Result;
use serde::Serialize;

use crate::active::stable;
pub use crate::manage::lookup::*;
pub use crate::manage::namespaces::or_default;
use crate::shell::check_out::Request;
use crate::shell::position::Position;
use crate::store::labels::{self, Labels};
use crate::store::{Entry, Store, Summary, Target};
use crate::ui;
use crate::ui::picker::{Mode, Picker, Row};

/// An entry as this shell would get it: in its remembered namespace or, if the shell is on it, in
/// the shell's.
pub struct EntryView {
    pub entry: Summary,
    pub is_current: bool,
    pub is_read_only: bool,
    /// Milliseconds since 1970.
    pub used: Option<i64>,
}

pub fn views(store: &Store, entries: Vec<Summary>) -> Vec<EntryView> {
    let position = Position::on_working_copy();
    let mut usages = store.all_usage();
    let list = |mut entry: Summary| {
        let usage = usages.remove(&entry.id).unwrap_or_default();
        let position = position.as_ref().filter(|position| position.id.as_ref() == Some(&entry.id));
        let namespace = position.map(|position| position.context.namespace().into());
        entry.namespace = namespace.or(usage.namespace).unwrap_or(entry.namespace);
        let is_read_only = match position {
            Some(position) => position.context.is_proxied(),
            None => labels::is_read_only(&entry.labels),
        };
        EntryView { entry, is_current: position.is_some(), is_read_only, used: usage.used }
    };
    entries.into_iter().map(list).collect()
}

impl EntryView {
    pub fn row(&self) -> Row {
        let Summary { name, server, namespace, labels, .. } = &self.entry;
        let cells =
            vec![name.clone(), server.clone(), or_default(namespace).into(), self.labels_cell()];
        let is_protected = labels::is_protected(labels);
        Row { is_current: self.is_current, is_protected, ..Row::new(cells) }
    }

    /// Where this shell's access is not what the label says, that comes first.
    fn labels_cell(&self) -> String {
        let labels = labels::join(&self.entry.labels);
        if self.is_read_only == labels::is_read_only(&self.entry.labels) {
            return labels;
        }
        let access = if self.is_read_only { "read-only" } else { "read-write" };
        format!("({access}) {labels}").trim_end().into()
    }

    pub fn json(&self) -> Json<'_> {
        let entry = &self.entry;
        Json {
            name: &entry.name,
            context: &entry.original,
            cluster: &entry.cluster,
            user: &entry.user,
            server: &entry.server,
            namespace: or_default(&entry.namespace),
            labels: &entry.labels,
            current: self.is_current,
            protected: labels::is_protected(&entry.labels),
            read_only: self.is_read_only,
            source: &entry.source,
        }
    }
}

/// The public form of an entry.
#[derive(Serialize)]
pub struct Json<'a> {
    name: &'a str,
    context: &'a str,
    cluster: &'a str,
    user: &'a str,
    server: &'a str,
    namespace: &'a str,
    labels: &'a Labels,
    current: bool,
    protected: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    read_only: bool,
    source: &'a str,
}

/// Lets the user choose among the target's entries, the recently used ones first.
pub fn pick(
    store: &Store,
    target: &Target,
    title: &str,
    query: &str,
    mode: Mode,
) -> Result<Vec<Summary>> {
    let ask = |entries| -> Result<Vec<Summary>> {
        let mut listed = views(store, entries);
        listed.sort_by_key(|listed| Reverse(listed.used));
        let picker =
            Picker { title, rows: listed.iter().map(EntryView::row).collect(), query, mode };
        let choice = picker.choose("name the entry; `kbs list` shows them")?;
        Ok(choice.rows.into_iter().map(|at| listed[at].entry.clone()).collect())
    };
    if target.is_empty() {
        refresh(store);
        let shown = store.summaries_for_picker()?;
        if !shown.is_empty()
            && let Some(chosen) = as_shown(store, &ask(shown)?)?
        {
            return Ok(chosen);
        }
    }
    ask(select(store, target)?)
}

/// The chosen entries in full, unless one was edited by hand and is not what the user saw.
fn as_shown(store: &Store, chosen: &[Summary]) -> Result<Option<Vec<Summary>>> {
    let mut entries = Vec::new();
    for shown in chosen {
        let now = store.follow(&shown.reference())?.as_ref().map(Summary::of);
        let is_same = |now: &Summary| now.name == shown.name && now.server == shown.server;
        let Some(now) = now.filter(is_same) else {
            ui::warn(format_args!("'{}' has changed; choose again", shown.name));
            return Ok(None);
        };
        entries.push(now);
    }
    Ok(Some(entries))
}

/// Asks before any of these is used, if it is protected.
pub fn confirm_protected<'a>(
    entries: impl IntoIterator<Item = &'a Entry>,
    question: &str,
) -> Result<()> {
    let protected = entries.into_iter().filter(|entry| labels::is_protected(&entry.labels));
    let names: Vec<_> = protected.map(|entry| format!("'{}'", entry.name())).collect();
    let verb = match names.len() {
        0 => return Ok(()),
        1 => "is",
        _ => "are",
    };
    ui::confirm(&format!("{} {verb} protected", crate::text::some_of(names)), question, "--yes")
}

/// For a file of the whole store.
pub fn tell_of_read_only(store: &Store) -> Result<()> {
    let index = store.index()?;
    let left_out = index.entries.iter().filter(|entry| !stable::may_hold(&entry.labels));
    let names: Vec<_> = left_out.map(|entry| &entry.name).collect();
    if !names.is_empty() {
        ui::status(format_args!(
            "Left out what is labelled read-only: {}",
            crate::text::some_of(names)
        ));
    }
    Ok(())
}

/// kubectl gives every plugin the same variables, and they may decide whom it logs in.
pub fn warn_of_unset_variables(request: &Request) {
    let is_affected = |other: &&Request| {
        other.context.plugin().is_some()
            && other.read_only.is_none()
            && other.entry.variables != request.entry.variables
    };
    for other in request.with.iter().filter(is_affected) {
        ui::warn(format_args!(
            "the plugin of '{0}' runs with the variables of '{1}', not its own; \
             to pin them, put them in the plugin's `env` with `kbs edit {2}`",
            other.entry.name(),
            request.entry.name(),
            crate::text::shell_word(other.entry.name())
        ));
    }
}
