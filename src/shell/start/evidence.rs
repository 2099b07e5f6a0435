//! What can be known of how a shell came by its `KUBECONFIG`.

use std::fs;
use std::path::{Path, PathBuf};

use super::rule::{Facts, Found, History};
use crate::active::{RemovedCopy, WorkingCopy};
use crate::shell::position;
use crate::shell::session::{Session, SessionOwner};
use crate::shell::wrapper::Wrapper;
use crate::system::{environment, platform};

/// direnv changes this whenever it changes anything.
const DIRENV: &str = "DIRENV_DIFF";

pub fn gather(wrapper: &Wrapper, session: &Session) -> Facts {
    let now = position::kubeconfig();
    let history = match session.owner {
        SessionOwner::Nobody => History::Fresh,
        SessionOwner::Itself if wrapper.is_reloaded() => History::Rereading,
        SessionOwner::Itself | SessionOwner::Parent => History::Descended,
    };
    let launch = platform::launch(wrapper.pid);
    let handed = match (history, &launch) {
        (History::Fresh | History::Descended, Some(launch)) => {
            launch.variable("KUBECONFIG").unwrap_or_default().to_string_lossy().into_owned()
        }
        // In doubt, the shell was given what it has.
        (History::Fresh, None) => now.clone(),
        _ => session.last_kubeconfig().into(),
    };
    let direnv = environment::raw(DIRENV);
    let is_direnv_new = launch.is_none_or(|launch| launch.variable(DIRENV) != direnv);
    let is_original = history == History::Rereading && now == session.original;
    Facts {
        history,
        has_direnv_run: direnv.is_some() && is_direnv_new && now != handed,
        handed: classify(handed),
        now: match classify(now) {
            Found::File(path) if is_original => Found::Usual(path),
            found => found,
        },
    }
}

pub fn classify(kubeconfig: String) -> Found {
    let copy = WorkingCopy::at(kubeconfig.as_ref());
    if let Some(copy) = copy.filter(|copy| !copy.kind().is_shared() && copy.exists()) {
        return Found::Copy(copy.path.to_path_buf());
    }
    match RemovedCopy::at(kubeconfig.as_ref()) {
        Some(removed) => Found::GoneCopy(removed.path),
        None if kubeconfig.is_empty() => Found::Unset,
        None if is_usual(&kubeconfig) => Found::Usual(kubeconfig),
        None => Found::File(kubeconfig),
    }
}

/// Whether a start-up file spells this value out. A desktop that read `~/.profile` hands it to every
/// terminal, where it would otherwise look like a file that was given to that one shell.
fn is_usual(kubeconfig: &str) -> bool {
    let Ok(home) = environment::home() else { return false };
    let files = environment::split(kubeconfig);
    let exports_it = |text: String| text.lines().any(|line| exported(line, &home) == files);
    let mut texts = start_up_files(&home).into_iter().filter_map(|file| fs::read(file).ok());
    !files.is_empty() && texts.any(|bytes| exports_it(String::from_utf8_lossy(&bytes).into()))
}

fn start_up_files(home: &Path) -> Vec<PathBuf> {
    let zsh = environment::file("ZDOTDIR").unwrap_or_else(|| home.into());
    let in_home =
        [".profile", ".bash_profile", ".bash_login", ".bashrc", ".xprofile", ".xsessionrc"];
    let mut files = Vec::from(in_home.map(|name| home.join(name)));
    files.extend([".zshenv", ".zprofile", ".zshrc"].map(|name| zsh.join(name)));
    files.push("/etc/environment".into());
    if let Ok(config) = environment::config_home() {
        files.push(config.join("fish/config.fish"));
        for folder in ["fish/conf.d", "environment.d"] {
            files.extend(crate::system::files::children(&config.join(folder)));
        }
    }
    files
}

/// The files that a line of a start-up file makes `KUBECONFIG`. An indented line may be in a
/// function, and one with more words may set it for one command, so those count for nothing.
fn exported(line: &str, home: &Path) -> Vec<PathBuf> {
    const FORMS: [&str; 6] = [
        "export KUBECONFIG=",
        "KUBECONFIG=",
        "set -x KUBECONFIG ",
        "set -gx KUBECONFIG ",
        "set -xg KUBECONFIG ",
        "set -Ux KUBECONFIG ",
    ];
    let Some(rest) = FORMS.iter().find_map(|form| line.strip_prefix(form)) else { return vec![] };
    let statement = rest.split(';').next().unwrap_or_default();
    let value = statement.split(" #").next().unwrap_or_default().trim().replace(['"', '\''], "");
    let value = value.replace("${HOME}", "~").replace("$HOME", "~");
    let expand =
        |file: PathBuf| file.strip_prefix("~").map_or(file.clone(), |rest| home.join(rest));
    environment::split(value).into_iter().map(expand).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_plain_export_is_the_usual_one() {
        let cases = [
            ("export KUBECONFIG=~/a:$HOME/b", true),
            ("export KUBECONFIG=\"${HOME}/a:/h/b\" # mine", true),
            ("KUBECONFIG=/h/a:/h/b; export KUBECONFIG", true),
            ("set -gx KUBECONFIG ~/a:$HOME/b", true),
            ("export KUBECONFIG=~/a", false),
            ("# export KUBECONFIG=~/a:~/b", false),
            ("  export KUBECONFIG=~/a:~/b", false),
            ("alias v='export KUBECONFIG=~/a:~/b'", false),
            ("KUBECONFIG=~/a:~/b kubectl get pods", false),
        ];
        for (line, is_usual) in cases {
            let files = exported(line, Path::new("/h"));
            assert_eq!(files == environment::split("/h/a:/h/b"), is_usual, "{line}");
        }
    }
}
