//! Telling the user's usual `KUBECONFIG`, which every terminal gets, from one that was given to a
//! single shell.

use std::fs;
use std::path::{Path, PathBuf};

use crate::root::Root;
use crate::shell::position;
use crate::shell::session::Session;
use crate::store::{Result, Store, state};
use crate::system::{environment, files};

/// For `kbs init`: records the `KUBECONFIG` that the calling terminal started with.
pub fn record(store: &Store) -> Result<()> {
    let session = Session::inherited();
    let usual = if session.usual.is_empty() { session.original } else { session.usual };
    let is_kbs_own = position::working_copy().is_some_and(|copy| *copy.path == *Path::new(&usual));
    if store.dry_run || usual.is_empty() || is_kbs_own {
        return Ok(());
    }
    store.root().create()?;
    state::update(&store.root().usual_kubeconfig(), |recorded| *recorded = usual)
}

/// Whether this terminal's first shell had this value, `kbs init` saw it, or a start-up file
/// spells it out.
pub fn is_usual(kubeconfig: &str, session: &Session, root: Option<&Root>) -> bool {
    let listed = environment::split(kubeconfig);
    let recorded = || root.and_then(|root| state::read::<String>(&root.usual_kubeconfig()));
    let is_same = |other: &str| environment::split(other) == listed;
    !listed.is_empty()
        && (is_same(&session.usual)
            || recorded().is_some_and(|value| is_same(&value))
            || is_spelled_out(&listed))
}

/// Whether this looks like the result of a loop over the files in `~/.kube`, which changes whenever
/// a file is added there.
pub fn is_list_of_kube_folder(kubeconfig: &str) -> bool {
    let Ok(default) = environment::usual_kubeconfig() else { return false };
    let folder = files::folder_of(&default);
    let listed = environment::split(kubeconfig);
    let is_only_file =
        || files::children(folder).filter(|file| file.is_file()).eq(listed.iter().cloned());
    let is_list = kubeconfig.contains(':') || listed == [default.clone()] || is_only_file();
    !listed.is_empty() && listed.iter().all(|file| file.starts_with(folder)) && is_list
}

/// For users who set kbs up without `kbs init`, or before it recorded the value.
fn is_spelled_out(listed: &[PathBuf]) -> bool {
    let Ok(home) = environment::home() else { return false };
    let exports_it = |text: String| text.lines().any(|line| exported(line, &home) == listed);
    let mut texts = start_up_files(&home).into_iter().filter_map(|file| fs::read(file).ok());
    texts.any(|bytes| exports_it(String::from_utf8_lossy(&bytes).into()))
}

fn start_up_files(home: &Path) -> Vec<PathBuf> {
    let zsh = crate::shell::rc_file::zsh_folder().unwrap_or_else(|_| home.into());
    let in_home =
        [".profile", ".bash_profile", ".bash_login", ".bashrc", ".xprofile", ".xsessionrc"];
    let mut files = Vec::from(in_home.map(|name| home.join(name)));
    files.extend([".zshenv", ".zprofile", ".zshrc"].map(|name| zsh.join(name)));
    files.push("/etc/environment".into());
    if let Ok(config) = environment::config_home() {
        files.push(config.join("fish/config.fish"));
        for folder in ["fish/conf.d", "environment.d"] {
            files.extend(files::children(&config.join(folder)));
        }
    }
    files
}

/// The files that a line of a start-up file assigns to `KUBECONFIG`. An indented line may be in a
/// function, and a line with more words may set the variable for one command, so both are ignored.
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
