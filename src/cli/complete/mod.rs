//! Tab completion: what can stand at the end of a command line.

mod line;
mod offers;
mod values;

use std::ffi::OsString;

use anyhow::Result;
use offers::{Offer, Offers};
pub use values::*;

use super::help::Tree;
use crate::shell::dialect::ShellKind;
use crate::ui;

/// `replaced` is the end of the line that bash will replace, which may be less than a word.
pub fn for_shell(tree: Tree, shell: ShellKind, text: &str, replaced: &str) -> Result<()> {
    let offers = match offers::after(tree, line::split(text).words) {
        Offers::Words(offers) => offers,
        Offers::Files => return ui::lines([FILES]),
        // The scripts of earlier releases read only the first line.
        Offers::Command => return ui::lines([FILES, ":command"]),
    };
    let kept = line::split(text.strip_suffix(replaced).unwrap_or(text));
    let describe = |Offer { value, help }| match (shell, help) {
        (ShellKind::Bash, _) => kept.continued(&value),
        (ShellKind::Nu, None) => Some(shell.quote(&value)),
        (_, Some(help)) => Some(format!("{value}\t{help}")),
        (_, None) => Some(value),
    };
    let mut lines = String::new();
    for line in offers.into_iter().filter_map(describe) {
        lines += &line;
        lines.push('\n');
    }
    ui::data(lines)
}

/// In the form that kubectl expects of `kubectl_complete-kbs`.
pub fn for_kubectl(tree: Tree, words: &[OsString]) -> Result<()> {
    const WITH_FILES: &str = ":0";
    const WITHOUT_FILES: &str = ":4";
    let mut words: Vec<_> = words.iter().map(|word| word.to_string_lossy().into_owned()).collect();
    if words.len() < 2 {
        words.resize(2, String::new());
    }
    match offers::after(tree, words) {
        Offers::Files | Offers::Command => ui::lines([WITH_FILES]),
        Offers::Words(offers) => {
            ui::lines(offers.iter().map(|offer| offer.value.as_str()).chain([WITHOUT_FILES]))
        }
    }
}
