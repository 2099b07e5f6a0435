//! One table of scenarios, run in bash, zsh and fish with the wrapper loaded.

use crate::support::live_shell::LiveShell;
use crate::support::*;

/// A script and what it prints. `LOAD` loads the wrapper, `SH` is the shell and `STATUS` is `$?`.
pub const SCENARIOS: &[(&str, &str)] = &[
    (
        "kbs set prod -n web; kubectl config current-context; kubectl config view -o 'jsonpath={..namespace}'",
        "prod web",
    ),
    (
        "kbs set prod; kbs switch staging; kbs set -; kbs current; kbs set -; kbs current",
        "prod staging",
    ),
    ("kbs -q set prod; kbs -q set staging; kbs -q set -; kbs current", "prod"),
    ("kbs set prod; kbs set staging; kbs set staging; kbs set -; kbs current", "prod"),
    (
        "kbs set prod; kbs set staging; SH -c 'LOAD; kbs set prod-admin'; kbs set -; kbs current",
        "prod",
    ),
    (
        "kbs set staging; kbs ns a; kbs ns b; kbs ns -; kbs ns current; kbs ns --unset; kbs ns current",
        "a default",
    ),
    (
        "kbs set prod; kbs set staging; kbs unset; printenv KUBECONFIG || echo unset; kbs set -; kbs current",
        "unset staging",
    ),
    (
        "export KUBECONFIG='a b:c'; kbs set prod; kbs set staging; kbs unset; printenv KUBECONFIG",
        "a b:c",
    ),
    (
        "kbs set prod; kbs set nope; echo STATUS; kbs set --nope; echo STATUS; kbs show nope; echo STATUS; kbs current",
        "1 2 1 prod",
    ),
    (
        "kbs set '$(touch ran) \"x\"'; kbs current; test -e ran || echo safe",
        "$(touch ran) \"x\" safe",
    ),
    (
        "kbs set prod; kbs exec staging -- echo KUBECONFIGCHANGE:/x; kbs current",
        "KUBECONFIGCHANGE:/x prod",
    ),
    (
        "kbs set prod >/dev/null; kbs current; kbs set --help | head -n 1",
        "prod Switch this shell to an entry",
    ),
    ("echo piped | kbs exec prod -- cat", "piped"),
    (
        "kbs -c 'other root' import samples/k3s-a.yaml; kbs -q -c 'other root' set k3s-a; kbs ns a; kbs prompt",
        "k3s-a:a",
    ),
    (
        "kbs set prod; kbs set staging; eval $(kbs use -); kubectl config current-context; kbs use -; kbs current",
        "prod staging",
    ),
    ("kbs set prod; eval $(kbs use nope) || echo failed; kbs current", "failed prod"),
    (
        "SH -c 'LOAD; kbs set prod'; kbs remove prod; kbs --silent set -; kbs prompt --check && echo own",
        "own",
    ),
    (
        "kbs set prod; kbs exec staging -- SH -c 'export KUBECONFIG=rc; LOAD; kbs --silent set -; kbs current'",
        "staging",
    ),
    (
        "export KUBECONFIG=rc; kbs set prod; export KUBECONFIG=rc; LOAD; kbs --silent set -; kbs current",
        "prod",
    ),
    (
        "kbs set prod; export KUBECONFIG=chosen; LOAD; kbs --silent set -; printenv KUBECONFIG",
        "chosen",
    ),
    (
        "kbs set prod --for 1h; SH -c 'LOAD; kbs --silent set -; test -e \"$KUBECONFIG.until\" && echo limited'",
        "limited",
    ),
    ("kbs --silent set -; echo STATUS; printenv KUBECONFIG || echo unset", "0 unset"),
    ("SH -c 'LOAD; kbs set prod -n web'; kbs --silent set -; kbs prompt", "prod:web"),
    (
        "kbs set prod; kbs set staging; SH -c 'LOAD; kbs set prod'; LOAD; kbs --silent set -; kbs current",
        "staging",
    ),
    (
        "kbs set prod; SH -c 'LOAD; kbs current; kubectl config set-context --current --namespace=x >/dev/null'; kbs prompt",
        "prod prod:default",
    ),
    ("kbs set prod; rm \"$KUBECONFIG\"; SH -c 'LOAD; kubectl config current-context'", "prod"),
    (
        "export KUBECONFIG=$HOME/.config/kbs/active/1/a.0123456789abcdef.0a1b2c3d.yaml; LOAD; grep -c server $KUBECONFIG",
        "0",
    ),
    ("kbs set prod; kbs exec staging -- SH -c 'LOAD; kbs --silent set -; kbs current'", "staging"),
    (
        "kbs set prod; kbs set staging; kbs rename prod live; kbs mv staging test; kbs current; kbs set -; kbs current",
        "test live",
    ),
    ("kbs set prod; kbs remove --active; kubectl config current-context || echo none", "none"),
    (
        "kbs label prod protected=true; SH -c 'LOAD; kbs set prod -y'; kbs --silent set -; kubectl config current-context || echo none",
        "none",
    ),
    (
        "SH -c 'LOAD; kbs set prod; kubectl config set-credentials dev --token=fresh' >/dev/null; grep -c n:.fresh .config/kbs/store/staging.yaml",
        "1",
    ),
    (
        "kbs set prod; kbs exec -n x staging -- kbs prompt; export KUBECONFIG=$(kbs path staging); kbs ns y; kbs prompt",
        "staging:x staging:y",
    ),
];

