//! Listing and forgetting the remembered searches.

use anyhow::Result;

use crate::failure::fail;
use crate::sources::discovery::{Choice, Query, Search, Searches};
use crate::store::{Store, labels};
use crate::text::shell_word;
use crate::ui::picker::{Mode, Picker, Row};
use crate::ui::{self, table};

pub fn list(store: &Store, provider: Option<&str>) -> Result<()> {
    let searches = of_provider(store, provider)?;
    if searches.is_empty() {
        ui::status("No search is remembered; `kbs discover` makes one.");
        return Ok(());
    }
    let rows: Vec<_> = searches.iter().map(|search| cells(store, search)).collect();
    table::print(&["NUMBER", "SEARCH"], &rows, None, |_, _| Default::default())
}

/// `which` is a search's number or a provider's name.
pub fn forget(store: &Store, provider: Option<&str>, which: Option<&str>) -> Result<()> {
    let mut searches = of_provider(store, provider)?;
    if let Some(which) = which {
        searches.retain(|s| s.number.to_string() == which || s.query.provider.name == which);
    }
    if searches.is_empty() {
        return Err(fail("there is no such search", "`kbs discover --list` shows them"));
    }
    if provider.is_none() && which.is_none() {
        let rows = searches.iter().map(|search| Row::new(cells(store, search))).collect();
        let picker = Picker { title: "Forget", rows, mode: Mode::AtLeastOne, ..Picker::default() };
        let chosen = picker.choose("name the search; `kbs discover --list` shows the numbers")?;
        searches = chosen.rows.into_iter().map(|at| searches[at].clone()).collect();
    }
    let numbers: Vec<_> = searches.iter().map(|search| search.number).collect();
    Searches::forget(store, &numbers)?;
    let verb = if store.dry_run { "Would forget" } else { "Forgot" };
    for search in &searches {
        ui::status(format_args!("{verb} `{}`. Its entries stay.", as_typed(store, search)));
    }
    Ok(())
}

fn of_provider(store: &Store, provider: Option<&str>) -> Result<Vec<Search>> {
    let mut searches = Searches::of(store)?.0;
    searches.retain(|search| provider.is_none_or(|name| search.query.provider.name == name));
    Ok(searches)
}

fn cells(store: &Store, search: &Search) -> Vec<String> {
    vec![search.number.to_string(), as_typed(store, search)]
}

/// The arguments of `kbs discover` that would repeat the search.
fn as_typed(store: &Store, search: &Search) -> String {
    let Query { provider, profiles, regions } = &search.query;
    let mut words = vec![shell_word(&provider.name)];
    let noun = match provider.name.as_str() {
        "gke" => "project",
        "aks" => "subscription",
        "digitalocean" => "context",
        _ => "profile",
    };
    words.extend(flags(noun, profiles));
    words.extend(flags("region", regions));
    if !provider.parent.is_empty() {
        let index = store.index().ok();
        let parent = index.as_ref().and_then(|index| index.by_id(&provider.parent));
        let parent = parent.map_or("(removed)".into(), |entry| shell_word(&entry.name));
        words.push(format!("--from {parent}"));
    }
    if !search.labels.is_empty() {
        words.push(format!("-l {}", labels::join(&search.labels)));
    }
    if !provider.arguments.is_empty() {
        words.push("--".into());
        words.extend(provider.arguments.iter().map(|word| shell_word(word)));
    }
    words.join(" ")
}

fn flags(noun: &str, choice: &Choice) -> Vec<String> {
    match choice {
        Choice::Default => Vec::new(),
        Choice::Named(names) => {
            names.iter().map(|n| format!("--{noun} {}", shell_word(n))).collect()
        }
        Choice::All => vec![format!("--all-{noun}s")],
    }
}
