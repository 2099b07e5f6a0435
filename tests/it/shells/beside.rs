//! A shell beside direnv, Starship, jobs, time limits and programs that move it.

use super::starting::home_for;
use crate::support::clock::END_TIME_LIMIT;
use crate::support::tmux::Terminal;
use crate::support::*;

#[test]
#[ignore = "needs tmux, zsh, fish, direnv and kubectl"]
fn a_switch_has_the_last_word_over_direnv_whichever_loads_first() {
    for shell in SHELLS {
        let hook = match shell {
            "fish" => "direnv hook fish | source".into(),
            _ => format!("eval \"$(direnv hook {shell})\""),
        };
        for (before, after) in [(&*hook, ""), ("", &*hook)] {
            let home = home_for(shell, before, after);
            home.write("project/.envrc", "export KUBECONFIG=$(kbs path prod-admin)\n");
            home.script("sh", "direnv allow project").ok();
            let terminal = Terminal::bare(&home, shell);
            let steps = [
                ("kbs set prod", "prod"),
                ("cd project", "prod-admin"),
                ("cd ~", "prod"),
                ("cd project", "prod-admin"),
                ("cd ~ && kbs set staging", "staging"),
                ("kbs set -", "prod"),
                ("cd project && kbs set staging", "staging"),
            ];
            for (line, expected) in steps {
                terminal.run(line);
                assert_eq!(terminal.context(), expected, "{shell}: {line}, after {before:?}");
            }
        }
    }
}

#[test]
#[ignore = "needs tmux, zsh, fish and kubectl"]
fn a_command_typed_after_the_time_is_up_finds_no_cluster() {
    let traps = "trap 'echo debug >>~/traps' DEBUG; trap 'echo urg >>~/traps' URG; PS0=";
    let without_ps0 = format!("{traps}; shopt -u promptvars");
    let with_command = format!("{traps}'$(true)'");
    let bashes = [("bash", traps), ("bash", &without_ps0), ("bash", &with_command)];
    for (shell, own) in bashes.into_iter().chain([("zsh", ""), ("fish", "")]) {
        let home = home_for(shell, own, "");
        let terminal = Terminal::bare(&home, shell);
        terminal.run("kbs set prod --for 2s");
        home.wait_for_time_limits();
        home.write("traps", "");
        assert_eq!(terminal.context(), "none", "{shell}: {own}");
        terminal.screen().has("the time on 'prod' is up");
        assert_eq!(home.read("traps").contains("debug"), shell == "bash");
    }
}

#[test]
#[ignore = "needs tmux, zsh, fish, Starship and kubectl"]
fn starship_shows_the_entry_and_the_hooks_work_whichever_loads_first() {
    const STARSHIP: &str =
        concat!(env!("CARGO_MANIFEST_DIR"), "/target/tools/starship/bin/starship");
    const SETTINGS: &str = "format = 'on $kubernetes> '
        kubernetes = { disabled = false, format = '$context' }";
    for shell in SHELLS {
        let init = match shell {
            "fish" => format!("'{STARSHIP}' init fish | source"),
            _ => format!("eval \"$('{STARSHIP}' init {shell})\""),
        };
        for (before, after) in [(&*init, ""), ("", &*init)] {
            let home = home_for(shell, before, after);
            home.write(".config/starship.toml", SETTINGS);
            let terminal = Terminal::bare(&home, shell);
            terminal.run("kbs set staging").has("on staging>");
            terminal.run("kubectl config set-credentials dev --token=renewed");
            home.read(&home.root("store/staging.yaml")).has("renewed");
            terminal.run("kbs set prod --for 2s");
            home.wait_for_time_limits();
            assert_eq!(terminal.context(), "none", "{shell}, after {before:?}");
            terminal.screen().lacks("bash:");
            terminal.run("kbs set prod --for 1h");
            terminal.run(&format!("clear; {END_TIME_LIMIT}")).has("is up").lacks("on prod>");
        }
    }
}

#[test]
#[ignore = "needs tmux, zsh, fish and kubectl"]
fn a_job_keeps_its_copy_after_the_terminal_has_closed() {
    for shell in SHELLS {
        let home = home_for(shell, "", "");
        let job =
            "trap '' HUP; touch started; until [ -e go ] || [ ! -e started ]; do sleep 0.1; done
            kubectl config set-credentials dev --token=late; touch ended";
        home.program("job", job);
        let terminal = Terminal::bare(&home, shell);
        terminal.run("kbs set staging; sh -c 'echo $PPID' >shell");
        terminal.write("nohup job >/dev/null 2>&1 &").press("Enter");
        assert!(eventually(|| home.exists("started")));
        drop(terminal);
        let is_running = format!("ps -o stat= -p {} | grep -qv Z", home.read("shell").trim());
        assert!(eventually(|| home.script("sh", &is_running).status != 0));
        home.ok("cleanup");
        home.write("go", "");
        assert!(eventually(|| home.exists("ended")));
        assert_eq!(home.context_of("staging").token(), "late", "{shell}");
        assert!(eventually(|| {
            home.ok("cleanup");
            home.tree(&home.root("active")).is_empty()
        }));
    }
}

#[test]
#[ignore = "needs tmux, zsh and kubectl"]
fn a_switch_in_a_pipeline_says_that_the_shell_has_not_moved() {
    for shell in ["bash", "zsh"] {
        let home = home_for(shell, "", "");
        let terminal = Terminal::bare(&home, shell);
        terminal.run("kbs set prod");
        terminal.run("clear; kbs set staging | cat").has("subshell").lacks("Switched");
        assert_eq!(terminal.context(), "prod");
        assert_eq!(Terminal::bare(&home, shell).context(), "prod");
    }
}

#[test]
#[ignore = "needs tmux, zsh, fish and kubectl"]
fn a_program_that_moves_the_shell_is_named_and_set_dash_goes_back() {
    for shell in SHELLS {
        let home = home_for(shell, "", "");
        let create = "kubectl config set-cluster kind-x --server=https://127.0.0.1:1
            kubectl config set-context kind-x --cluster=kind-x; kubectl config use-context kind-x";
        home.program("create", create);
        let terminal = Terminal::bare(&home, shell);
        terminal.run("kbs set prod; kbs set staging");
        terminal
            .run("create")
            .has("moved this shell to 'kind-x'")
            .has("`kbs set -` goes back to 'staging'");
        for expected in ["staging", "kind-x"] {
            terminal.run("kbs set -");
            assert_eq!(terminal.context(), expected, "{shell}");
        }
    }
}

#[test]
#[ignore = "needs zsh and fish"]
fn going_back_keeps_a_time_limit_that_is_running() {
    for shell in SHELLS {
        let home = Home::with(&["team.yaml"]);
        home.program("timed", r#"test -e "$KUBECONFIG.until" && echo limited || echo free"#);
        let script = "kbs set prod --for 1h; kbs set staging; timed; kbs set -; timed
            kbs set prod; timed; kbs set prod --for 1s; kbs set staging; sleep 2; kbs set -; timed";
        let output = home.script(shell, &format!("{}; {script}", load(shell, "shellwrapper")));
        assert_eq!(output.out, "free\nlimited\nfree\nfree\n", "{shell}");
        assert_eq!(output.err.matches("now with no time limit").count(), 2, "{shell}");
    }
}
