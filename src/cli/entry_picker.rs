//! The picker of entries: their order, their columns, and the description under the list.
//!
//! Everything shown is local data. The rows come from a cache, and only the highlighted entry's
//! file is read.

use std::cmp::Reverse;

use anyhow::Result;
use jiff::Timestamp;

use super::details;
use super::entry_view::{EntryView, views};
use crate::guard::Writes;
use crate::manage::lookup;
use crate::manage::namespaces::or_default;
use crate::shell::session::Session;
use crate::store::state::CheckRecord;
use crate::store::{Store, Summary, Target, labels};
use crate::system::environment;
use crate::ui::picker::{Annotations, Description, Mode, Picker, Row};
use crate::{active, text, ui};

/// A narrow terminal leaves out the last columns.
const HEADER: [&str; 6] = ["NAME", "GUARDS", "LAST CHECK", "NAMESPACE", "SERVER", "LABELS"];
const CHECK_COLUMN: usize = 2;

/// Lets the user choose among the target's entries.
pub fn pick(
    store: &Store,
    target: &Target,
    title: &str,
    query: &str,
    mode: Mode,
) -> Result<Vec<Summary>> {
    let ask = |entries| -> Result<Vec<Summary>> {
        let items = items(store, entries);
        let now = Timestamp::now().as_second();
        let rows = items.iter().map(|item| item.row(now)).collect();
        let annotations =
            Annotations { header: &HEADER, describe: &|at| items[at].describe(store) };
        let choice = Picker { title, rows, query, mode }
            .choose_with(Some(&annotations), "name the entry; `kbs list` shows them")?;
        Ok(choice.rows.into_iter().map(|at| items[at].view.entry.clone()).collect())
    };
    if target.is_empty() {
        lookup::refresh(store);
        let cached = store.summaries_for_picker()?;
        if !cached.is_empty()
            && let Some(chosen) = reload_if_unchanged(store, &ask(cached)?)?
        {
            return Ok(chosen);
        }
    }
    ask(lookup::select(store, target)?)
}

/// Reads the chosen entries from their files. Returns `None` if one was edited by hand, so that it
/// is not what the picker showed.
fn reload_if_unchanged(store: &Store, chosen: &[Summary]) -> Result<Option<Vec<Summary>>> {
    let mut entries = Vec::new();
    for shown in chosen {
        let stored = store.follow(&shown.reference())?.as_ref().map(Summary::of);
        let is_same = |stored: &Summary| stored.name == shown.name && stored.server == shown.server;
        let Some(stored) = stored.filter(is_same) else {
            ui::warn(format_args!("'{}' has changed; choose again", shown.name));
            return Ok(None);
        };
        entries.push(stored);
    }
    Ok(Some(entries))
}

struct Item {
    view: EntryView,
    is_previous: bool,
    check: Option<CheckRecord>,
}

/// Sorts the entries so that Enter goes back: first the previous entry, then the current one, then
/// the others by their last use.
fn items(store: &Store, entries: Vec<Summary>) -> Vec<Item> {
    let previous = Session::of(active::calling_shell()).previous.map(|position| position.entry.id);
    let mut checks = store.last_checks();
    let mut views = views(store, entries);
    views.sort_by_key(|view| (!view.is_current, Reverse(view.used)));
    let others = || views.iter().enumerate().filter(|(_, view)| !view.is_current);
    let in_this_shell = others().find(|(_, view)| previous.as_ref() == Some(&view.entry.id));
    let is_from_this_shell = in_this_shell.is_some();
    // A shell that has no previous entry starts on the one that was used last anywhere.
    let first = in_this_shell.or_else(|| others().next().filter(|(_, view)| view.used.is_some()));
    if let Some((at, _)) = first {
        views[..=at].rotate_right(1);
    }
    let item = |(at, view): (usize, EntryView)| Item {
        is_previous: at == 0 && is_from_this_shell,
        check: checks.remove(&view.entry.id).filter(|check| check.server == view.entry.server),
        view,
    };
    views.into_iter().enumerate().map(item).collect()
}

impl Item {
    /// `now` is in seconds since 1970.
    fn row(&self, now: i64) -> Row {
        let entry = &self.view.entry;
        let check = self.check.as_ref();
        let age = |check: &CheckRecord| text::short_duration(now.saturating_sub(check.at));
        let mut other_labels = entry.labels.clone();
        other_labels.retain(|key, _| !labels::GUARDS.contains(&key.as_str()));
        let cells = vec![
            entry.name.clone(),
            self.guards().join(","),
            check.map(|check| format!("{} {}", check.status, age(check))).unwrap_or_default(),
            or_default(&entry.namespace).into(),
            entry.server.trim_start_matches("https://").into(),
            labels::join(&other_labels),
        ];
        Row {
            is_current: self.view.is_current,
            is_previous: self.is_previous,
            is_protected: labels::is_protected(&entry.labels),
            problem_column: check.is_some_and(|check| check.is_trouble).then_some(CHECK_COLUMN),
            ..Row::new(cells)
        }
    }

    fn guards(&self) -> Vec<&'static str> {
        let protected = labels::is_protected(&self.view.entry.labels).then_some(labels::PROTECTED);
        protected.into_iter().chain(self.view.writes.map(Writes::name)).collect()
    }

    fn describe(&self, store: &Store) -> Description {
        let summary = &self.view.entry;
        let [user, expires, source] = match store.follow(&summary.reference()) {
            Ok(Some(entry)) => [
                entry.context.user_name().into(),
                details::expires(&entry.context),
                environment::tilde(entry.source.origin.to_string()),
            ],
            // Choosing the entry reports the error.
            Ok(None) | Err(_) => Default::default(),
        };
        let checked = self.check.as_ref().map_or("never".into(), |check| {
            format!("{}, {}", check.status, details::ago(check.at))
        });
        let or_dash = |value: String| if value.is_empty() { "-".into() } else { value };
        let title = match self.guards().join(", ") {
            guards if guards.is_empty() => summary.name.clone(),
            guards => format!("{} ({guards})", summary.name),
        };
        let facts = [
            [
                ("Server", summary.server.clone()),
                ("Namespace", or_default(&summary.namespace).into()),
            ],
            [("User", or_dash(user)), ("Expires", or_dash(expires))],
            [("Source", or_dash(source)), ("Checked", checked)],
        ];
        Description { title, facts }
    }
}
