//! Problems in the user's shell set-up that `check` reports, each with its fix.

use std::fs;
use std::path::{Path, PathBuf};

use crate::shell::dialect::{PromptHook, ShellKind, WRAPPER_VARIABLE};
use crate::shell::rc_file::{self, RcFile};
use crate::shell::session::Session;
use crate::system::{environment, files};

pub struct SetupProblem {
    pub cause: String,
    pub fix: String,
}

/// Looks at the calling shell and its start-up files. A shell that kbs has no wrapper for, such as
/// the `sh` of a cron job, has no problems.
pub fn setup_problems() -> Vec<SetupProblem> {
    let loaded = environment::text(WRAPPER_VARIABLE);
    let calling = loaded.as_ref().and_then(|version| ShellKind::named(version.split(':').next()?));
    let Some(shell) = calling.or_else(ShellKind::of_user) else { return Vec::new() };
    let Ok(rc_file) = RcFile::of(shell) else { return Vec::new() };
    let mut problems = Vec::from_iter(wrapper_problem(shell, &rc_file, loaded.as_deref()));
    problems.extend(other_binary().filter(|_| loaded.is_some()));
    problems.extend(overriding_lines(shell, &rc_file));
    problems
}

/// `loaded` is the version that the calling wrapper gave. Earlier releases give none.
fn wrapper_problem(
    shell: ShellKind,
    rc_file: &RcFile,
    loaded: Option<&str>,
) -> Option<SetupProblem> {
    let cause = match loaded {
        Some(version) if version == shell.wrapper_version() => return None,
        Some(_) => "this shell's kbs wrapper is out of date",
        // A command under `kbs exec` needs no wrapper.
        None if Session::inherited().is_in_exec => return None,
        None => "this shell has not loaded the kbs wrapper, or has loaded an older one",
    };
    // Nushell's file holds the wrapper's code, and the other shells' files only load it.
    let is_set_up = match shell {
        ShellKind::Nu => shell.wrapper(PromptHook::On).is_ok_and(|code| rc_file.has_lines(&[code])),
        _ => rc_file.loads_kbs() || loaded.is_some(),
    };
    let shown = environment::tilde(&rc_file.path);
    let restart = rc_file.restart_command(shell);
    let fix = match rc_file.bypassed_by() {
        _ if !is_set_up => format!("run `kbs init --shell {}`, and then `{restart}`", shell.name()),
        Some(profile) if loaded.is_none() => format!(
            "login shells read {} and not {shown}; add `. {shown}` to it",
            environment::tilde(profile)
        ),
        _ => format!("open a new terminal, or run `{restart}`"),
    };
    Some(SetupProblem { cause: cause.into(), fix })
}

/// A wrapper keeps running the binary that printed it, even after another one has been installed.
fn other_binary() -> Option<SetupProblem> {
    let own = environment::own_binary().ok()?;
    let on_path = environment::find_program("kbs", &environment::path())?;
    (!files::is_same(&own, &on_path)).then(|| SetupProblem {
        cause: format!(
            "this shell's wrapper runs {}, but scripts run {}, which is first on PATH",
            environment::tilde(own),
            environment::tilde(on_path)
        ),
        fix: "remove the one that you do not want, and open a new terminal".into(),
    })
}

/// The lines that set `KUBECONFIG` after the shell has loaded kbs.
fn overriding_lines(shell: ShellKind, rc_file: &RcFile) -> Vec<SetupProblem> {
    let text = rc_file.text();
    let Some(loader) = text.lines().position(rc_file::loads_wrapper) else { return Vec::new() };
    let mut problems = assignments_in(&rc_file.path, &text, loader);
    if let Some((path, text, start)) = file_read_later(shell, &rc_file.path) {
        problems.extend(assignments_in(&path, &text, start));
    }
    problems
}

/// Returns the file that a login shell goes on with after `rc_file`, its text, and the index of the
/// first line that runs then.
fn file_read_later(shell: ShellKind, rc_file: &Path) -> Option<(PathBuf, String, usize)> {
    let path = match shell {
        ShellKind::Zsh => rc_file.with_file_name(".zlogin"),
        ShellKind::Bash if rc_file.ends_with(".bashrc") => {
            rc_file::bash_profile(rc_file.parent()?)?
        }
        _ => return None,
    };
    let text = fs::read_to_string(&path).ok()?;
    let sources_bashrc =
        |line: &str| line.contains("bashrc") && !line.trim_start().starts_with('#');
    let start = if shell == ShellKind::Bash { text.lines().position(sources_bashrc)? } else { 0 };
    Some((path, text, start))
}