/// For bash and zsh alone.
const POSIX_SCENARIOS: &[(&str, &str)] = &[
    (
        "kbs set prod; kbs set staging; (kbs set prod-admin; kbs current; exit); kbs current; kbs set -; kbs current",
        "prod-admin staging prod",
    ),
    (
        "mkfifo go; kbs set prod; (read -r _ <go; kbs prompt) & kbs set staging; kbs ns a; echo >go; wait",
        "prod:default",
    ),
    (
        "SH -c 'set -euo pipefail; trap \"echo ERR\" ERR; LOAD; LOAD; kbs set prod; kbs set nope || echo no; kbs unset; _kbs_hook && :; echo end'",
        "no end",
    ),
    (
        "SH -c 'trap \"echo mine \\$?\" EXIT; LOAD; kbs set prod; exit 3'; echo $?; ls .config/kbs/active",
        "mine 3 3",
    ),
    (
        "kbs set prod; unset -f kbs; eval $(kbs -c 'other  root' import samples/k3s-a.yaml; kbs -c 'other  root' use k3s-a); kbs current; rm -r other*",
        "k3s-a",
    ),
    (
        "source <(kbs shell magic SH); source <(kbs shell completion SH); kbs u prod; kbs current",
        "prod",
    ),
];

const FISH_SCENARIOS: &[(&str, &str)] = &[
    (
        "SH -c 'LOAD; kbs set prod'; set -x KUBECONFIG (kbs --silent set -); kubectl config current-context",
        "prod",
    ),
    (
        "kbs set prod; LOAD; set -x KUBECONFIG (kbs --silent set -); kubectl config current-context",
        "prod",
    ),
    ("alias kctx='kbs set'; kctx prod; echo (kbs ns current) (kbs current)", "default prod"),
];

fn run(shell: &str, own: &[(&str, &str)]) {
    for (script, expected) in SCENARIOS.iter().chain(own) {
        let home = Home::with(&["team.yaml"]);
        home.import(&simple("$(touch ran) \"x\"", "odd", "t"));
        let script = format!("LOAD; {script}");
        let script = script
            .replace("LOAD", &load(shell, "shellwrapper"))
            .replace("SH ", &format!("{shell} "))
            .replace("SH)", &format!("{shell})"));
        let output = home.script(
            shell,
            &script.replace("STATUS", if shell == "fish" { "$status" } else { "$?" }),
        );
        assert_eq!(
            output.out.split_whitespace().collect::<Vec<_>>().join(" "),
            *expected,
            "{script}\n{}",
            output.err
        );
        let left: Vec<_> = [home.root("active"), home.at("other root/active")]
            .iter()
            .flat_map(|folder| home.tree(folder).into_keys())
            .collect();
        assert_eq!(left, [""; 0], "copies outlived the shell of: {script}");
    }
}

#[test]
#[ignore = "needs kubectl"]
fn bash() {
    run("bash", POSIX_SCENARIOS);
}

#[test]
#[ignore = "needs zsh and kubectl"]
fn zsh() {
    run("zsh", POSIX_SCENARIOS);
}

