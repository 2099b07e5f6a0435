//! `exec`, and kbs as a kubectl plugin.

use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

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
    output.err.has("failed on 1 of 3 entries: prod (status 1)");
    assert_eq!(home.ok("exec 'prod*' --no-prefix -- kbs current").out, "prod\nprod-admin\n");
    assert_eq!(home.ok("exec 'prod*' --dry-run -- false").out, "prod\nprod-admin\n");
    home.fails(1, "exec 'x*' -- true").has("no entry matches");
    home.fails(1, "exec prod kubectl get pods").has("put --");
    home.fails(2, "exec -- true");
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
