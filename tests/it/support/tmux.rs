//! An interactive shell in a real terminal.

use std::cell::Cell;

use super::{Home, Output, eventually, load};

pub struct Terminal<'a> {
    home: &'a Home,
    socket: String,
    commands: Cell<usize>,
}

pub fn rc_file(shell: &str) -> &'static str {
    match shell {
        "fish" => ".config/fish/config.fish",
        "zsh" => ".zshrc",
        _ => ".bashrc",
    }
}

fn plain_prompt(shell: &str) -> &'static str {
    match shell {
        "fish" => {
            "set fish_greeting; set fish_autosuggestion_enabled 0; function fish_prompt; echo -n '$ '; end"
        }
        _ => "PS1='$ '",
    }
}

impl<'a> Terminal<'a> {
    /// With the wrapper and completion loaded, and then `more`.
    pub fn open(home: &'a Home, shell: &str, more: &str) -> Self {
        let prompt = plain_prompt(shell);
        home.write(
            rc_file(shell),
            format!(
                "{prompt}\n{}\n{}\n{more}\n",
                load(shell, "shellwrapper"),
                load(shell, "completion")
            ),
        );
        Self::bare(home, shell)
    }

    /// As `kbs init` sets a shell up, between these lines.
    pub fn set_up(home: &Home, shell: &str, before: &str, after: &str) {
        home.write(rc_file(shell), format!("{}\n{before}\n", plain_prompt(shell)));
        home.ok(&format!("init --shell {shell} --yes"));
        // On macOS, `init` writes to bash's profile.
        let profile = std::fs::read_to_string(home.at(".bash_profile")).unwrap_or_default();
        home.write(rc_file(shell), format!("{}{profile}{after}\n", home.read(rc_file(shell))));
    }

    /// With the rc file as it is.
    pub fn bare(home: &'a Home, shell: &str) -> Self {
        // Without these, fish reads every man page and Ubuntu's zsh may stop to ask a question.
        home.write(".local/share/fish/generated_completions/none", "");
        home.write(".cache/fish/generated_completions/none", "");
        home.write(".zshenv", "unsetopt global_rcs");
        let terminal = Self {
            home,
            socket: home.at(&format!("tmux-{}", fastrand::u16(..))),
            commands: Cell::new(0),
        };
        let shell_variable = format!("SHELL={shell}");
        terminal.tmux(&[
            "-f",
            "/dev/null",
            "-u",
            "new-session",
            "-d",
            "-x",
            "100",
            "-y",
            "40",
            "env",
            &shell_variable,
            shell,
            "-i",
        ]);
        terminal.wait(|screen| !screen.trim().is_empty());
        terminal.run("true");
        terminal
    }

    fn tmux(&self, arguments: &[&str]) -> String {
        Output::of(self.home.command("tmux").args(["-S", &self.socket]).args(arguments), "")
            .ok()
            .out
    }

    /// Splits the active pane, and waits for the shell that `command` starts in the new one.
    pub fn split(&self, command: &str) {
        self.tmux(&["split-window", &format!("exec {command}")]);
        self.wait(|screen| !screen.trim().is_empty());
        self.tmux(&["select-layout", "tiled"]);
    }

    pub fn screen(&self) -> String {
        self.tmux(&["capture-pane", "-p", "-J"])
    }

    /// With the codes for colours.
    pub fn coloured_screen(&self) -> String {
        self.tmux(&["capture-pane", "-p", "-e"])
    }

    pub fn cursor_column(&self) -> usize {
        self.tmux(&["display", "-p", "#{cursor_x}"]).trim().parse().unwrap()
    }

    pub fn write(&self, text: &str) -> &Self {
        self.tmux(&["send-keys", "-l", "--", text]);
        self
    }

    /// Keys by tmux's names, separated by spaces.
    pub fn press(&self, keys: &str) -> &Self {
        self.tmux(&[vec!["send-keys"], keys.split(' ').collect()].concat());
        self
    }

    /// Types a command on a cleared screen, and does not wait for it.
    pub fn start(&self, line: &str) -> &Self {
        self.run("clear");
        self.write(line).press("Enter")
    }

    /// The context that kubectl would use, or `none`.
    #[track_caller]
    pub fn context(&self) -> String {
        self.run("sh -c 'kubectl config current-context 2>/dev/null || echo none' >~/context");
        self.home.read("context").trim_end().into()
    }

    /// Runs a command, and returns the screen once the next prompt is there.
    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        let number = self.commands.replace(self.commands.get() + 1);
        self.write(&format!("{line}; printf 'done%s.\\n' {number}")).press("Enter");
        self.wait(|screen| {
            screen
                .split_once(&format!("done{number}.\n"))
                .is_some_and(|(_, rest)| rest.contains(['$', '#', '%', '>']))
        })
    }

    #[track_caller]
    pub fn shows(&self, text: &str) -> String {
        self.wait(|screen| screen.contains(text))
    }

    /// Waits until the last line is an empty prompt.
    #[track_caller]
    pub fn is_back(&self) -> String {
        self.wait(|screen| screen.trim_end().ends_with("\n$"))
    }

    #[track_caller]
    pub fn wait(&self, condition: impl Fn(&str) -> bool) -> String {
        let mut screen = String::new();
        let is_met = eventually(|| {
            screen = self.screen();
            condition(&screen)
        });
        assert!(is_met, "the screen stayed as:\n{}", screen.trim_end());
        screen
    }
}

impl Drop for Terminal<'_> {
    fn drop(&mut self) {
        let _ = self.home.command("tmux").args(["-S", &self.socket, "kill-server"]).output();
    }
}
