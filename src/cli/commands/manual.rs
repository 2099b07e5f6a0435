//! The command reference, man pages and completion scripts, which are generated from the command
//! tree.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Arg, Args, Command};

use crate::cli::help::{self, Tree};
use crate::shell::dialect::ShellKind;
use crate::system::files::{self, At};

const COMPLETIONS: &[(ShellKind, &str)] =
    &[(ShellKind::Bash, "kbs.bash"), (ShellKind::Zsh, "_kbs"), (ShellKind::Fish, "kbs.fish")];

#[derive(Args)]
pub struct Manual {
    /// Gets commands.md, man/ and completions/
    folder: PathBuf,
}

impl Manual {
    pub fn run(self, tree: Tree) -> Result<()> {
        let mut tree =
            help::grouped(tree, help::Listing::All).disable_help_subcommand(true).term_width(100);
        tree.build();
        self.write("commands.md", &reference(&tree))?;
        self.write_man_page(&tree)?;
        for command in help::commands(&tree) {
            self.write_man_page(command)?;
        }
        for (shell, file) in COMPLETIONS {
            self.write(&format!("completions/{file}"), &shell.completion(Path::new("kbs")))?;
        }
        Ok(())
    }

    fn write_man_page(&self, command: &Command) -> Result<()> {
        let release = concat!("kbs ", env!("CARGO_PKG_VERSION"));
        let page = clap_mangen::Man::new(command.clone()).source(release);
        let mut roff = Vec::new();
        page.render(&mut roff)?;
        let roff = keep_columns(&String::from_utf8(roff)?);
        self.write(&format!("man/{}", page.get_filename()), &roff)
    }

    /// Writes a file that everyone may read, unlike all other files that kbs writes.
    fn write(&self, file: &str, content: &str) -> Result<()> {
        let path = self.folder.join(file);
        fs::create_dir_all(files::folder_of(&path)).at("write", &path)?;
        fs::write(&path, content).at("write", &path)?;
        Ok(())
    }
}

/// Keeps `man` from reflowing the indented examples.
fn keep_columns(roff: &str) -> String {
    let line = |line: &str| {
        if line.starts_with("  ") { format!(".nf\n{line}\n.fi\n") } else { format!("{line}\n") }
    };
    roff.lines().map(line).collect()
}

fn reference(tree: &Command) -> String {
    let mut page = String::from(
        "# Command reference\n\n\
         Generated from kbs's own help. The global options go before or after any command.\n\n",
    );
    page += &help_block(tree.clone());
    for command in help::commands(tree) {
        page += &format!("\n## kbs {}\n\n", command.get_name());
        let aliases: Vec<_> = command.get_all_aliases().map(|alias| format!("`{alias}`")).collect();
        if !aliases.is_empty() {
            page += &format!("Also: {}.\n\n", aliases.join(", "));
        }
        page += &help_block(command.clone().mut_args(hide_if_shared));
    }
    page
}

fn hide_if_shared(argument: Arg) -> Arg {
    let is_shared = argument.is_global_set() || argument.get_id() == "help";
    if is_shared { argument.hide(true) } else { argument }
}

fn help_block(mut command: Command) -> String {
    let help = command.render_help().to_string();
    let lines: Vec<_> = help.trim_end().lines().map(str::trim_end).collect();
    format!("```text\n{}\n```\n", lines.join("\n"))
}
