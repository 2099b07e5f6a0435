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
use crate::shell::dialect::typed;
use crate::shell::switch::{self, Echo};
use crate::ui;

/// Each visible one is also in a group of `help::GROUPS`. Only the command that runs has its arguments built.
#[derive(Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Switch this shell to an entry
    #[command(alias = "switch")]
    Set(set::Set),
    /// As set, but also for `eval $(kbs use NAME)` without the wrapper
    #[command(alias = "u")]
    Use(set::Set),
    /// Give this shell back the KUBECONFIG that it had before
    Unset,
    /// Switch this shell to a namespace
    #[command(alias = "namespace")]
    Ns(ns::Ns),
    /// Print the entry that this shell is on
    Current(current::Current),
    /// Run a command on one entry or many, leaving this shell as it is
    Exec(exec::Exec),
    /// Print the stable path of a kubeconfig that stays up to date
    Path(path::StablePath),
    /// Keep ~/.kube/config a live view of the whole store
    Link(link::Link),
    /// Choose the entry that new terminals start on
    Default(default::DefaultEntry),
    /// Give an entry environment variables
    Env(env::Env),
    /// Print the entry and namespace for a shell prompt
    Prompt(prompt::Prompt),

    /// Split kubeconfigs into entries
    #[command(aliases = ["i", "add"])]
    Import(import::Import),
    /// Find your clusters through their providers' own programs
    Discover(Box<discover::Discover>),
    /// List the entries
    #[command(alias = "ls")]
    List(list::List),
    /// Describe an entry and where it came from
    #[command(alias = "whence")]
    Show(show::Show),
    /// Build an entry from a server and a credential
    New(Box<new::New>),
    /// Open an entry in your editor
    Edit(edit::Edit),
    /// Set and remove labels
    #[command(alias = "l")]
    Label(label::Label),
    /// Give an entry another name
    #[command(aliases = ["mv", "move"])]
    Rename(rename::Rename),
    /// Remove entries
    #[command(aliases = ["rm", "delete"])]
    Remove(remove::Remove),
    /// Write entries as one portable kubeconfig
    Export(export::Export),
    /// Join kubeconfig files into one, without touching the store
    Merge(merge::Merge),
    /// Read the entries' sources again
    Sync(sync::SyncSources),
    /// Take back the latest change to the store
    Undo(undo::Undo),
    /// Bring back what an earlier change replaced
    Restore(undo::Restore),

    /// Show which clusters answer and which credentials work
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
    /// Write back and remove the working copies of shells that have ended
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
                .inspect_err(|_| switch::fail_eval(&invocation.caller)),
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
