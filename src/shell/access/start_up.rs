//! Keeping a shell's start-up files from replacing the `KUBECONFIG` of a `kbs exec`.
//!
//! Every zsh reads `.zshenv`, even for `zsh -c`, so kbs has zsh read that file through one of its
//! own. For the other files, kbs warns before the command runs.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::root::Root;
use crate::shell::rc_file::{self, USERS_ZDOTDIR};
use crate::shell::variables::Changes;
use crate::system::environment;
use crate::system::files::{self, ReplaceOptions};
use crate::ui;

const ZSH_SCRIPT: &str = include_str!("../../../shell/exec.zsh");
/// The files that a zsh reads if it is not interactive.
const ZSH_FILES: [&str; 3] = [".zshenv", ".zprofile", ".zlogin"];
const SHELLS: [&str; 5] = ["bash", "zsh", "fish", "sh", "dash"];

/// The variables that make zsh keep the `KUBECONFIG` that it is started with. A guarded session
/// gets them even if no file names that variable, since one file may read another.
pub fn zsh_variables(root: &Root, is_guarded: bool) -> Result<Changes> {
    let Ok(users_folder) = rc_file::zsh_folder() else { return Ok(Changes::new()) };
    let mut texts = ZSH_FILES.iter().filter_map(|name| text_of(&users_folder.join(name)));
    if !texts.any(|text| is_guarded || text.contains("KUBECONFIG")) {
        return Ok(Changes::new());
    }
    let folder = root.zsh_start_up();
    files::create_folder(&folder)?;
    for name in ZSH_FILES {
        let script = ZSH_SCRIPT.replace("@FILE@", name);
        if text_of(&folder.child(name)).as_ref() != Some(&script) {
            files::replace(&folder.child(name), script.as_bytes(), ReplaceOptions::default())?;
        }
    }
    let value = |folder: &Path| Some(folder.to_string_lossy().into_owned());
    Ok([("ZDOTDIR".into(), value(&folder)), (USERS_ZDOTDIR.into(), value(&users_folder))].into())
}

/// Warns if the command, or a shell that it is likely to start, will leave the session's copy.
pub fn warn_of_overrides(command: &[OsString], is_guarded: bool) {
    let words: Vec<_> = command.iter().map(|word| word.to_string_lossy()).collect();
    let words: Vec<&str> = words.iter().map(|word| &**word).collect();
    let users_shell = environment::text("SHELL").unwrap_or_default();
    let (program, arguments) = match words[..] {
        [] => (name_of(&users_shell), &[][..]),
        [program, ..] if SHELLS.contains(&name_of(program)) => (name_of(program), &words[1..]),
        [program, ..] if name_of(program) == "direnv" => {
            return ui::warn("direnv replaces this session's KUBECONFIG if the .envrc sets one");
        }
        // Coding agents and editors run their commands in a login shell.
        _ if is_guarded => (name_of(&users_shell), &["-lc"][..]),
        _ => return,
    };
    let mode = Mode::of(arguments);
    let Ok(files) = files_read_by(program, mode) else { return };
    if let Some(file) = overriding(&files, mode, is_guarded) {
        ui::warn_with_hint(
            format_args!(
                "{} may replace KUBECONFIG, and a {program} that reads it then leaves this session's \
                 cluster and guards",
                environment::tilde(file)
            ),
            "set KUBECONFIG there only if it is unset",
        );
    }
}

fn name_of(program: &str) -> &str {
    program.rsplit('/').next().unwrap_or(program)
}

/// How a shell is started.
#[derive(Clone, Copy)]
struct Mode {
    is_login: bool,
    is_interactive: bool,
}

impl Mode {
    fn of(arguments: &[&str]) -> Self {
        let options = arguments.iter().take_while(|word| word.starts_with('-'));
        let has = |letter: char, long: &str| {
            options
                .clone()
                .any(|word| *word == long || !word.starts_with("--") && word.contains(letter))
        };
        let has_script = options.clone().count() < arguments.len();
        Self {
            is_login: has('l', "--login"),
            is_interactive: has('i', "--interactive") || !has_script,
        }
    }
}

/// The user's start-up files, in order, apart from those that [`zsh_variables`] covers.
fn files_read_by(shell: &str, Mode { is_login, is_interactive }: Mode) -> Result<Vec<PathBuf>> {
    let home = environment::home()?;
    let mut read = Vec::new();
    match shell {
        "bash" => {
            read.extend(rc_file::bash_profile(&home).filter(|_| is_login));
            read.extend(if is_interactive {
                Some(home.join(".bashrc"))
            } else {
                environment::file("BASH_ENV")
            });
        }
        "zsh" if is_interactive => {
            let names =
                if is_login { &[".zprofile", ".zshrc", ".zlogin"][..] } else { &[".zshrc"] };
            let folder = rc_file::zsh_folder()?;
            read.extend(names.iter().map(|name| folder.join(name)));
        }
        "fish" => {
            let folder = environment::config_home()?.join("fish");
            read.extend(files::children(&folder.join("conf.d")));
            read.push(folder.join("config.fish"));
        }
        "sh" | "dash" if is_login => read.push(home.join(".profile")),
        _ => {}
    }
    Ok(read)
}

/// The file that sets `KUBECONFIG` last, unless the line of `kbs init` puts the shell back after it.
fn overriding(files: &[PathBuf], mode: Mode, is_guarded: bool) -> Option<&PathBuf> {
    let mut setter = None;
    let mut direnv = None;
    let mut has_wrapper = false;
    for file in files {
        for line in text_of(file).unwrap_or_default().lines() {
            let words: Vec<_> =
                line.split_whitespace().take_while(|word| !word.starts_with('#')).collect();
            // An indented line may be in a function. Only a guard is worth a false alarm.
            let is_indented = line.starts_with(char::is_whitespace);
            if sets_kubeconfig(&words) && (is_guarded || !is_indented) {
                setter = Some(file);
            } else if mode.is_interactive && line.contains("kbs") && line.contains(" set -") {
                setter = None;
            } else if mode.is_interactive && is_guarded && words.join(" ").contains("direnv hook") {
                direnv = Some(file);
            }
            has_wrapper |= rc_file::loads_wrapper(line);
        }
    }
    // The prompt hook takes back what direnv does.
    setter.or(direnv.filter(|_| !has_wrapper))
}

/// False for a line that also reads the variable, since that keeps or extends its value.
fn sets_kubeconfig(words: &[&str]) -> bool {
    let reads = |word: &&str| word.contains("$KUBECONFIG") || word.contains("${KUBECONFIG");
    let is_assignment = words.iter().any(|word| word.starts_with("KUBECONFIG="))
        || words.contains(&"KUBECONFIG")
            && words.iter().any(|word| ["set", "unset"].contains(word));
    is_assignment && !words.iter().any(reads) && !words.contains(&"-q") && words[0] != "alias"
}

fn text_of(file: &Path) -> Option<String> {
    fs::read(file).ok().map(|bytes| String::from_utf8_lossy(&bytes).into())
}
