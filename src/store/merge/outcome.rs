//! What became of one context of an import or a sync.

use crate::kubeconfig::Context;
use crate::kubeconfig::meaning::same_context;
use crate::store::{Entry, Reference};
use crate::text;

#[derive(Clone, Copy, PartialEq)]
pub enum Status {
    Added,
    Updated,
    Unchanged,
    Skipped,
}

pub struct Outcome {
    pub status: Status,
    pub name: String,
    /// Empty if it was skipped.
    pub id: String,
    pub note: String,
    /// A line for each field that changed, without secrets.
    pub fields: Vec<String>,
    /// Nothing changed but secrets that a login renewed, which `undo` leaves alone.
    pub is_login: bool,
    /// The context as its source has it.
    pub context: Option<Context>,
    /// It is its source's current context.
    pub is_current: bool,
    /// The entry has a newer credential, so the source's was not stored.
    pub keeps_credential: bool,
    /// A later context of the same import has taken its place in the entry.
    pub is_overwritten: bool,
}

impl Outcome {
    pub fn new(status: Status, entry: &Entry, note: impl Into<String>) -> Self {
        Self { status, id: entry.id.clone(), ..Self::skipped(entry.name(), note.into()) }
    }

    pub fn of_update(old: &Entry, new: &Entry, mut notes: Vec<String>) -> Self {
        if same_context(&old.context, &new.context) && old.labels == new.labels {
            return Self::new(Status::Unchanged, new, notes.join("; "));
        }
        notes.extend(notes_on_fields(&old.context, &new.context));
        let fields = old.context.describe_edits_to(&new.context);
        Self { fields, ..Self::new(Status::Updated, new, notes.join("; ")) }
    }

    pub fn unchanged(entry: Reference) -> Self {
        Self { status: Status::Unchanged, id: entry.id, ..Self::skipped(&entry.name, "") }
    }

    pub fn why_skipped(&self) -> String {
        format!("skipped '{}': {}", self.name, self.note)
    }

    pub fn skipped(name: &str, cause: impl ToString) -> Self {
        Self {
            status: Status::Skipped,
            name: name.into(),
            id: String::new(),
            note: cause.to_string(),
            context: None,
            fields: Vec::new(),
            is_login: false,
            is_current: false,
            keeps_credential: false,
            is_overwritten: false,
        }
    }
}

/// The changes that a user would not expect of a routine update.
fn notes_on_fields(old: &Context, new: &Context) -> Vec<String> {
    let mut notes = Vec::new();
    if !old.same_cluster(new) {
        notes.push("a new server or CA; open shells stay on the old one".into());
    }
    let mut lost = old.edits_to(new);
    lost.retain(|edit| {
        edit.is_removal() && !edit.field.is_credential() && !edit.field.is_extension()
    });
    if !lost.is_empty() {
        let fields = text::some_of(lost.iter().map(|edit| edit.field.to_string()));
        notes.push(format!("loses {fields}, as in its source"));
    }
    notes
}
