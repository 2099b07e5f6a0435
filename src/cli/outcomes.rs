//! What an import or a sync did, and what the user should know of the contexts in it.

use std::collections::BTreeMap;

use console::Style;

use crate::kubeconfig::Context;
use crate::sources::discovery::SearchResults;
use crate::store::{Outcome, Status};
use crate::token_cache::CachedPlugin;
use crate::{text, ui};

fn word(status: Status) -> &'static str {
    match status {
        Status::Added => "added",
        Status::Updated => "updated",
        Status::Unchanged => "unchanged",
        Status::Skipped => "skipped",
    }
}

pub fn report<'a>(outcomes: impl IntoIterator<Item = &'a Outcome>, dry_run: bool) {
    print(outcomes, dry_run);
    if dry_run {
        ui::status(ui::DRY_RUN);
    }
}

pub fn list<'a>(outcomes: impl IntoIterator<Item = &'a Outcome>) {
    print(outcomes, false);
}

fn print<'a>(outcomes: impl IntoIterator<Item = &'a Outcome>, shows_fields: bool) {
    if ui::is_silent() {
        return;
    }
    let outcomes: Vec<_> = outcomes.into_iter().collect();
    for outcome in &outcomes {
        let style = match outcome.status {
            Status::Added => Style::new().green(),
            Status::Updated => Style::new().cyan(),
            Status::Unchanged => Style::new().dim(),
            Status::Skipped => {
                ui::warn(outcome.why_skipped());
                continue;
            }
        };
        let note =
            if outcome.note.is_empty() { String::new() } else { format!("  ({})", outcome.note) };
        ui::tagged(
            style,
            &format!("{:<9}", word(outcome.status)),
            format_args!("{}{note}", outcome.name),
        );
        for field in outcome.fields.iter().filter(|_| shows_fields) {
            ui::status(format_args!("{:12}{field}", ""));
        }
    }
    tell_remarks(&outcomes);
    if outcomes.len() > 10 {
        ui::status(totals(&outcomes));
    }
}

/// "12 added, 3 unchanged".
fn totals(outcomes: &[&Outcome]) -> String {
    let mut totals = Vec::new();
    for status in [Status::Added, Status::Updated, Status::Unchanged, Status::Skipped] {
        let count = outcomes.iter().filter(|outcome| outcome.status == status).count();
        if count > 0 {
            totals.push(format!("{count} {}", word(status)));
        }
    }
    totals.join(", ")
}

/// Prints each remark once, with the entries that it applies to.
fn tell_remarks(outcomes: &[&Outcome]) {
    let mut remarks: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for outcome in outcomes.iter().filter(|outcome| outcome.status != Status::Skipped) {
        for remark in outcome.context.iter().flat_map(remarks_on) {
            remarks.entry(remark).or_default().push(&outcome.name);
        }
    }
    for (remark, names) in remarks {
        let names = text::some_of(names);
        match remark {
            Remark::Note(note) => {
                ui::tagged(Style::new().bold(), "note:", format_args!("{names}: {note}"))
            }
            Remark::Warning(warning) => ui::warn(format_args!("{names}: {warning}")),
        }
    }
}

/// Prints the search problems that have not been printed yet. Returns whether any is an error.
pub fn report_search_problems(results: &mut SearchResults) -> bool {
    for warning in results.warnings.drain(..) {
        ui::warn(warning);
    }
    let has_errors = !results.errors.is_empty();
    for error in results.errors.drain(..) {
        ui::report_error(error.into());
    }
    has_errors
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Remark {
    Note(String),
    Warning(String),
}

fn remarks_on(context: &Context) -> Vec<Remark> {
    let mut remarks: Vec<_> = warnings_on(context).into_iter().map(Remark::Warning).collect();
    let mut as_stored = context.clone();
    CachedPlugin::take_from_context(&mut as_stored);
    if let Some(call) = as_stored.plugin_call() {
        remarks.push(Remark::Note(format!("kubectl will run the credential plugin `{call}`")));
    }
    remarks
}

fn warnings_on(context: &Context) -> Vec<String> {
    let missing = |(field, file)| format!("its {field} file {file} is missing");
    let mut warnings: Vec<_> = context.missing_files().into_iter().map(missing).collect();
    if context.user.is_none() {
        warnings.push(match context.user_name() {
            "" => "it names no user, so kubectl connects anonymously".into(),
            user => format!("its user '{user}' is not defined, so kubectl connects anonymously"),
        });
    }
    if context.user_body().has("auth-path") {
        warnings.push("kubectl ignores auth-path, so that credential is not used".into());
    }
    if context.server().is_empty() {
        warnings.push("its cluster has no server".into());
    }
    if context.name().contains(char::is_control) {
        warnings.push("control characters in its name were replaced".into());
    }
    warnings
}
