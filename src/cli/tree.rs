//! The top of the command tree, with the global flags.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Parser;

use super::commands::Command;
use super::{complete, fast_parse};
use crate::ui::Verbosity;

/// Switch Kubernetes contexts and namespaces, separately in each shell
#[derive(Parser)]
#[command(name = "kbs", bin_name = "kbs", version, max_term_width = 100)]
#[command(override_usage = "\
kbs [OPTIONS] <COMMAND>
       kbs <ENTRY>   switch to an entry
       kbs -         switch back to the previous entry
       kbs           pick an entry")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// Where kbs keeps its files [default: $KBS_DIR, or ~/.config/kbs]
    #[arg(short, long, global = true, alias = "konf-dir", value_name = "DIR")]
    #[arg(help_heading = GLOBAL, add = complete::files())]
    pub config_dir: Option<PathBuf>,
    /// Print only data and errors
    #[arg(short = 'q', long, global = true, alias = "quiet", help_heading = GLOBAL)]
    silent: bool,
    /// Print details, such as the files that are read and written
    #[arg(short, long, global = true, help_heading = GLOBAL)]
    verbose: bool,
}

const GLOBAL: &str = "Global options";

impl Cli {
    pub fn from_words(words: &[OsString]) -> Result<Self, clap::Error> {
        match Self::without_clap(words) {
            Some(cli) => Ok(cli),
            None => Self::try_parse_from(words),
        }
    }

    fn without_clap(words: &[OsString]) -> Option<Self> {
        let words: Option<Vec<_>> = words.iter().skip(1).map(|word| word.to_str()).collect();
        let words = words?;
        let silent = matches!(words[..], ["--silent" | "-q", ..]);
        let command = fast_parse::parse(if silent { &words[1..] } else { &words })?;
        Some(Self { command: Some(command), config_dir: None, silent, verbose: false })
    }

    pub fn verbosity(&self) -> Verbosity {
        if self.verbose {
            Verbosity::Verbose
        } else if self.silent {
            Verbosity::Silent
        } else {
            Verbosity::Normal
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use clap::CommandFactory;

    use super::*;
    use crate::cli::help::GROUPS;

    #[test]
    fn every_visible_command_is_in_one_group() {
        let tree = Cli::command();
        let visible = tree.get_subcommands().filter(|command| !command.is_hide_set());
        let visible: BTreeSet<_> = visible.map(clap::Command::get_name).collect();
        let mut grouped: Vec<_> = GROUPS.iter().flat_map(|(_, names)| names.to_vec()).collect();
        grouped.sort_unstable();
        assert_eq!(Vec::from_iter(visible), grouped);
        tree.debug_assert();
    }

    #[test]
    fn the_wrappers_know_every_command_and_alias() {
        let tree = Cli::command();
        let names = |command: &clap::Command| {
            command
                .get_all_aliases()
                .chain([command.get_name()])
                .map(String::from)
                .collect::<Vec<_>>()
        };
        let mut words: BTreeSet<_> = tree.get_subcommands().flat_map(names).collect();
        words.insert("help".into());
        assert_eq!(words, crate::cli::shorthand::commands().map(String::from).collect());
    }
}
