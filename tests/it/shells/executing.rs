//! `exec`, and kbs as a kubectl plugin.

use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::json;

use crate::support::*;

#[test]
fn one_entry_has_the_commands_status_and_is_written_back() {
    let mut home = Home::with(&["team.yaml"]);
    assert_eq!(home.ok("exec prod -n web -- kbs prompt").out, "prod:web\n");
    home.fails(7, "exec prod -- sh -c 'sed -i.old s/sample-dev/fresh/ $KUBECONFIG; rm $KUBECONFIG.old; exit 7'");
    home.fails(143, "exec prod -- sh -c 'kill $$'");
    home.fails(127, "exec prod -- no-such-program").has("no-such-program");
    home.set("SHELL", "/bin/sh");
    assert_eq!(home.pipe("kbs prompt", "exec prod").out, "prod:default\n");
    home.read(&home.root("store/staging.yaml")).has("fresh");
    assert!(home.tree(&home.root("active")).is_empty() && !home.exists(&home.root("state/last")));
}

#[test]
fn several_entries_have_prefixes_and_a_summary() {
    let home = Home::with(&["team.yaml"]);
    let output = home
        .run("exec '*' -- sh -c 'printf %s $(kbs ns current); test $(kbs current) != prod'")
        .exits(1);
    assert_eq!(output.out, "prod       | default\nprod-admin | kube-system\nstaging    | web\n");
    assert_eq!(
        output.err,
        "RESULT    NAMESPACE    ENTRIES\n\
         ok        kube-system  prod-admin\n\
         ok        web          staging\n\
         status 1  default      prod\n\
         error: failed on 1 of 3 entries: prod (status 1)\n"
    );
    home.ok("exec 'prod*' -n shop -- true").err.has("ok      shop       prod, prod-admin\n");
    assert_eq!(home.ok("-q exec 'prod*' -- true").err, "");
    assert_eq!(home.ok("exec 'prod*' --no-prefix -- kbs current").out, "prod\nprod-admin\n");
    assert_eq!(home.ok("exec 'prod*' --dry-run -- false").out, "prod\nprod-admin\n");
    home.fails(1, "exec 'x*' -- true").has("no entry matches");
    home.fails(1, "exec prod kubectl get pods").has("put --");
    home.fails(2, "exec -- true");
}

#[test]
fn an_entry_that_cannot_log_in_fails_and_the_others_run() {
    let home = Home::new();
    home.import(&simple("staging", "staging", "t"));
    home.program("expired", "echo 'the session has expired' >&2; exit 1");
    let plugin =
        json!({"apiVersion": "client.authentication.k8s.io/v1beta1", "command": "expired"});
    home.import(&config("cloud", json!({"server": "https://a.example"}), json!({"exec": plugin})));
    let output = home.run("exec cloud staging --read-only -- kbs current").exits(1);
    assert_eq!(output.out, "staging | staging\n");
    output.err.has("cannot log in to 'cloud'").has("failed on 1 of 2 entries: cloud (not run)");

    let results = home.run("exec cloud staging --read-only -o json -- true").exits(1).json();
    assert_eq!([&results[0]["status"], &results[1]["status"]], [125, 0]);
    results[0]["error"].as_str().unwrap().has("cannot log in");
}

#[test]
fn json_has_each_entrys_namespace_status_and_output() {
    let home = Home::with(&["team.yaml"]);
    home.program(
        "work",
        r"kbs current; printf 'bad \377' >&2; test $(kbs current) = prod || exit 3",
    );
    let result = |name: &str, namespace: &str, status: u8| {
        json!({"name": name, "namespace": namespace, "status": status,
               "stdout": format!("{name}\n"), "stderr": "bad \u{fffd}", "error": null})
    };
    assert_eq!(
        home.run("exec prod staging -p 2 -o json -- work").exits(1).json(),
        json!([result("prod", "default", 0), result("staging", "web", 3)])
    );
    assert_eq!(home.ok("exec prod -n a -o json -- work").json(), json!([result("prod", "a", 0)]));
    assert_eq!(home.run("exec prod -o json -- no-such-program").exits(1).json()[0]["status"], 127);
    home.fails(2, "exec prod -o json");
}

#[test]
fn a_timeout_ends_a_commands_whole_process_group_and_the_next_entry_runs() {
    let home = Home::with(&["team.yaml"]);
    // The grandchild inherits descriptor 3, so each script ends only after the grandchild has.
    home.program("hang", "echo started; case $KUBECONFIG in */prod.*) sleep 600 & wait;; esac");
    let run = |line: &str| home.script("sh", &format!("kbs exec --timeout 1s {line} -- hang 3>&1"));
    run("prod").exits(124).err.has("'hang' did not finish within 1s");
    let output = run("prod staging").exits(1);
    output.out.has("staging | started");
    output.err.has("failed on 1 of 2 entries: prod (timed out)");
    let results = run("prod -o json").exits(1).json();
    assert_eq!(results[0]["status"], 124);
    assert_eq!(results[0]["stdout"], "started\n");
}

