//! The live values that Tab offers. None of them uses the network.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::sync::OnceLock;

use clap_complete::{ArgValueCompleter, CompletionCandidate};

use crate::cli::invocation::Invocation;
use crate::manage::lookup;
use crate::manage::namespaces::Namespaces;
use crate::shell::position::Position;
use crate::sources::{discovery, sync};
use crate::store::Store;

/// Tells the shell to offer file names itself.
pub const FILES: &str = ":files";

/// The line being completed; clap's completers are given only its last word.
static WORDS: OnceLock<Vec<String>> = OnceLock::new();

pub fn remember(words: Vec<String>) {
    let _ = WORDS.set(words);
}

fn earlier_words() -> &'static [String] {
    WORDS.get().and_then(|words| words.get(1..words.len() - 1)).unwrap_or_default()
}

/// The value of `-c` on the line, as one word or two.
fn config_dir() -> Option<&'static str> {
    let is_flag = |word: &str| ["-c", "--config-dir", "--konf-dir"].contains(&word);
    let words = earlier_words();
    if let Some(pair) = words.windows(2).find(|pair| is_flag(&pair[0])) {
        return Some(&pair[1]);
    }
    let mut joined = words.iter().filter_map(|word| word.split_once('='));
    joined.find(|(flag, _)| is_flag(flag)).map(|(_, value)| value)
}

fn store() -> Option<Store> {
    let config_dir = config_dir().map(Into::into);
    let store = Invocation { config_dir, ..Invocation::default() }.store().ok()?;
    let watched = lookup::watched(&store).ok()?;
    // The shell discards what completion writes to stderr.
    let _ = store.deferring_warnings(|| sync::take_in_watched(&store, &watched.updates(&store)));
    Some(store)
}

/// Gives the values that may follow what is typed.
type Values = fn(&Store, &str) -> Option<Vec<String>>;

pub fn starting_with(typed: &str, values: Values) -> impl Iterator<Item = String> {
    let values = store().and_then(|store| values(&store, typed)).unwrap_or_default();
    values.into_iter().filter(move |value| value.starts_with(typed))
}

fn completer(values: Values) -> ArgValueCompleter {
    ArgValueCompleter::new(move |typed: &OsStr| {
        starting_with(&typed.to_string_lossy(), values).map(CompletionCandidate::new).collect()
    })
}

pub fn files() -> ArgValueCompleter {
    ArgValueCompleter::new(|_: &OsStr| vec![CompletionCandidate::new(FILES)])
}

pub fn entries() -> ArgValueCompleter {
    completer(names)
}

/// The entries that are not on the line yet. After a `!`, they are offered as exclusions.
pub fn names(store: &Store, typed: &str) -> Option<Vec<String>> {
    let arguments = earlier_words().get(1..).unwrap_or_default();
    let is_new = |name: &&str| !arguments.iter().any(|word| word == name);
    let exclusion = if typed.starts_with('!') { "!" } else { "" };
    let offer = |name: &str| match name.starts_with('!') {
        true => name.into(),
        false => format!("{exclusion}{name}"),
    };
    Some(store.names().ok()?.lines().filter(is_new).map(offer).collect())
}

pub fn labels() -> ArgValueCompleter {
    completer(|store, typed| label_terms(store, typed, |key, value| [format!("{key}={value}")]))
}

/// For `label`: first an entry, then changes.
pub fn label_arguments() -> ArgValueCompleter {
    completer(|store, typed| match earlier_words().last()?.as_str() {
        "label" | "l" | "--overwrite" | "--dry-run" => names(store, typed),
        _ => label_terms(store, typed, |key, value| [format!("{key}={value}"), format!("{key}-")]),
    })
}

/// The terms for every label in the store, each after the finished terms of a comma-separated list.
fn label_terms<const N: usize>(
    store: &Store,
    typed: &str,
    terms: fn(&str, &str) -> [String; N],
) -> Option<Vec<String>> {
    let index = store.index().ok()?;
    let finished = typed.trim_end_matches(|c| c != ',');
    let labels = index.entries.iter().flat_map(|entry| &entry.labels);
    let terms: BTreeSet<_> = labels.flat_map(|(key, value)| terms(key, value)).collect();
    Some(terms.into_iter().map(|term| format!("{finished}{term}")).collect())
}

/// The namespaces of the entry on the line or, if there is none, of this shell's entry.
pub fn namespaces() -> ArgValueCompleter {
    completer(|store, _| {
        let (id, context) =
            match earlier_words().iter().skip(1).find_map(|word| store.get_without_index(word)) {
                Some(entry) => (Some(entry.id), entry.context),
                None => Position::locate().ok()?.map(|position| (position.id, position.context))?,
            };
        let namespaces = Namespaces { store, id: id.as_deref(), context: &context };
        Some(namespaces.for_completion().into_iter().collect())
    })
}

pub fn providers() -> ArgValueCompleter {
    completer(|_, _| Some(discovery::all_providers().into_iter().map(|offer| offer.name).collect()))
}

/// The AWS profiles, which are in local files. Other providers would have to be asked for theirs.
pub fn profiles() -> ArgValueCompleter {
    completer(|_, _| earlier_words().contains(&"eks".into()).then(discovery::aws_profiles))
}

/// The regions of the discovered entries.
pub fn regions() -> ArgValueCompleter {
    completer(|store, _| {
        let index = store.index().ok()?;
        let regions = index.entries.iter().filter_map(|entry| entry.labels.get("region").cloned());
        Some(regions.collect::<BTreeSet<_>>().into_iter().collect())
    })
}

pub fn searches() -> ArgValueCompleter {
    completer(|store, _| {
        let searches = discovery::Searches::of(store).ok()?;
        Some(searches.0.iter().map(|search| search.number.to_string()).collect())
    })
}

pub fn operations() -> ArgValueCompleter {
    completer(|store, _| {
        let operations =
            store.operations().ok()?.into_iter().filter(|operation| operation.holds_entries());
        Some(operations.map(|operation| operation.number.to_string()).collect())
    })
}

/// Common resources that every cluster has. The flag accepts others too.
pub fn resources() -> ArgValueCompleter {
    completer(|_, typed| {
        let finished = typed.trim_end_matches(|c| c != ',');
        let common = "configmaps deployments events nodes pods pods/log serviceaccounts services";
        Some(common.split(' ').map(|name| format!("{finished}{name}")).collect())
    })
}

/// For `env`: entry names and, once one is typed, the names of its variables.
pub fn env_arguments() -> ArgValueCompleter {
    completer(|store, typed| {
        let Some(entry) =
            earlier_words().iter().skip(1).find_map(|word| store.get_without_index(word))
        else {
            return names(store, typed);
        };
        let changes = |name| [format!("{name}="), format!("{name}-")];
        Some(entry.variables.keys().flat_map(changes).collect())
    })
}
