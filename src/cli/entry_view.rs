//! An entry as `list`, `current` and the picker show it.

use serde::Serialize;

use crate::guard::Writes;
use crate::manage::namespaces::or_default;
use crate::shell::position::Position;
use crate::store::labels::{self, Labels};
use crate::store::{Store, Summary};
use crate::ui::picker::Row;

/// An entry as this shell would get it: in its remembered namespace or, if the shell is on it, in
/// the shell's.
pub struct EntryView {
    pub entry: Summary,
    pub is_current: bool,
    /// What happens to writes; `None` without a proxy.
    pub writes: Option<Writes>,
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
        let writes = position.map_or_else(|| labels::writes(&entry.labels), Position::writes);
        EntryView { entry, is_current: position.is_some(), writes, used: usage.used }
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

    /// The labels. If this shell's guard differs from what they say, that guard comes first.
    fn labels_cell(&self) -> String {
        let labels = labels::join(&self.entry.labels);
        if self.writes == labels::writes(&self.entry.labels) {
            return labels;
        }
        let access = self.writes.unwrap_or(Writes::Allowed).name();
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
            read_only: self.writes == Some(Writes::Refused),
            confirm_writes: self.writes == Some(Writes::Confirmed),
            source: &entry.source,
        }
    }
}

/// An entry as `-o json` prints it.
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
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    confirm_writes: bool,
    source: &'a str,
}