#[test]
#[ignore = "needs tmux"]
fn without_a_target_the_picker_takes_ticks() {
    let home = Home::with(&["team.yaml"]);
    let terminal = tmux::Terminal::open(&home, "bash", "");
    terminal.start("kbs exec -- kbs prompt").shows("esc cancels");
    terminal.press("Tab Tab").shows("2 ticked");
    terminal.press("Enter");
    let screen = terminal.shows("RESULT");
    screen.has("| prod:default").has("| prod-admin:kube-system").lacks("staging");
    terminal.start("kbs exec -- kbs prompt").shows("esc cancels");
    terminal
        .write("stag")
        .press("Enter")
        .shows("staging:web")
        .has("Running on staging, namespace web");
}

#[test]
fn a_refresh_reaches_the_entries_that_run_later() {
    let home = Home::with(&["oidc.yaml"]);
    home.ok("exec 'legacy-*' -- sh -c 'sed -i.old s/sample-refresh-1/\\&+/ $KUBECONFIG'");
    home.stored("legacy-east").has("sample-refresh-1++");
}

#[test]
fn parallel_commands_run_at_once_and_keep_their_lines_whole() {
    let home = Home::with(&["team.yaml"]);
    home.program("meet", "n=$(kbs current); touch here-$n; until [ $(ls here-* | wc -l) -eq 3 ]; do sleep 0.01; done; for i in $(seq 300); do printf $n; echo \" $n\"; done");
    let output = home.ok("exec '*' --parallel 3 -- meet").out;
    assert_eq!(output.lines().count(), 900);
    for words in output.lines().map(|line| line.split_whitespace().collect::<Vec<_>>()) {
        assert_eq!(words, [words[0], "|", words[0], words[0]]);
    }
}

#[test]
fn many_commands_run_within_a_low_limit_on_open_files_and_get_that_limit() {
    let home = Home::new();
    home.pipe(fleet(60, "t"), "import -").ok();
    // With only the soft limit low, all of them run at once.
    let wait_for_all = "echo >>started; until [ $(wc -l <started) -eq 60 ]; do sleep 0.2; done";
    for (limit, work) in [("-Sn", wait_for_all), ("-n", "true")] {
        home.program("work", &format!("{work}; ulimit -Sn"));
        let script = format!("ulimit {limit} 64; kbs exec '*' -p 60 --no-prefix -- work");
        assert_eq!(home.script("bash", &script).ok().out, "64\n".repeat(60));
    }
}

#[test]
fn under_nohup_a_hang_up_stops_no_command() {
    let home = Home::with(&["team.yaml"]);
    for target in ["prod", "prod staging"] {
        let script = format!("nohup kbs exec {target} -- sh -c 'kill -HUP $PPID $$; echo alive'");
        home.script("sh", &script).ok().out.has("alive");
    }
}

#[test]
fn a_signal_stops_every_command() {
    for (target, signal, status) in
        [("prod", Signal::SIGTERM, 143), ("'*' --parallel 2", Signal::SIGINT, 130)]
    {
        let home = Home::with(&["team.yaml"]);
        let mut kbs = home
            .kbs(&format!("exec {target} -- sh -c 'echo $(kbs current); exec sleep 600'"))
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let (mut output, mut text) = (BufReader::new(kbs.stdout.take().unwrap()), String::new());
        output.read_line(&mut text).unwrap();
        kill(Pid::from_raw(kbs.id() as i32), signal).unwrap();
        output.read_to_string(&mut text).unwrap();
        text.lacks("staging");
        assert_eq!(kbs.wait().unwrap().code(), Some(status));
        assert!(home.tree(&home.root("active")).is_empty());
    }
}

#[test]
#[ignore = "needs kubectl"]
fn it_works_as_a_kubectl_plugin() {
    let home = Home::with(&["team.yaml"]);
    home.script("sh", "ln -s kbs bin/kubectl-kbs; ln -s kbs bin/kubectl_complete-kbs").ok();
    assert_eq!(home.kubectl("kbs exec prod -- kubectl config current-context").ok().out, "prod\n");
    home.kubectl("kbs list --help").ok().out.has("kubectl kbs list");
    home.kubectl("kbs set prod").exits(1).err.has("shell wrapper");
    assert!(home.kubectl("__complete kbs show st").ok().out.starts_with("staging\n:4\n"));
    assert_eq!(
        home.script("sh", "eval $(kubectl kbs use prod); kubectl kbs current").out,
        "prod\n"
    );
}
