//! What can be known of how a shell came by its `KUBECONFIG`.

use super::rule::{Facts, Found, History};
use super::usual;
use crate::active::{RemovedCopy, WorkingCopy};
use crate::root::Root;
use crate::shell::position;
use crate::shell::session::{Session, SessionOwner};
use crate::shell::wrapper::Wrapper;
use crate::system::{environment, platform};

/// direnv changes this whenever it changes anything.
const DIRENV: &str = "DIRENV_DIFF";

pub fn gather(wrapper: &Wrapper, session: &Session, root: Option<&Root>) -> Facts {
    let now = position::kubeconfig();
    let history = match session.owner {
        SessionOwner::Nobody => History::Fresh,
        SessionOwner::Itself if wrapper.is_reloaded() => History::Rereading,
        SessionOwner::Itself | SessionOwner::Parent => History::Descended,
    };
    let is_usual = |value: &str| {
        let is_original = history == History::Rereading && value == session.original;
        is_original || usual::is_usual(value, session, root)
    };
    let launch = platform::launch(wrapper.pid).filter(|launch| !launch.is_hidden());
    let handed = match (history, &launch) {
        (History::Rereading, _) => session.last_kubeconfig().into(),
        (_, Some(launch)) => {
            launch.variable("KUBECONFIG").unwrap_or_default().to_string_lossy().into_owned()
        }
        (History::Fresh, None) if usual::is_list_of_kube_folder(&now) => String::new(),
        (History::Descended, None) if is_from_start_up_file(&now, session, is_usual) => {
            session.last_kubeconfig().into()
        }
        // In doubt the value counts as given, which leaves the shell where it would be without kbs.
        (_, None) => now.clone(),
    };
    let direnv = environment::raw(DIRENV);
    let is_direnv_new = launch.as_ref().is_none_or(|launch| launch.variable(DIRENV) != direnv);
    let classify_usual = |value| match classify(value) {
        Found::File(path) if is_usual(&path) => Found::Usual(path),
        found => found,
    };
    Facts {
        history,
        has_direnv_run: direnv.is_some() && is_direnv_new && now != handed,
        handed: classify_usual(handed),
        now: classify_usual(now),
    }
}

/// Whether a nested shell's start-up files seem to have replaced or extended the `KUBECONFIG` that
/// its parent exported.
fn is_from_start_up_file(now: &str, session: &Session, is_usual: impl Fn(&str) -> bool) -> bool {
    let exported = session.last_kubeconfig();
    let added: Vec<_> = now.split(':').filter(|file| *file != exported).collect();
    let added = added.join(":");
    let is_extended = !exported.is_empty() && now.split(':').next() == Some(exported);
    // Under `kbs exec` there may have been no earlier shell to learn the usual value from.
    let leaves_exec = session.is_in_exec
        && (now.is_empty() || now == session.original || usual::is_list_of_kube_folder(&added));
    is_extended || is_usual(&added) || leaves_exec
}

/// Whether a file may have been given to this nested shell, and then been overwritten by a start-up
/// file before kbs could see it.
pub fn may_have_lost_given_file(wrapper: &Wrapper, session: &Session) -> bool {
    let now = position::kubeconfig();
    let is_replaced = !now.split(':').any(|file| file == session.last_kubeconfig());
    let is_hidden = || platform::launch(wrapper.pid).is_none_or(|launch| launch.is_hidden());
    session.owner == SessionOwner::Parent && !session.is_in_exec && is_replaced && is_hidden()
}

pub fn classify(kubeconfig: String) -> Found {
    let copy = WorkingCopy::at(kubeconfig.as_ref());
    if let Some(copy) = copy.filter(|copy| !copy.kind().is_shared() && copy.exists()) {
        return Found::Copy(copy.path.to_path_buf());
    }
    match RemovedCopy::at(kubeconfig.as_ref()) {
        Some(removed) => Found::GoneCopy(removed.path),
        None if kubeconfig.is_empty() => Found::Unset,
        None => Found::File(kubeconfig),
    }
}
