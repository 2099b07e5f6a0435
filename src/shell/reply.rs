//! What a shell is told to change, in each form that a shell can take it in.

use std::path::PathBuf;

use super::dialect::escape;
use super::session;
use super::variables::Changes;

pub struct WrapperReply {
    /// Empty to unset it.
    pub kubeconfig: String,
    pub session: String,
    /// The changes to the variables that entries set.
    pub variables: Changes,
    /// The shell's folder of working copies, for its prompt hook.
    pub folder: Option<PathBuf>,
    /// If `KUBECONFIG` is a list, the working copy in it that the hook is to watch.
    pub listed: Option<PathBuf>,
}

impl WrapperReply {
    /// For the wrapper, which assigns and never evaluates. Each line is `export NAME=VALUE`,
    /// `unset NAME`, `folder PATH` or `listed PATH`, with `\\` for a backslash and `\n` for a line
    /// end. A reply counts only if its last line is `end`, and a wrapper passes over lines that it
    /// does not know.
    pub fn to_lines(&self) -> String {
        let kubeconfig = Some(&*self.kubeconfig).filter(|path| !path.is_empty());
        let mut lines = line("KUBECONFIG", kubeconfig);
        lines += &line(session::VARIABLE, Some(&self.session));
        for (name, value) in &self.variables {
            lines += &line(name, value.as_deref());
        }
        if let Some(folder) = &self.folder {
            lines += &format!("folder {}\n", on_one_line(&folder.to_string_lossy()));
        }
        if let Some(copy) = &self.listed {
            lines += &format!("listed {}\n", on_one_line(&copy.to_string_lossy()));
        }
        lines + "end\n"
    }

    /// For the oldest version of the wrapper, which sets no other variables.
    pub fn to_first_form(&self) -> String {
        format!("{}\n{}", self.session, self.to_marker())
    }

    /// The `KUBECONFIGCHANGE:` line, for a shell function that the user wrote.
    pub fn to_marker(&self) -> String {
        format!("KUBECONFIGCHANGE:{}\n", self.kubeconfig)
    }

    /// For `eval $(kbs use NAME)`, in a shell that has nothing to remember.
    pub fn to_short_command(&self) -> String {
        format!("export KUBECONFIG={}", escape(&self.kubeconfig))
    }

    pub fn to_command(&self) -> String {
        let mut command = self.to_short_command();
        command += &format!(" {}={}", session::VARIABLE, escape(&self.session));
        for (name, value) in &self.variables {
            command += &match value {
                Some(value) => format!("; export {name}={}", escape(value)),
                None => format!("; unset {name}"),
            };
        }
        command
    }
}

fn line(name: &str, value: Option<&str>) -> String {
    match value {
        Some(value) => format!("export {name}={}\n", on_one_line(value)),
        None => format!("unset {name}\n"),
    }
}

fn on_one_line(text: &str) -> String {
    text.replace('\\', r"\\").replace('\n', r"\n")
}
