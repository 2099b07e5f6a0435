//! Where new shells start, in terminals that `kbs init` has set up.

use crate::support::contexts::{Context, Kubeconfig};
use crate::support::tmux::Terminal;
use crate::support::*;

/// With the entries of `team.yaml`, a given file, and a `~/.kube/config` that no shell may land on.
pub fn home_for(shell: &str, before: &str, after: &str) -> Home {
    let home = Home::with(&["team.yaml"]);
    Terminal::set_up(&home, shell, before, after);
    for (file, name) in
        [("given.yaml", "given"), ("usual.yaml", "usual"), (".kube/config", "fallback")]
    {
        let mut config = Kubeconfig::of(&[Context::on(name, name, "t")]);
        config.set_current(name);
        home.write(file, config.to_yaml());
    }
    home
}

/// As [`home_for`] in each shell, both where kbs can read other processes' variables and where the
/// system hides them, as macOS does.
pub fn homes(before: &str, after: &str) -> impl Iterator<Item = (&'static str, Home)> {
    let cases = SHELLS.into_iter().flat_map(|shell| [(shell, false), (shell, true)]);
    cases.map(|(shell, is_hidden)| {
        let mut home = home_for(shell, before, after);
        if is_hidden {
            home.hide_variables();
        }
        (shell, home)
    })
}

/// Another terminal makes this the last choice.
pub fn choose_elsewhere(home: &Home, name: &str) {
    home.script("bash", &format!("{}; kbs set {name} --yes", load("bash", "shellwrapper"))).ok();
}

pub fn enter(terminal: &Terminal, line: &str) {
    terminal.start(line);
    terminal.is_back();
}

#[test]
#[ignore = "needs tmux, zsh, fish and kubectl"]
fn only_a_fresh_terminal_gets_the_last_choice() {
    const EXPORT: &str = "export KUBECONFIG=$HOME/usual.yaml";
    const EXPORT_IF_UNSET: &str = "test -n \"$KUBECONFIG\" || export KUBECONFIG=$HOME/usual.yaml";
    for own_export in ["", EXPORT, EXPORT_IF_UNSET] {
        for (shell, mut home) in homes(own_export, "") {
            if own_export == EXPORT_IF_UNSET {
                if !home.hides_variables() {
                    continue;
                }
                home.set("KUBECONFIG", &home.at("usual.yaml"));
                home.ok(&format!("init --shell {shell} --yes"));
                home.set("KUBECONFIG", "");
            }
            // Nothing is left of a given file that the rc file overwrites unseen.
            let loses_given_file = own_export == EXPORT && home.hides_variables();
            choose_elsewhere(&home, "staging");
            let terminal = Terminal::bare(&home, shell);
            assert_eq!(terminal.context(), "staging");
            choose_elsewhere(&home, "prod");
            let cases = [
                (shell.to_owned(), "staging"),
                (format!("exec {shell}"), "staging"),
                (format!("kbs exec prod-admin -- {shell}"), "prod-admin"),
                (format!("env KUBECONFIG=given.yaml {shell}"), "given"),
                (shell.to_owned(), "given"),
                (format!("env -u KBS_SESSION KUBECONFIG=given.yaml {shell}"), "given"),
                (format!("env -u KBS_SESSION -u KUBECONFIG {shell}"), "prod"),
            ];
            for (line, expected) in cases {
                if loses_given_file && expected == "given" {
                    continue;
                }
                enter(&terminal, &line);
                assert_eq!(terminal.context(), expected, "{line}, after {own_export:?}");
            }
        }
    }
}

#[test]
#[ignore = "needs tmux, zsh, fish and kubectl"]
fn a_gone_copy_is_renewed_unless_that_would_allow_more() {
    for (shell, home) in homes("", "") {
        let terminal = Terminal::bare(&home, shell);
        for (switch, expected) in [("staging", "staging"), ("staging --for 1h", "none")] {
            terminal.run(&format!("kbs set {switch}; rm $KUBECONFIG"));
            choose_elsewhere(&home, "prod");
            enter(&terminal, shell);
            assert_eq!(terminal.context(), expected, "{shell}: {switch}");
        }
    }
}

