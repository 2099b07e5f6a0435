//! Tab completion: what can stand at the end of a command line.

mod line;
mod values;

use std::ffi::OsString;

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::CompletionCandidate;
pub use values::{entries, files, label_arguments, labels, namespaces, operations};

use super::args::Cli;
use super::shell::ShellKind;
use super::ui;

/// Tells the shell to offer file names itself.
const FILES: &str = ":files";

/// `replaced` is the end of the line that bash will replace, which may be less than a word.
pub fn for_shell(shell: ShellKind, text: &str, replaced: &str) -> Result<()> {
    let Some(offers) = offers(line::split(text).words) else { return ui::lines([FILES]) };
    let kept = line::split(text.strip_suffix(replaced).unwrap_or(text));
    let describe = |offer: &CompletionCandidate| {
        let value = offer.get_value().to_string_lossy();
        Some(match (shell, offer.get_help()) {
            (ShellKind::Bash, _) => kept.continued(&value)? + "\n",
            (_, Some(help)) => format!("{value}\t{}\n", crate::text::printable(&help.to_string())),
            (_, None) => format!("{value}\n"),
        })
    };
    ui::data(offers.iter().filter_map(describe).collect::<String>())
}

/// In the form that kubectl expects of `kubectl_complete-kbs`; `:4` turns file names off.
pub fn for_kubectl(words: Vec<OsString>) -> Result<()> {
    let mut words: Vec<_> = words.iter().map(|word| word.to_string_lossy().into_owned()).collect();
    words.resize(words.len().max(2), String::new());
    let Some(offers) = offers(words) else { return ui::lines([":0"]) };
    ui::lines(offers.iter().map(|offer| offer.get_value().to_string_lossy()).chain([":4".into()]))
}

/// `None` stands for file names.
fn offers(words: Vec<String>) -> Option<Vec<CompletionCandidate>> {
    ui::set_verbosity(ui::Verbosity::Silent);
    let wants_flag = words.last().is_some_and(|word| word.starts_with('-'));
    let (arguments, last) = (words.iter().map(Into::into).collect(), words.len() - 1);
    values::remember(words);
    let all = clap_complete::engine::complete(&mut Cli::command(), arguments, last, None)
        .unwrap_or_default();
    let value = |offer: &CompletionCandidate| offer.get_value().to_string_lossy().into_owned();
    if !wants_flag && all.iter().any(|offer| value(offer) == FILES) {
        return None;
    }
    let is_wanted = |offer: &CompletionCandidate| {
        let value = value(offer);
        let is_internal = offer.is_hide_set() && ["hook", "complete", "manual"].contains(&&*value);
        value.starts_with('-') == wants_flag
            && !is_internal
            && !value.contains(char::is_control)
            && !value.ends_with(FILES)
    };
    Some(all.into_iter().filter(is_wanted).collect())
}
