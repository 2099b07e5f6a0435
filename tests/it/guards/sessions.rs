//! Inside a guarded `kbs exec`, nothing but a flag leads to the unguarded cluster.

use super::{says, two_clusters};
use crate::support::tmux::Terminal;
use crate::support::{Home, SHELLS, Text};

#[test]
fn no_command_hands_out_the_unguarded_cluster() {
    let (home, _live, _dev) = two_clusters();
    let refused = |session: &str, line: &str| {
        let output =
            home.run(&format!("exec live {session} -- env EDITOR=cat kbs {line}")).exits(1);
        assert_eq!(output.out, "", "{session}: {line}");
        output.err.has("kbs exec");
    };
    for session in ["--read-only", "--confirm-writes", "--for 1h", "--read-write --for 1h"] {
        for line in [
            "path live",
            "path dev",
            "path --all",
            "export",
            "export --all",
            "unset",
            "edit live",
            "link --yes",
        ] {
            refused(session, line);
        }
    }
    home.ok("exec live -- kbs export").out.has("real-live");

    home.ok("label live read-only=true");
    for line in ["path live", "export live", "export --all --no-credentials", "unset", "edit"] {
        refused("", line);
    }
    home.ok("exec live -- kbs path dev");
    home.ok("export live").err.has("with no guard");
}

#[test]
fn kbs_path_does_not_hand_out_an_entry_that_this_shell_has_under_a_guard() {
    let (home, _live, _dev) = two_clusters();
    for (flag, guard) in [("--read-only", "read-only"), ("--for 1h", "under a time limit")] {
        says(&home, &format!("kbs set live {flag}; kbs path dev; ! kbs path 2>&1")).has(guard);
    }
    home.ok("label live confirm-writes=true");
    home.fails(1, "path live").has("labelled confirm-writes");
}

#[test]
#[ignore = "needs kubectl"]
fn an_exception_does_not_spread_to_other_entries() {
    let (home, _live, _dev) = two_clusters();
    home.ok("label live dev read-only=true");
    home.program(
        "secrets",
        "kubectl \"$@\" get --raw /api/v1/secrets 2>&1 | grep -c 'kbs refused'; true",
    );
    for (script, expected) in [
        ("kbs exec live --allow secrets -- secrets", "0"),
        ("kbs exec live --allow secrets -- kbs exec dev -- secrets", "1"),
        ("kbs set live --allow secrets; kbs set dev; secrets", "1"),
        (
            "kbs set live --allow secrets; kbs set live --with dev; secrets; secrets --context dev",
            "0 1",
        ),
        (
            "kbs set live --with dev; kbs set dev; kbs set - --allow secrets; secrets --context dev",
            "1",
        ),
    ] {
        assert_eq!(says(&home, script), expected, "{script}");
    }
}

fn with_unguarded_file() -> (Home, impl Sized) {
    let (home, live, dev) = two_clusters();
    home.write("live.yaml", live.config("live", "real-live").to_string());
    (home, (live, dev))
}

#[test]
#[ignore = "needs zsh and kubectl"]
fn zshenv_does_not_replace_the_sessions_copy() {
    let (home, _servers) = with_unguarded_file();
    home.write(
        ".zshenv",
        "unsetopt global_rcs; typeset -A own=(a read); export ZDOTDIR=~/zsh; . ~/more",
    );
    home.write("more", "export KUBECONFIG=~/live.yaml");
    home.write("zsh/.zshenv", ". ~/more");
    home.write("zsh/.zprofile", ". ~/more; echo profile");
    home.write("zsh/.zshrc", "echo ${ZDOTDIR:t}");
    for (command, expected) in [
        ("zsh -c 'echo $own[a]; can'", "read read"),
        ("zsh -lc can", "profile read"),
        ("zsh -ic can", "zsh read"),
        ("sh -c 'zsh -c \"zsh -c can; can\"'", "read read"),
        ("kbs exec dev -- zsh -c can", "read"),
    ] {
        assert_eq!(says(&home, &format!("kbs exec live --read-only -- {command}")), expected);
    }

    home.write(".zshenv", "export KUBECONFIG=~/live.yaml");
    assert_eq!(says(&home, "kbs exec dev -- zsh -c 'kubectl config current-context'"), "dev");
}

#[test]
#[ignore = "needs the shells"]
fn kbs_warns_of_the_start_up_files_that_it_cannot_override() {
    let (mut home, _servers) = with_unguarded_file();
    home.set("SHELL", "/bin/bash");
    home.set("BASH_ENV", &home.at("bash-env"));
    let export = "export KUBECONFIG=~/live.yaml\n";
    for (file, line, command) in [
        ("bash-env", export, "bash -c true"),
        (".bash_profile", export, "bash -lc true"),
        (".profile", export, "true"),
        (".zshrc", export, "zsh -ic true"),
        (".bashrc", "false && eval \"$(direnv hook bash)\"\n", "bash -ic true"),
        (".config/fish/config.fish", "set -gx KUBECONFIG ~/live.yaml\n", "fish -c true"),
    ] {
        let run = format!("exec live --read-only -- {command}");
        home.write(file, line);
        home.ok(&run).err.has(&format!("{file} may replace KUBECONFIG"));
        home.write(file, "export KUBECONFIG=\"$KUBECONFIG\" # KUBECONFIG=other\n");
        home.ok(&run).err.lacks("warning");
        std::fs::remove_file(home.at(file)).unwrap();
    }
    Terminal::set_up(&home, "bash", export, "");
    home.ok("exec live --read-only -- bash -ic can").err.lacks("warning");
}

#[test]
#[ignore = "needs the shells, tmux, direnv and kubectl"]
fn direnv_does_not_replace_the_sessions_copy() {
    for shell in SHELLS {
        let (home, _servers) = with_unguarded_file();
        home.write("project/.envrc", "export KUBECONFIG=~/live.yaml");
        home.script("sh", "direnv allow project").ok();
        let hook = match shell {
            "fish" => "direnv hook fish | source".into(),
            _ => format!("eval \"$(direnv hook {shell})\""),
        };
        let terminal = Terminal::open(&home, shell, &hook);
        terminal.write("exec kbs exec live --read-only").press("Enter");
        terminal.wait(|screen| screen.trim_end().ends_with("read-only\n$"));
        if shell == "zsh" {
            terminal.run("(cd project && echo may $(can))").has("may read");
            terminal.run("clear");
        }
        terminal.run("cd project && echo may $(can)").has("may read").has("kbs has put it back");
        terminal.run("clear; echo may $(can)").has("may read").lacks("kbs:");
        terminal.run("cd ..");
        terminal.run("export KUBECONFIG=$HOME/live.yaml");
        terminal.run("clear; echo may $(can)").has("may read");
    }
}