#[test]
#[ignore = "needs tmux, zsh, fish and kubectl"]
fn a_notice_waits_for_the_first_prompt() {
    for shell in SHELLS {
        let home = home_for(shell, "", "echo end-of-rc");
        home.ok("label prod protected=true");
        choose_elsewhere(&home, "prod");
        let terminal = Terminal::bare(&home, shell);
        let screen = terminal.screen();
        let (before, after) = screen.split_once("end-of-rc").unwrap();
        assert_eq!(before.trim(), "", "{shell}");
        after.has("'prod' is protected");
        assert_eq!(terminal.context(), "none");
    }
}

#[test]
#[ignore = "needs zsh, fish and kubectl"]
fn an_editor_that_asks_a_shell_gets_a_path_that_lasts() {
    for (shell, home) in homes("", "") {
        choose_elsewhere(&home, "staging");
        let mut ask = home.command(shell);
        ask.args(["-i", "-c", "printenv KUBECONFIG"]);
        let path = Output::of(without_terminal(&mut ask), "").ok().out;
        choose_elsewhere(&home, "prod");
        home.ok("cleanup");
        assert_eq!(home.judged(path.lines().last().unwrap()).current_name(), "staging", "{shell}");
    }
}

/// An interactive shell would take the terminal of whoever runs the tests.
#[allow(unsafe_code)]
fn without_terminal(command: &mut std::process::Command) -> &mut std::process::Command {
    use std::os::unix::process::CommandExt;
    // SAFETY: `setsid` may be called between fork and exec.
    unsafe { command.pre_exec(|| Ok(nix::unistd::setsid().map(drop)?)) }
}

#[test]
#[ignore = "needs tmux, zsh, fish and kubectl"]
fn a_tmux_pane_starts_where_its_servers_shell_was_even_after_that_has_ended() {
    for (shell, home) in homes("", "") {
        let tmux = |line: &str| home.script("sh", &format!("tmux -S inner {line}")).out;
        let terminal = Terminal::bare(&home, shell);
        terminal.run(&format!("kbs set staging; env -u TMUX tmux -S inner new-session -d {shell}"));
        drop(terminal);
        choose_elsewhere(&home, "prod");
        tmux(&format!("new-window {shell}"));
        let has_answered = eventually(|| {
            tmux("send-keys 'kubectl config current-context >pane' Enter");
            std::fs::read_to_string(home.at("pane")).is_ok_and(|name| name == "staging\n")
        });
        tmux("kill-server");
        assert!(has_answered, "{shell}");
    }
}

#[test]
#[ignore = "needs tmux, zsh, fish and kubectl"]
fn a_split_pane_starts_where_the_pane_that_it_was_split_from_is() {
    for (shell, home) in homes("", "") {
        let terminal = Terminal::bare(&home, shell);
        terminal.run("kbs set staging; kbs ns web");
        choose_elsewhere(&home, "prod");
        terminal.split(shell);
        assert_eq!(terminal.context(), "staging", "{shell}");
        terminal.run("kbs ns current").has("web");

        terminal.run("kbs set prod-admin");
        choose_elsewhere(&home, "prod");
        terminal.split(shell);
        assert_eq!(terminal.context(), "prod-admin", "{shell}");
        terminal.split(&format!("env KUBECONFIG=given.yaml {shell}"));
        assert_eq!(terminal.context(), "given", "{shell}");
    }
}

#[test]
#[ignore = "needs tmux, zsh, fish and kubectl"]
fn a_kubeconfig_that_the_rc_file_builds_in_a_loop_does_not_beat_the_default() {
    let rc = "export KUBECONFIG=$(for file in ~/.kube/*; do printf %s: \"$file\"; done)";
    for (shell, home) in homes(rc, "").filter(|(shell, _)| *shell != "fish") {
        home.ok("default staging");
        home.write(".kube/later", home.read("given.yaml"));
        let terminal = Terminal::bare(&home, shell);
        assert_eq!(terminal.context(), "staging", "{shell}");
        terminal.run("kbs set prod");
        enter(&terminal, shell);
        assert_eq!(terminal.context(), "prod", "{shell}");
    }
}

#[test]
#[ignore = "needs tmux and kubectl"]
fn a_nested_shell_on_a_protected_entry_says_that_a_given_file_may_be_lost() {
    let mut home = home_for("bash", "export KUBECONFIG=$HOME/usual.yaml", "");
    home.hide_variables();
    home.ok("label prod protected=true");
    let terminal = Terminal::bare(&home, "bash");
    terminal.run("kbs set prod --yes");
    terminal
        .start("KUBECONFIG=given.yaml bash")
        .shows("this shell is on the protected entry 'prod'");
}