/// The message does not quote a line, which may hold a secret too.
fn assignments_in(path: &Path, text: &str, start: usize) -> Vec<SetupProblem> {
    let problem = |index: usize| SetupProblem {
        cause: format!(
            "line {} of {} changes KUBECONFIG after kbs has loaded, so a new terminal does not start on its entry",
            index + 1,
            environment::tilde(path)
        ),
        fix: "move that line above the lines that load kbs, or delete it".into(),
    };
    assignments(text).into_iter().filter(|index| *index >= start).map(problem).collect()
}

/// Returns the indices of the lines that change `KUBECONFIG` while the file is read. Lines inside
/// a function run only when that is called.
fn assignments(text: &str) -> Vec<usize> {
    let mut found = Vec::new();
    let mut function_indent = None;
    for (index, line) in text.lines().enumerate() {
        let code = line.trim();
        let indent = line.len() - line.trim_start().len();
        let ends_function = code.ends_with('}') || code == "end" || code.ends_with("; end");
        if code.starts_with('#') || code.starts_with("alias ") {
            continue;
        } else if let Some(opening) = function_indent {
            if ends_function && indent <= opening {
                function_indent = None;
            }
        } else if starts_function(code) {
            function_indent = (!ends_function).then_some(indent);
        } else if code.split([';', '&', '|']).any(changes_kubeconfig) {
            found.push(index);
        }
    }
    found
}

fn starts_function(code: &str) -> bool {
    code.starts_with("function ")
        || code.split_once("()").is_some_and(|(name, _)| !name.contains('='))
}

/// Whether one simple command of bash, zsh or fish sets or unsets the variable. A value that kbs
/// itself prints is what the user wants.
fn changes_kubeconfig(command: &str) -> bool {
    let is_keyword = |word: &&str| ["then", "else", "do", "and", "or"].contains(word);
    let words: Vec<_> = command.split_whitespace().skip_while(is_keyword).collect();
    let is_assignment =
        |word: &&str| word.starts_with("KUBECONFIG=") || word.starts_with("KUBECONFIG+=");
    match words[..] {
        _ if command.contains("(kbs ") => false,
        ["export" | "declare" | "typeset", ref rest @ ..] => rest.iter().any(is_assignment),
        ["unset", ref rest @ ..] => rest.contains(&"KUBECONFIG"),
        ["set", ref rest @ ..] => {
            rest.iter().find(|word| !word.starts_with('-')) == Some(&"KUBECONFIG")
                && !rest.contains(&"-q")
        }
        // Before another word, an assignment holds only for that command.
        [ref word] => is_assignment(word),
        [ref word, ..] => is_assignment(word) && word.contains("$("),
        [] => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_lines_that_run_at_start_up_change_the_variable() {
        let cases: [(&str, &[usize]); 14] = [
            ("export KUBECONFIG=~/.kube/config", &[0]),
            ("KUBECONFIG=a:b\nexport KUBECONFIG", &[0]),
            ("KUBECONFIG=$(ls ~/.kube/* | tr '\\n' :)", &[0]),
            ("[ -f a ] && export A=1 KUBECONFIG=a", &[0]),
            ("if true; then\n  unset KUBECONFIG\nfi", &[1]),
            ("set -gx KUBECONFIG ~/a", &[0]),
            ("set -q KUBECONFIG; and echo $KUBECONFIG", &[]),
            ("# export KUBECONFIG=a", &[]),
            ("alias a='cd; export KUBECONFIG=a'", &[]),
            ("KUBECONFIG=a kubectl version", &[]),
            ("export KUBECONFIG=$(kbs path dev)", &[]),
            ("a() { cd; export KUBECONFIG=a; }\nexport KUBECONFIG=b", &[1]),
            ("a() {\n  export KUBECONFIG=${1}\n  unset KUBECONFIG\n}\nunset KUBECONFIG", &[4]),
            ("function a\n  if b\n  end\n  set -x KUBECONFIG a\nend", &[]),
        ];
        for (text, expected) in cases {
            assert_eq!(assignments(text), expected, "{text}");
        }
    }
}
