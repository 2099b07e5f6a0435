//! The block that `init` adds to a shell's rc file, and takes out again byte for byte.

use std::borrow::Cow;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::dialect::ShellKind;
use crate::system::files::{self, At, ReplaceOptions};
use crate::system::{environment, platform};

/// Holds the user's `ZDOTDIR` while `kbs exec` has replaced that variable.
pub const USERS_ZDOTDIR: &str = "KBS_ZDOTDIR";
const START: &str = "# >>> kbs >>>";
const END: &str = "# <<< kbs <<<\n";
/// These follow [`START`] to record what else `init` changed, so that it can be changed back.
const CREATED: &str = " (this file is new)";
const ENDED_LINE: &str = " (the line above had no line end)";

pub struct RcFile {
    pub path: PathBuf,
    content: Option<Vec<u8>>,
}

impl RcFile {
    pub fn of(shell: ShellKind) -> Result<Self> {
        let path = match shell {
            ShellKind::Bash if platform::STARTS_LOGIN_SHELLS => {
                let home = environment::home()?;
                bash_profile(&home).unwrap_or(home.join(".bash_profile"))
            }
            ShellKind::Bash => environment::home()?.join(".bashrc"),
            ShellKind::Zsh => zsh_folder()?.join(".zshrc"),
            ShellKind::Fish => environment::config_home()?.join("fish/config.fish"),
            ShellKind::Nu => {
                let folder = match environment::raw("XDG_CONFIG_HOME") {
                    Some(_) => environment::config_home()?.join("nushell"),
                    None => environment::home()?.join(platform::NUSHELL_CONFIG),
                };
                folder.join("autoload/kbs.nu")
            }
        };
        Ok(Self { content: files::read(&path)?, path })
    }

    fn bytes(&self) -> &[u8] {
        self.content.as_deref().unwrap_or_default()
    }

    /// Whether the file loads the wrapper, in the block or in a line that the user wrote.
    pub fn loads_kbs(&self) -> bool {
        self.text().lines().any(loads_wrapper)
    }

    /// Whether a line outside the block loads the wrapper, or puts kbs in the prompt.
    pub fn has_own_kbs_lines(&self) -> bool {
        let [before, _, after] = self.split().unwrap_or([self.bytes(), &[], &[]]);
        let outside = [before, after].concat();
        let is_prompt =
            |line: &str| line.contains("kbs prompt") && !line.trim_start().starts_with('#');
        String::from_utf8_lossy(&outside).lines().any(|line| loads_wrapper(line) || is_prompt(line))
    }

    pub fn text(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(self.bytes())
    }

    /// The command that replaces the running shell with one that reads this file.
    pub fn restart_command(&self, shell: ShellKind) -> String {
        let needs_login = shell == ShellKind::Bash && !self.path.ends_with(".bashrc");
        format!("exec {}{}", shell.name(), if needs_login { " -l" } else { "" })
    }

    pub fn has_lines(&self, lines: &[String]) -> bool {
        self.block().is_some_and(|block| block.contains(&lines.join("\n")))
    }

    /// If this is `.bashrc`, returns the profile that login shells read without sourcing it.
    pub fn bypassed_by(&self) -> Option<PathBuf> {
        let profile =
            bash_profile(self.path.parent()?).filter(|_| self.path.ends_with(".bashrc"))?;
        (!fs::read_to_string(&profile).ok()?.contains("bashrc")).then_some(profile)
    }

    /// Adds a block with these lines, or replaces the lines of the existing block.
    pub fn add(&self, lines: &[String]) -> Result<()> {
        if let Some([before, block, after]) = self.split() {
            let start = block.split_inclusive(|byte| *byte == b'\n').next().unwrap_or_default();
            let rest = format!("{}\n{END}", lines.join("\n"));
            return self.write(&[before, start, rest.as_bytes(), after].concat());
        }
        let (separator, remark) = match &self.content {
            None => ("", CREATED),
            Some(bytes) if bytes.is_empty() || bytes.ends_with(b"\n") => ("", ""),
            Some(_) => ("\n", ENDED_LINE),
        };
        let block = format!("{separator}{START}{remark}\n{}\n{END}", lines.join("\n"));
        self.write(&[self.bytes(), block.as_bytes()].concat())
    }

    /// What stands before the block, the block, and what stands after it.
    fn split(&self) -> Option<[&[u8]; 3]> {
        let find = |bytes: &[u8], text: &str| {
            bytes.windows(text.len()).position(|run| run == text.as_bytes())
        };
        let (before, rest) = self.bytes().split_at(find(self.bytes(), START)?);
        let (block, after) = rest.split_at(find(rest, END)? + END.len());
        Some([before, block, after])
    }

    /// The lines that `init` has added.
    pub fn block(&self) -> Option<String> {
        self.split().map(|[_, block, _]| String::from_utf8_lossy(block).into())
    }

    pub fn remove(&self) -> Result<()> {
        let Some([before, block, after]) = self.split() else { return Ok(()) };
        let is_marked =
            |remark: &str| after.is_empty() && block[START.len()..].starts_with(remark.as_bytes());
        if is_marked(CREATED) && before.is_empty() {
            return Ok(files::remove_outside_root(
                &files::follow_links(&self.path),
                files::Permission::Created,
            )?);
        }
        let before = before.strip_suffix(b"\n").filter(|_| is_marked(ENDED_LINE)).unwrap_or(before);
        self.write(&[before, after].concat())
    }

    /// Writes through a symlink, and keeps the file's mode.
    fn write(&self, bytes: &[u8]) -> Result<()> {
        let target = files::follow_links(&self.path);
        // Renaming over a file would succeed even if the user has made it read-only.
        let old =
            files::optional(fs::File::options().append(true).open(&target)).at("write", &target)?;
        let permissions =
            old.map(|file| file.metadata()).transpose()?.map(|metadata| metadata.permissions());
        files::create_folder(files::folder_of(&target))?;
        Ok(files::replace(
            &target,
            bytes,
            ReplaceOptions { durable: true, permissions, modified: None },
        )?)
    }
}

pub fn loads_wrapper(line: &str) -> bool {
    let is_loader = line.contains(" shellwrapper ") || line.contains(" shell magic ");
    line.contains("kbs") && is_loader && !line.trim_start().starts_with('#')
}

/// The folder of the user's own zsh files.
pub fn zsh_folder() -> Result<PathBuf> {
    let named = environment::file(USERS_ZDOTDIR).or_else(|| environment::file("ZDOTDIR"));
    named.map_or_else(environment::home, Ok)
}

/// The file that bash reads as a login shell.
pub fn bash_profile(home: &Path) -> Option<PathBuf> {
    [".bash_profile", ".bash_login", ".profile"]
        .map(|name| home.join(name))
        .into_iter()
        .find(|path| path.exists())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bash_is_restarted_as_a_login_shell_if_only_that_reads_the_file() {
        let cases = [
            (".bashrc", ShellKind::Bash, "exec bash"),
            (".bash_profile", ShellKind::Bash, "exec bash -l"),
            (".profile", ShellKind::Bash, "exec bash -l"),
            (".zshrc", ShellKind::Zsh, "exec zsh"),
        ];
        for (name, shell, expected) in cases {
            let file = RcFile { path: Path::new("/home/a").join(name), content: None };
            assert_eq!(file.restart_command(shell), expected);
        }
    }
}
