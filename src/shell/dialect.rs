//! The shells that kbs speaks to: their scripts and their quoting.

use std::path::Path;

use anyhow::Result;
use clap::ValueEnum;

use crate::digest;
use crate::system::environment;

/// The commands and aliases that never change the calling shell, which a wrapper runs directly.
/// It runs every other first word, which may be an entry's name, with descriptor 3 open.
pub const DIRECT_COMMANDS: &str = "add check cleanup complete completion current default discover \
    edit exec export help hook i import init l label link list ls manual merge move mv new p path \
    prompt prune read-only-proxy rename restore shell shellwrapper show sync undo v version whence";
/// The other commands and aliases.
pub const SWITCHING_COMMANDS: &str = "delete env namespace ns remove rm set switch u unset use";
/// A wrapper passes its [`ShellKind::wrapper_version`] to `kbs check` in this variable.
pub const WRAPPER_VARIABLE: &str = "KBS_WRAPPER";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum ShellKind {
    Bash,
    Zsh,
    Fish,
    #[value(alias = "nushell")]
    Nu,
}

/// Whether a wrapper runs at each prompt.
#[derive(Clone, Copy)]
pub enum PromptHook {
    On,
    Off,
}

impl ShellKind {
    /// The user's login shell, if it is one of these.
    pub fn of_user() -> Option<Self> {
        Self::named(environment::file("SHELL")?.file_name()?.to_str()?)
    }

    pub fn named(name: &str) -> Option<Self> {
        let ignore_case = false;
        Self::from_str(name, ignore_case).ok()
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Bash => "bash",
            Self::Zsh => "zsh",
            Self::Fish => "fish",
            Self::Nu => "nu",
        }
    }

    fn wrapper_template(self) -> &'static str {
        match self {
            Self::Bash => include_str!("../../shell/kbs.bash"),
            Self::Zsh => include_str!("../../shell/kbs.zsh"),
            Self::Fish => include_str!("../../shell/kbs.fish"),
            Self::Nu => include_str!("../../shell/kbs.nu"),
        }
    }

    /// `<shell>:<digest>`. The digest changes whenever the wrapper's code does.
    pub fn wrapper_version(self) -> String {
        format!("{}:{:x}", self.name(), digest::quick((self.wrapper_template(), DIRECT_COMMANDS)))
    }

    pub fn wrapper(self, hook: PromptHook) -> Result<String> {
        let flag = match hook {
            PromptHook::On => "h",
            PromptHook::Off if self == Self::Nu => "",
            PromptHook::Off => "''",
        };
        let separator = if matches!(self, Self::Bash | Self::Zsh) { "|" } else { " " };
        let script = self
            .wrapper_template()
            .replace("@HOOK@", flag)
            .replace("@DIRECT@", &DIRECT_COMMANDS.replace(' ', separator))
            .replace("@VERSION@", &self.wrapper_version());
        let binary = environment::own_binary()?;
        let parts: Vec<_> =
            script.split("@COMPLETION@").map(|part| self.calling(part, &binary)).collect();
        let completion = self.completion(&binary);
        // Nushell's wrapper has the completion script as code. The other wrappers keep it as text,
        // to print.
        Ok(parts.join(&if self == Self::Nu { completion } else { self.quote(&completion) }))
    }

    pub fn completion(self, binary: &Path) -> String {
        let script = match self {
            Self::Bash => include_str!("../../shell/completion.bash"),
            Self::Zsh => include_str!("../../shell/completion.zsh"),
            Self::Fish => include_str!("../../shell/completion.fish"),
            Self::Nu => include_str!("../../shell/completion.nu"),
        };
        self.calling(script, binary)
    }

    fn calling(self, script: &str, binary: &Path) -> String {
        script.replace("@BINARY@", &self.quote(&binary.to_string_lossy()))
    }

    /// The line that loads the output of `<program> <command> <shell>`.
    pub fn loader(self, program: &str, command: &str) -> String {
        match self {
            Self::Fish => format!("{program} {command} fish | source"),
            // Nushell can load only a file that was there when it started.
            Self::Nu => format!("{program} init --shell nu"),
            Self::Zsh => format!("source <({program} {command} zsh)"),
            // bash 3.2 can read nothing from `source <(...)`.
            Self::Bash => format!("eval \"$({program} {command} bash)\""),
        }
    }

    /// `text` as one word.
    pub fn quote(self, text: &str) -> String {
        match self {
            Self::Nu
                if text.starts_with(char::is_alphabetic) && text.chars().all(is_bare_in_nu) =>
            {
                text.into()
            }
            Self::Nu => format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"")),
            _ if !text.is_empty() && text.chars().all(is_plain) => text.into(),
            Self::Fish => format!("'{}'", text.replace('\\', r"\\").replace('\'', r"\'")),
            _ => format!("'{}'", text.replace('\'', r"'\''")),
        }
    }
}

/// A name as the user would type it, for a command in a message.
pub fn typed(name: &str) -> String {
    let word = ShellKind::of_user().unwrap_or(ShellKind::Bash).quote(name);
    if name.starts_with('-') { format!("-- {word}") } else { word }
}

/// With backslashes, which unlike quotes keep a run of spaces through an unquoted `eval $(...)`.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len() + 1);
    for (at, c) in text.char_indices() {
        if let '\n' | '\t' = c {
            escaped += &format!("$'{}'", c.escape_default());
            continue;
        }
        // Only at the start of a word does `=` mean something, to zsh.
        if !is_plain(c) && (c != '=' || at == 0) {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    // An escaped space at the end would be lost when the shell splits the output into words.
    if escaped.ends_with(' ') { escaped + "''" } else { escaped }
}

fn is_plain(c: char) -> bool {
    c.is_alphanumeric() || "-_./:@+,".contains(c) || !c.is_ascii()
}

fn is_bare_in_nu(c: char) -> bool {
    is_plain(c) && c != ','
}
