//! The help with its commands in groups, and usage errors.

use std::ffi::OsString;
use std::fmt::Write;

use anyhow::Result;
use clap::Command;
use clap::builder::StyledStr;

use crate::shell::wrapper::Caller;
use crate::ui::Exit;

/// A function that builds the whole command tree, for the help, the manual and Tab completion.
pub type Tree = fn() -> Command;

/// The daily commands come first. Only `kbs help --all` and the reference show the last group.
#[rustfmt::skip]
pub const GROUPS: &[(&str, &[&str])] = &[
    ("Daily use", &["set", "ns", "current", "list", "exec", "unset"]),
    ("Add entries", &["import", "discover", "new", "sync"]),
    ("Manage entries", &["show", "edit", "label", "env", "rename", "remove", "undo"]),
    ("Check clusters", &["check", "prune"]),
    ("Work with other programs", &["path", "link", "export"]),
    ("Set up", &["init", "prompt"]),
    ("Less common", &["use", "default", "restore", "merge", "cleanup", "shellwrapper", "completion", "version"]),
];

#[derive(Clone, Copy, PartialEq)]
pub enum Listing {
    Common,
    All,
}

/// Returns all documented commands, in the order of the help.
pub fn commands(tree: &Command) -> impl Iterator<Item = &Command> {
    let names = GROUPS.iter().flat_map(|(_, names)| names.iter());
    names.filter_map(|name| tree.find_subcommand(name))
}

/// Returns the tree with the grouped help, which is built only when it may be printed.
pub fn grouped(tree: Tree, listing: Listing) -> Command {
    let tree = tree();
    let header = *tree.get_styles().get_header();
    let literal = *tree.get_styles().get_literal();
    let (groups, width) = match listing {
        Listing::Common => (&GROUPS[..GROUPS.len() - 1], "discover ".len()),
        Listing::All => (GROUPS, "shellwrapper ".len()),
    };
    let mut template = StyledStr::from("{about}\n\n{usage-heading} {usage}\n");
    for (position, (group, names)) in groups.iter().enumerate() {
        // Only the daily commands are bold.
        let style = if position == 0 { literal } else { Default::default() };
        let _ = writeln!(template, "\n{header}{group}:{header:#}");
        for command in names.iter().filter_map(|name| tree.find_subcommand(name)) {
            let name = command.get_name();
            let about = command.get_about().cloned().unwrap_or_default();
            let _ = writeln!(template, "  {style}{name:<width$}{style:#} {about}");
        }
    }
    let _ = write!(
        template,
        "\n{header}Options:{header:#}\n{{options}}\n\n\
         An entry is one stored context with its cluster and user. Start with `kbs init`.\n\
         `kbs help COMMAND` describes a command, and `kbs help --all` lists every command."
    );
    tree.help_template(template)
}

pub fn print_all(tree: Tree) -> Result<()> {
    // A closed pipe is no error.
    let _ = grouped(tree, Listing::All).print_help();
    Ok(())
}

/// Prints the help, version or usage error that stopped the parser.
pub fn explain(tree: Tree, error: clap::Error, words: &[OsString], caller: &Caller) -> Result<()> {
    let mut tree = grouped(tree, Listing::Common);
    if caller.is_plugin {
        tree = tree.bin_name("kubectl kbs");
    }
    let error = tree.try_get_matches_from(words).err().unwrap_or(error);
    let _ = error.print();
    Err(Exit(error.exit_code() as u8).into())
}
