//! The shell function that started kbs, and the channel back to it.

use std::cell::RefCell;
use std::ffi::OsString;
use std::fs::File;
use std::io::Write;
use std::os::fd::FromRawFd;

use anyhow::{Context, Result};
use nix::fcntl::{FcntlArg, FdFlag, fcntl};

use super::dialect::ShellKind;
use super::reply::WrapperReply;
use crate::system::platform;
use crate::ui;

/// Who started kbs.
#[derive(Default)]
pub struct Caller {
    pub wrapper: Option<Wrapper>,
    /// As `kubectl kbs`.
    pub is_plugin: bool,
}

impl Caller {
    /// Whether there is a wrapper, and it passes the given test.
    pub fn has(&self, quality: impl FnOnce(&Wrapper) -> bool) -> bool {
        self.wrapper.as_ref().is_some_and(quality)
    }
}

/// What a wrapper passes as the first argument: `--wrapper=<shell>:<pid>:<flags>`.
///
/// | flag | meaning |
/// | --- | --- |
/// | `2` | It reads [`WrapperReply::to_lines`]. The first wrapper has only `h`, `l`, `f` and `s`. |
/// | `h` | It has the prompt hook. |
/// | `i` | The shell is interactive. |
/// | `c` | The shell was started with `-c`. |
/// | `r` | A wrapper was loaded in this process before. |
/// | `l` | There has been no prompt and no switch since it was loaded. |
/// | `f` | The call is in a file. |
/// | `s` | The call is in a subshell or a command substitution. |
/// | `d` | direnv has changed variables since the last prompt. |
///
/// Shells that are open keep their wrapper through an upgrade, so this form must stay readable.
pub struct Wrapper {
    pub shell: ShellKind,
    pub pid: i32,
    flags: String,
    channel: Channel,
}

enum Channel {
    /// Descriptor 3, if it is open.
    Descriptor(Option<File>),
    /// For Nushell: what [`Wrapper::finish`] is to print.
    AfterOutput(RefCell<String>),
}

impl Wrapper {
    pub fn take_from(words: &mut Vec<OsString>) -> Option<Self> {
        let mut parts = words.get(1)?.to_str()?.strip_prefix("--wrapper=")?.split(':');
        let shell = ShellKind::named(parts.next()?)?;
        let pid = parts.next()?.parse().ok()?;
        let flags = parts.next()?.into();
        words.remove(1);
        let channel = match shell {
            ShellKind::Nu => Channel::AfterOutput(RefCell::default()),
            _ => Channel::Descriptor(take_channel()),
        };
        Some(Self { shell, pid, flags, channel })
    }

    /// Returns the status to exit with. Nushell drops the output of a program that fails, so it is
    /// told the status.
    pub fn finish(&self, status: u8) -> u8 {
        let Channel::AfterOutput(reply) = &self.channel else { return status };
        u8::from(ui::data(format!("\0{}status {status}\n", reply.borrow())).is_err())
    }

    pub fn has_hook(&self) -> bool {
        self.flags.contains('h')
    }

    /// Whether this is the first switch since the wrapper was loaded, and was not typed.
    pub fn is_in_rc_file(&self) -> bool {
        self.flags.contains('l') && (self.flags.contains('f') || ui::is_silent())
    }

    /// Whether the call is in a subshell or a command substitution.
    pub fn is_nested(&self) -> bool {
        self.flags.contains('s')
    }

    /// Whether the variables that the wrapper assigns are lost when the call ends. fish has no
    /// subshells.
    pub fn is_in_subshell(&self) -> bool {
        self.is_nested() && matches!(self.shell, ShellKind::Bash | ShellKind::Zsh)
    }

    pub fn takes_variables(&self) -> bool {
        self.flags.contains('2')
    }

    /// Whether its prompt hook goes by [`crate::active::ShellFolder::is_seen`].
    pub fn watches_folder(&self) -> bool {
        self.takes_variables() && self.has_hook()
    }

    pub fn is_interactive(&self) -> bool {
        self.flags.contains('i')
    }

    pub fn is_reloaded(&self) -> bool {
        self.flags.contains('r')
    }

    pub fn has_direnv_run(&self) -> bool {
        self.flags.contains('d')
    }

    /// Whether an interactive shell is reading its rc file.
    pub fn is_starting(&self) -> bool {
        self.is_interactive() && self.is_in_rc_file()
    }

    /// Whether the shell is reading its rc file, and will then run the prompt hook.
    pub fn awaits_first_prompt(&self) -> bool {
        self.is_starting() && self.has_hook() && !self.runs_a_command()
    }

    /// Whether this is `$SHELL -ic`, by which editors and tmux learn a shell's variables.
    pub fn is_asked_for_variables(&self) -> bool {
        self.is_interactive() && self.runs_a_command()
    }

    fn runs_a_command(&self) -> bool {
        if matches!(self.shell, ShellKind::Bash | ShellKind::Zsh) {
            return self.flags.contains('c');
        }
        // The other shells have no variable that shows this.
        let is_flag = |word: &[u8]| match word {
            [b'-', b'-', name @ ..] => name.starts_with(b"command"),
            [b'-', letters @ ..] => letters.contains(&b'c'),
            _ => false,
        };
        platform::launch(self.pid).is_some_and(|launch| launch.arguments().skip(1).any(is_flag))
    }

    pub(super) fn tell(&self, reply: &WrapperReply) -> Result<()> {
        let reply = if self.takes_variables() { reply.to_lines() } else { reply.to_first_form() };
        let mut descriptor = match &self.channel {
            Channel::Descriptor(file) => {
                file.as_ref().context("the wrapper does not listen; load it again")?
            }
            Channel::AfterOutput(waiting) => {
                waiting.borrow_mut().push_str(&reply);
                return Ok(());
            }
        };
        descriptor.write_all(reply.as_bytes()).context("cannot reach the wrapper")
    }
}

#[allow(unsafe_code)]
fn take_channel() -> Option<File> {
    // SAFETY: the process has opened nothing yet, so nothing else owns descriptor 3. If it is not
    // open, the call below fails and the `File` is neither used nor dropped.
    let file = std::mem::ManuallyDrop::new(unsafe { File::from_raw_fd(3) });
    fcntl(&*file, FcntlArg::F_SETFD(FdFlag::FD_CLOEXEC)).ok()?;
    Some(std::mem::ManuallyDrop::into_inner(file))
}
