//! What `discover` shows and asks.

use anyhow::Result;

use crate::cli::entries;
use crate::failure::{fail, usage_error};
use crate::sources::discovery::{DiscoveredCluster, EntryMatch, ProviderInfo, Selection};
use crate::store::{Store, Target};
use crate::text;
use crate::ui::picker::{Mode, Picker, Row};
use crate::ui::{self, table};

pub fn installed(mut providers: Vec<ProviderInfo>) -> Result<Vec<ProviderInfo>> {
    let programs: Vec<_> =
        providers.iter().filter_map(|provider| provider.program.clone()).collect();
    providers.retain(ProviderInfo::is_installed);
    if providers.is_empty() {
        let hint =
            format!("install one of {}, or use cluster-api --from ENTRY", programs.join(", "));
        return Err(fail("no provider's program is on PATH", hint));
    }
    Ok(providers)
}

/// Shows which providers are installed, and asks which to search.
pub fn providers(store: &Store, mut providers: Vec<ProviderInfo>) -> Result<Vec<ProviderInfo>> {
    let row = |provider: &ProviderInfo| {
        let state = match &provider.program {
            None => "asks a management cluster".into(),
            Some(program) if provider.is_installed() => format!("{program} is installed"),
            Some(program) => format!("{program} is not on PATH"),
        };
        vec![provider.name.clone(), state]
    };
    let has_entries = !store.index()?.entries.is_empty();
    let can_search = |provider: &ProviderInfo| {
        provider.is_installed() || provider.program.is_none() && has_entries
    };
    if !ui::can_ask() || !providers.iter().any(can_search) {
        let rows: Vec<_> = providers.iter().map(row).collect();
        table::print(&["PROVIDER", "STATE"], &rows, None, |_, _| Default::default())?;
        installed(providers)?;
        return Err(fail("choosing needs a terminal", "name a provider, or pass --yes for all"));
    }
    let missing = providers.iter().filter(|provider| !provider.is_installed());
    let missing: Vec<_> = missing.filter_map(|provider| provider.program.as_deref()).collect();
    if !missing.is_empty() {
        ui::status(format_args!("Not on PATH: {}", missing.join(", ")));
    }
    providers.retain(can_search);
    let rows = providers.iter().map(row).map(Row::new).collect();
    let picker = Picker { title: "Search", rows, mode: Mode::AtLeastOne, ..Picker::default() };
    let chosen = picker.choose("name a provider")?.rows;
    let providers = providers.into_iter().enumerate().filter(|(at, _)| chosen.contains(at));
    Ok(providers.map(|(_, provider)| provider).collect())
}

/// Asks for the management cluster, and returns the ID of its entry.
pub fn management_cluster(store: &Store) -> Result<String> {
    let unnamed = || usage_error("cluster-api needs its management cluster", "pass --from ENTRY");
    if !ui::can_ask() {
        return Err(unnamed());
    }
    let picked = entries::pick(store, &Target::default(), "Management cluster", "", Mode::One)?;
    picked.into_iter().next().map(|entry| entry.id).ok_or_else(unnamed)
}

pub fn show(clusters: &[DiscoveredCluster]) -> Result<()> {
    if clusters.is_empty() {
        return Ok(());
    }
    let rows: Vec<_> = clusters.iter().map(cells).collect();
    let header = ["NAME", "PROVIDER", "ACCOUNT", "LOCATION", "STATE"];
    table::print(&header, &rows, None, |_, _| Default::default())
}

/// Lets the user tick the clusters to add, unless none can be added.
pub fn clusters(clusters: &mut [DiscoveredCluster]) -> Result<()> {
    let new = clusters.iter().filter(|found| found.entry_match == EntryMatch::New).count();
    let can_be_added = |found: &DiscoveredCluster| {
        matches!(found.entry_match, EntryMatch::New | EntryMatch::LeftOut)
    };
    if !ui::can_ask() && new > 0 {
        show(clusters)?;
        let cause =
            format!("found {}, and choosing needs a terminal", text::count(new, "new cluster"));
        return Err(fail(cause, "pass --yes to add them all"));
    }
    if !ui::can_ask() || !clusters.iter().any(can_be_added) {
        return Ok(());
    }
    let row = |found: &DiscoveredCluster| Row {
        starts_ticked: found.entry_match == EntryMatch::New,
        ..Row::new(cells(found))
    };
    let rows = clusters.iter().map(row).collect();
    let picker = Picker { title: "Add", rows, mode: Mode::Ticked, ..Picker::default() };
    let ticked = picker.choose("pass --yes")?.rows;
    for (at, found) in clusters.iter_mut().enumerate() {
        found.selection =
            if ticked.contains(&at) { Selection::Ticked } else { Selection::Unticked };
    }
    Ok(())
}

fn cells(found: &DiscoveredCluster) -> Vec<String> {
    let mut state = match &found.entry_match {
        EntryMatch::New => "new".into(),
        EntryMatch::LeftOut => "left out".into(),
        EntryMatch::Likely(name) | EntryMatch::Followed(name) | EntryMatch::Elsewhere(name) => {
            format!("entry '{name}'")
        }
    };
    if let Some(not_ready) = found.not_ready() {
        state += &format!("; {not_ready}");
    }
    let location = format!("{} {}", found.region(), found.group());
    let texts = [found.name(), found.provider(), found.account(), location.trim(), &state];
    texts.map(Into::into).into()
}