#[test]
#[ignore = "needs fish and kubectl"]
fn fish() {
    run("fish", FISH_SCENARIOS);
}

#[test]
#[ignore = "needs zsh and fish"]
fn the_wrapper_leaks_no_variable_and_survives_aliases() {
    let home = Home::with(&["team.yaml"]);
    for (shell, list) in
        [("bash", "compgen -v"), ("zsh", "print -l ${(k)parameters}"), ("fish", "set -n")]
    {
        let aliases = if shell == "fish" {
            ""
        } else {
            "shopt -s expand_aliases 2>/dev/null; alias command=false printf=false kbs='kbs -q'"
        };
        let (wrapper, completion) = (load(shell, "shellwrapper"), load(shell, "completion"));
        home.write("script", format!("{aliases}\n{list} >before\n{wrapper}\n{completion}\nkbs set prod\n{list} >after\nkbs current"));
        assert_eq!(Output::of(home.command(shell).arg("script"), "").ok().out, "prod\n");
        let (before, after) = (home.read("before"), home.read("after"));
        let shells_own = [
            "KUBECONFIG",
            "PROMPT_COMMAND",
            "PIPESTATUS",
            "precmd_functions",
            "preexec_functions",
            "zshexit_functions",
        ];
        let is_leak = |name: &&str| {
            !before.lines().any(|old| old == *name)
                && !name.to_lowercase().trim_start_matches('_').starts_with("kbs_")
        };
        assert_eq!(
            after
                .lines()
                .filter(is_leak)
                .filter(|name| !shells_own.contains(name))
                .collect::<Vec<_>>(),
            [""; 0],
            "{shell}"
        );
    }
}

#[test]
#[ignore = "needs zsh and fish"]
fn the_hook_starts_no_process_until_something_changes() {
    for shell in SHELLS {
        let home = Home::with(&["team.yaml"]);
        home.program("spy", "echo started");
        let spy = if shell == "fish" { "set _kbs_bin spy" } else { "_kbs_bin=spy" };
        let script = format!(
            "{}; kbs path --all >/dev/null; kbs set prod; kbs set staging --for 1h; {spy}; _kbs_hook; echo idle; echo >>\"$KUBECONFIG\"; _kbs_hook; echo end",
            load(shell, "shellwrapper")
        );
        assert!(home.script(shell, &script).out.starts_with("idle\nstarted\nend\n"), "{shell}");
        let script = format!("{}; kbs set prod --for 1h", load(shell, "shellwrapper --no-hook"));
        home.script(shell, &script).exits(1).err.has("--no-hook");
    }
}

#[test]
#[ignore = "needs zsh and fish"]
fn each_copy_that_the_shell_has_left_gets_its_turn() {
    for shell in SHELLS {
        for namespaces in [&["a"][..], &["a", "b"], &["a", "b", "c"], &["a", "b", "c", "d"]] {
            let home = Home::with(&["team.yaml"]);
            let mut live = LiveShell::open(&home, shell);
            live.run("kbs set staging");
            let first = live.kubeconfig.clone();
            for namespace in namespaces {
                live.run(&format!("kbs set prod -n {namespace}"));
            }
            live.prompt();
            clock::wait_for_next_tick();
            home.replace(&first, "sample-dev", "renewed");
            for _ in 0..3 {
                live.prompt();
            }
            home.read(&home.root("store/staging.yaml")).has("renewed");
        }
    }
}

#[test]
#[ignore = "needs zsh and fish"]
fn the_scripts_hold_any_path_and_the_wrapper_prints_the_binarys_completion() {
    let (mut home, folder) = (Home::with(&["team.yaml"]), r"it's a \\ $(touch ran) @COMPLETION@");
    std::fs::create_dir(home.at(folder)).unwrap();
    std::fs::rename(home.at("bin/kbs"), home.at(&format!("{folder}/kbs"))).unwrap();
    home.set("PATH", &format!("{}:{}", home.at(folder), std::env::var("PATH").unwrap()));
    for shell in SHELLS {
        let bare = home.script(shell, &format!("kbs completion {shell}")).ok().out;
        let script = format!(
            "{}; kbs set prod; kbs current; kbs completion {shell}",
            load(shell, "shellwrapper")
        );
        assert_eq!(home.script(shell, &script).ok().out, format!("prod\n{bare}"));
    }
    assert!(!home.exists("ran"));
}
