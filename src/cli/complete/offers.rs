//! What may be typed in place of a line's last word, whatever the shell.

use std::collections::BTreeSet;
use std::fs;

use clap_complete::CompletionCandidate;

use super::values::{self, FILES};
use crate::cli::help::Tree;
use crate::cli::shorthand;
use crate::system::environment;
use crate::ui;

pub enum Offers {
    /// The shell should offer file names.
    Files,
    /// The shell should complete the arguments of the command after `--`, or else file names.
    Command,
    Words(Vec<Offer>),
}

pub struct Offer {
    pub value: String,
    pub help: Option<String>,
}

impl Offer {
    fn plain(value: String) -> Self {
        Self { value, help: None }
    }
}

pub fn after(tree: Tree, mut words: Vec<String>) -> Offers {
    ui::set_verbosity(ui::Verbosity::Silent);
    let Some((typed, finished)) = words.split_last() else { return Offers::Files };
    let typed = typed.clone();
    let command = shorthand::first_word(finished.iter().skip(1).map(String::as_str));
    let is_first_word =
        command.is_none() && shorthand::first_word(words[1..].iter().map(String::as_str)).is_some();
    match command {
        Some("exec") => match finished.iter().position(|word| word == "--") {
            Some(at) if at + 1 == finished.len() => return programs(&typed),
            Some(_) => return Offers::Command,
            None => {}
        },
        Some(word) if !shorthand::is_command(word) => words.insert(1, "set".into()),
        _ => {}
    }
    let wants_flag = typed.starts_with('-');
    values::remember(words.clone());
    let entries = || values::starting_with(&typed, values::names).map(Offer::plain);
    let mut offers: Vec<_> = match &words[..] {
        // The most common line does without the command tree, which takes time to build.
        [_, command, _] if command == "set" && !wants_flag => entries().collect(),
        _ => from_tree(tree, &words),
    };
    if is_first_word {
        offers.extend(entries().filter(|entry| !shorthand::is_command(&entry.value)));
    }
    offers.retain(|offer| offer.value.starts_with('-') == wants_flag);
    if offers.iter().any(|offer| offer.value.ends_with(FILES)) {
        return Offers::Files;
    }
    offers.retain(|offer| !offer.value.contains(char::is_control));
    Offers::Words(offers)
}

/// The programs on `PATH` whose names start with what is typed.
fn programs(typed: &str) -> Offers {
    if typed.contains('/') || typed.starts_with(['.', '~']) {
        return Offers::Files;
    }
    let path = environment::path();
    let files = environment::split(&path)
        .into_iter()
        .flat_map(|folder| fs::read_dir(folder).into_iter().flatten().flatten());
    let names = files.filter_map(|file| file.file_name().into_string().ok());
    let mut names: BTreeSet<_> = names.filter(|name| name.starts_with(typed)).collect();
    names.retain(|name| {
        !name.contains(char::is_control) && environment::find_program(name, &path).is_some()
    });
    Offers::Words(names.into_iter().map(Offer::plain).collect())
}

fn from_tree(tree: Tree, words: &[String]) -> Vec<Offer> {
    let mut tree = tree();
    let arguments = words.iter().map(Into::into).collect();
    let found = clap_complete::engine::complete(&mut tree, arguments, words.len() - 1, None);
    // An alias is hidden too, but may be offered.
    let is_internal = |found: &CompletionCandidate| {
        let command = tree.find_subcommand(found.get_value());
        found.is_hide_set() && command.is_some_and(clap::Command::is_hide_set)
    };
    let offer = |found: CompletionCandidate| Offer {
        value: found.get_value().to_string_lossy().into(),
        help: found.get_help().map(ToString::to_string),
    };
    found.unwrap_or_default().into_iter().filter(|found| !is_internal(found)).map(offer).collect()
}
