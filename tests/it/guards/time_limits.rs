//! Nothing outlasts the time limit of `--for`.

use super::{can, in_shell, prompt, says, two_clusters};
use crate::support::live_shell::LiveShell;
use crate::support::tmux::Terminal;
use crate::support::{SHELLS, Text, load};

#[test]
#[ignore = "needs the shells and kubectl"]
fn the_limit_ends_a_copy_in_a_list_and_for_the_jobs_that_have_its_path() {
    for (program, list) in SHELLS.into_iter().zip([
        "$KUBECONFIG:dev.yaml",
        "/none:$KUBECONFIG",
        "$KUBECONFIG:dev.yaml",
    ]) {
        let (mut home, _live, dev) = two_clusters();
        home.write("dev.yaml", dev.config("dev", "real-dev").to_string());
        let mut shell = LiveShell::open(&home, program);
        shell.run("kbs set live --for 1h");
        let copy = shell.kubeconfig.clone();
        shell.run(&format!("export KUBECONFIG=\"{list}\""));
        let list = shell.kubeconfig.clone();
        assert_eq!((prompt(&mut shell), can(&mut shell)), (String::new(), "write".into()));

        home.end_time_limit(&copy);
        prompt(&mut shell).has("the time on 'live' is up");
        assert_eq!(can(&mut shell), "no", "{program}");
        shell.run("kbs unset");
        assert_eq!(shell.kubeconfig, "");
        home.set("KUBECONFIG", &list);
        assert_eq!(home.script("sh", "can").out, "no\n", "{program}");
    }
}

#[test]
#[ignore = "needs the shells, tmux and kubectl"]
fn a_line_that_is_typed_after_the_limit_does_not_reach_a_listed_copy() {
    for shell in SHELLS {
        let (home, _live, _dev) = two_clusters();
        let terminal = Terminal::open(&home, shell, "");
        terminal.run("kbs set live --for 2s; export KUBECONFIG=\"$KUBECONFIG:/none\"");
        home.wait_for_time_limits();
        terminal.run("echo may $(can)").has("is up").has("may no");
    }
}

#[test]
#[ignore = "needs kubectl"]
fn a_new_terminal_keeps_the_limit_of_the_last_choice() {
    let (mut home, _live, _dev) = two_clusters();
    home.write("rc", format!("{}\nkbs set - -q\n", load("bash", "shellwrapper")));
    let new_terminal = ". ./rc; kbs prompt; can";
    says(&home, "kbs set live --for 90m");
    home.script("bash", new_terminal).out.has("live:default (1h").has("write");

    home.set("KBS_TEST_CLOCK_OFFSET", "6000");
    let late = home.script("bash", new_terminal);
    assert_eq!(late.out, "no\n");
    late.err.has("the time on 'live' is up").has("kbs set live");
    says(&home, "kbs set live");
    assert_eq!(home.script("bash", new_terminal).out, "live:default\nwrite\n");
}

#[test]
#[ignore = "needs kubectl"]
fn ns_and_exec_keep_the_limit_of_a_listed_copy() {
    let (home, _live, _dev) = two_clusters();
    let script = "kbs set live --for 90m; export KUBECONFIG=$KUBECONFIG:/none
        kbs exec live -- kbs prompt; kbs ns web; kbs prompt";
    says(&home, script).has("live:default (1h").has("live:web (1h");
}

#[test]
#[ignore = "needs kubectl"]
fn exec_for_ends_the_access_of_a_command_that_is_running() {
    let (home, _live, _dev) = two_clusters();
    home.ok("label live read-only=true");
    home.program(
        "outlast",
        "for _ in $(seq 900); do [ $(can) = no ] && exit; sleep 0.1; done; exit 1",
    );
    assert_eq!(says(&home, "kbs exec live --read-write --for 1h -- can"), "write");
    for line in [
        "kbs exec dev --for 1s -- outlast",
        "kbs exec live --read-write --for 1s -- outlast",
        "kbs exec dev --for 1s -- kbs exec live --read-write -- outlast",
        "kbs set dev --for 1s; kbs exec dev -- outlast",
    ] {
        in_shell(&home, "bash", line).ok();
    }
}
