//! The commands, one file each.

mod check;
mod cleanup;
pub mod current;
mod default;
mod discover;
mod edit;
mod env;
mod exec;
mod export;
pub mod hook;
mod import;
mod init;
mod label;
mod link;
pub mod list;
mod manual;
mod merge;
mod new;
pub mod ns;
mod path;
pub mod prompt;
mod prune;
mod remove;
mod rename;
pub mod scripts;
pub mod set;
mod show;
mod sync;
mod undo;
mod unset;

use anyhow::Result;
use clap::Subcommand;

use super::help::Tree;
use super::invocation::Invocation;
use crate::shell::calling::{self, Echo};
use crate::shell::dialect::typed;
use crate::ui;

/// Each documented command is also in `help::GROUPS`, and each name and alias in one of the
/// lists in `shell::dialect`. clap builds the arguments only of the command that runs.
#[derive(Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Switch this shell to an entry
    #[command(alias = "switch")]
    Set(set::Set),
    /// Like set, but also works without the shell wrapper: eval $(kbs use NAME)
    #[command(alias = "u")]
    Use(set::Set),
    /// Restore the KUBECONFIG that this shell had before it switched
    Unset,
    /// Switch this shell to a namespace
    #[command(alias = "namespace")]
    Ns(ns::Ns),
    /// Print the entry that this shell is on
    Current(current::Current),
    /// Run a command on one or more entries without switching this shell
    Exec(exec::Exec),
    /// Print the path of a kubeconfig that kbs keeps up to date
    Path(path::StablePath),
    /// Keep your entries in ~/.kube/config, for desktop programs
    Link(link::Link),
    /// Choose the entry that new terminals start on
    Default(default::DefaultEntry),
    /// Set and remove the environment variables of entries
    Env(env::Env),
    /// Print the entry and namespace for a shell prompt
    Prompt(prompt::Prompt),

    /// Import the contexts of kubeconfig files as entries
    #[command(aliases = ["i", "add"])]
    Import(import::Import),
    /// Find clusters with a provider's command-line tool and import them
    Discover(Box<discover::Discover>),
    /// List the entries
    #[command(alias = "ls")]
    List(list::List),
    /// Describe an entry and where it came from
    #[command(alias = "whence")]
    Show(show::Show),
    /// Create an entry from a cluster and a credential
    New(Box<new::New>),
    /// Open an entry in your editor
    Edit(edit::Edit),
    /// Set and remove labels
    #[command(alias = "l")]
    Label(label::Label),
    /// Rename entries
    #[command(aliases = ["mv", "move"])]
    Rename(rename::Rename),
    /// Remove entries
    #[command(aliases = ["rm", "delete"])]
    Remove(remove::Remove),
    /// Write entries as one portable kubeconfig
    Export(export::Export),
    /// Merge kubeconfig files into one without changing the store
    Merge(merge::Merge),
    /// Update entries from their sources
    Sync(sync::SyncSources),
    /// Undo the latest change to the store
    Undo(undo::Undo),
    /// Restore the entries that an earlier change replaced or removed
    Restore(undo::Restore),

    /// Check the clusters, their credentials and your shell set-up
    Check(check::Check),
    /// Remove the entries of clusters that are gone
    #[command(alias = "p")]
    Prune(prune::Prune),

    /// Import your kubeconfigs and set up your shell
    Init(init::Init),
    /// Print the shell function that lets kbs switch your shell
    Shellwrapper(scripts::WrapperScript),
    /// Print the script for Tab completion
    Completion(scripts::CompletionScript),
    /// Save and remove the working copies of shells that have ended
    Cleanup(cleanup::Cleanup),
    /// Print the version
    #[command(alias = "v")]
    Version,

    /// Print a script for your shell
    #[command(hide = true, subcommand)]
    Shell(scripts::Script),
    /// Called by the wrapper
    #[command(hide = true)]
    Hook(hook::Hook),
    /// The process behind a read-only working copy
    #[command(hide = true)]
    ReadOnlyProxy,
    /// Called by the completion scripts
    #[command(hide = true)]
    Complete(scripts::Complete),
    /// Write the command reference, man pages and completions for a package
    #[command(hide = true)]
    Manual(manual::Manual),
}

impl Default for Command {
    fn default() -> Self {
        Self::Set(set::Set::default())
    }
}

impl Command {
    pub fn run(self, invocation: &Invocation, tree: Tree) -> Result<()> {
        match self {
            Self::Set(command) => command.run(invocation, Echo::Path),
            Self::Use(command) => command
                .run(invocation, Echo::Export)
                .inspect_err(|_| calling::fail_eval(&invocation.caller)),
            Self::Unset => unset::run(invocation),
            Self::Ns(command) => command.run(invocation),
            Self::Current(command) => command.run(invocation),
            Self::Exec(command) => command.run(invocation),
            Self::Path(command) => command.run(invocation),
            Self::Prompt(command) => command.run(invocation),
            Self::Import(command) => command.run(invocation),
            Self::Discover(command) => command.run(invocation),
            Self::List(command) => command.run(invocation),
            Self::Show(command) => command.run(invocation),
            Self::New(command) => command.run(invocation),
            Self::Edit(command) => command.run(invocation),
            Self::Label(command) => command.run(invocation),
            Self::Rename(command) => command.run(invocation),
            Self::Remove(command) => command.run(invocation),
            Self::Export(command) => command.run(invocation),
            Self::Merge(command) => command.run(invocation),
            Self::Sync(command) => command.run(invocation),
            Self::Undo(command) => command.run(invocation),
            Self::Restore(command) => command.run(invocation),
            Self::Check(command) => command.run(invocation),
            Self::Prune(command) => command.run(invocation),
            Self::Init(command) => command.run(invocation),
            Self::Shellwrapper(command) | Self::Shell(scripts::Script::Magic(command)) => {
                command.run()
            }
            Self::Completion(command) | Self::Shell(scripts::Script::Completion(command)) => {
                command.run()
            }
            Self::Cleanup(command) => command.run(invocation),
            Self::Link(command) => command.run(invocation),
            Self::Default(command) => command.run(invocation),
            Self::Env(command) => command.run(invocation),
            Self::Version => ui::lines([concat!("kbs ", env!("CARGO_PKG_VERSION"))]),
            Self::Hook(command) => command.run(invocation),
            Self::ReadOnlyProxy => crate::proxy::serve(|name| typed(name).to_string()),
            Self::Complete(command) => command.run(tree),
            Self::Manual(command) => command.run(tree),
        }
    }
}
