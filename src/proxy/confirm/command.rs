//! Which foreground command of a terminal a process is part of.

use crate::system::platform::{self, Process};

const SHELLS: [&str; 8] = ["sh", "bash", "zsh", "fish", "nu", "dash", "ksh", "tcsh"];
/// The options of those shells that take the next argument as their value.
const OPTIONS_WITH_VALUE: [&str; 7] =
    ["--rcfile", "--init-file", "-o", "-C", "--init-command", "--config", "--env-config"];
/// Ends the walk if process IDs are reused while it goes on.
const MAX_ANCESTORS: usize = 256;

/// What one answer covers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Command {
    /// The terminal's device number.
    pub terminal: u64,
    /// The terminal's foreground process group.
    pub group: i32,
    /// A shell runs `$(…)` in its own group, so there its child tells one command from the next.
    child_of_shell: Option<i32>,
}

/// Returns `None` for a background job, and for a process on no terminal of `owners`.
pub fn in_foreground(pid: i32, owners: &[i32]) -> Option<Command> {
    let terminal_of = |owner: &i32| platform::process(*owner)?.terminal;
    let terminals: Vec<_> = owners.iter().filter_map(terminal_of).collect();
    let lookup = |pid: i32| Some((pid, platform::process(pid)?));
    let ancestors = std::iter::successors(lookup(pid), |(_, process)| lookup(process.parent));
    let ancestors: Vec<_> = ancestors.take(MAX_ANCESTORS).collect();
    find(&ancestors, &terminals, is_interactive_shell)
}

/// `ancestors` starts with the process itself. A program such as `timeout` or `kbs exec` may run
/// its child in another group, and that child is still part of its command.
fn find(
    ancestors: &[(i32, Process)],
    terminals: &[u64],
    is_interactive_shell: impl Fn(i32) -> bool,
) -> Option<Command> {
    let is_in_foreground = |process: &Process| {
        process.terminal.is_some_and(|terminal| terminals.contains(&terminal))
            && process.group == process.foreground_group
            && !process.is_zombie
    };
    let at = ancestors.iter().position(|(_, process)| is_in_foreground(process))?;
    let (pid, process) = &ancestors[at];
    let (terminal, group) = (process.terminal?, process.group);
    if !is_interactive_shell(group) {
        return Some(Command { terminal, group, child_of_shell: None });
    }
    if *pid == group && at > 0 {
        // The shell has the terminal, so this child in another group is a background job.
        return None;
    }
    let child = ancestors.iter().find(|(_, process)| process.parent == group);
    Some(Command { terminal, group, child_of_shell: Some(child.map_or(*pid, |(pid, _)| *pid)) })
}

/// Whether the process is a shell that was started with neither a script nor `-c`.
fn is_interactive_shell(pid: i32) -> bool {
    let is_fork = platform::process(pid).is_none_or(|process| process.forked_from.is_some());
    let Some(launch) = platform::launch(pid).filter(|_| !is_fork) else { return false };
    let arguments: Vec<_> = launch.arguments().map(String::from_utf8_lossy).collect();
    let mut arguments = arguments.iter();
    let program = arguments.next().and_then(|path| path.rsplit('/').next()).unwrap_or_default();
    while let Some(argument) = arguments.next() {
        if OPTIONS_WITH_VALUE.contains(&&**argument) {
            arguments.next();
        } else if !argument.starts_with(['-', '+']) {
            return false;
        }
    }
    SHELLS.contains(&program.trim_start_matches('-'))
}
