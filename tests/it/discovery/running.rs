//! How providers' programs are run, and what is refused.

use std::process::Stdio;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::json;

use super::stand_ins::*;
use crate::support::*;

/// It starts a child, notes its PID, and waits for it.
const HANGS: &str = r#"sleep 600 & echo $! >>"$HOME/pids"; wait"#;

fn assert_all_ended(home: &Home) {
    for pid in home.read("pids").lines() {
        // Where nothing reaps orphans, one that has ended stays as a zombie.
        let state =
            || Output::of(std::process::Command::new("ps").args(["-o", "stat=", "-p", pid]), "");
        assert!(eventually(|| state().out.trim().chars().next().is_none_or(|state| state == 'Z')));
    }
    assert_eq!(std::fs::read_dir(home.at("tmp")).unwrap().count(), 0);
}

#[test]
fn a_call_that_hangs_is_ended_and_the_others_go_on() {
    let home = farm(&["a"]);
    home.program("kbs-discover-slow", HANGS);
    home.fails(1, "discover --yes --timeout 5s").has("slow").has("within 5s").has("--timeout");
    assert_eq!(home.names(), ["a"]);
    home.ok("discover --list").out.lacks("slow");
    assert_all_ended(&home);
}

#[test]
fn ctrl_c_ends_the_children_and_changes_nothing() {
    let home = farm(&["a", "b", "c"]);
    let fetch = format!(r#"[ "$KBS_CLUSTER_ID" = a ] && exec cat farm/a; trap '' TERM; {HANGS}"#);
    home.program("kbs-discover-farm", &format!("[ $1 = list ] && exec cat farm.json; {fetch}"));
    home.write("pids", "");
    let mut kbs = home.kbs("discover farm --yes").stderr(Stdio::null()).spawn().unwrap();
    assert!(eventually(|| home.read("pids").lines().count() == 2));
    kill(Pid::from_raw(kbs.id() as i32), Signal::SIGINT).unwrap();
    assert_eq!(kbs.wait().unwrap().code(), Some(130));
    assert_all_ended(&home);
    assert_eq!(home.names(), NONE);
    assert_eq!(home.ok("discover --list").out, "");
}

#[test]
fn calls_run_side_by_side_within_the_bound() {
    let home = farm(&["a", "b", "c", "d", "e", "f", "g"]);
    // None ends before three have started, and each notes how many run beside it.
    home.program(
        "kbs-discover-farm",
        r#"[ $1 = list ] && exec cat farm.json
           mkdir -p running/$KBS_CLUSTER_ID; echo >>started
           while sleep 0.05; do n=0; while read -r _; do n=$((n+1)); done <started; [ $n -ge 3 ] && break; done
           set -- running/*; echo $# >>counts
           rm -r running/$KBS_CLUSTER_ID; cat farm/$KBS_CLUSTER_ID"#,
    );
    home.ok("discover farm --yes --parallel 3");
    assert_eq!(home.read("counts").lines().max(), Some("3"));
}

#[test]
fn names_are_text() {
    let names = ["--help", "$(echo >pwned)", "a b;c", "../up", "line\nbreak", "生产"];
    let home = sealed();
    let clusters: Vec<_> = names.iter().map(|name| json!({"name": name, "region": name})).collect();
    let config = unreachable("c", "c", "t").to_string();
    let script = format!(
        "[ $1 = list ] && {{ {}\nexit; }}\nprintf '%s|' \"$KBS_CLUSTER_ID\" >>ids; {}",
        prints(json!({"clusters": clusters})),
        prints(config)
    );
    home.program("kbs-discover-odd", &script);
    home.ok("discover odd --yes");
    assert_eq!(home.names(), ["$(echo >pwned)", "--help", "../up", "a b;c", "line_break", "生产"]);
    for name in names {
        home.read("ids").has(&format!("{name}|"));
    }
    assert!(!home.exists("pwned"));
    assert_eq!(home.entry("a b;c")["labels"]["region"], "a-b-c");
}

#[test]
fn a_program_gets_a_private_kubeconfig_and_cannot_hold_kbs_up() {
    let mut home = farm(&["a"]);
    home.import(&unreachable("mine", "mine", "t"));
    let copy = home.switch("set mine");
    let before = home.read(&copy);
    home.program(
        "kbs-discover-farm",
        r#"[ -e "$KUBECONFIG" ] && exit 9
           ls -ld "${KUBECONFIG%/*}" >>modes; echo junk >"$KUBECONFIG"; cat
           [ $1 = list ] && exec cat farm.json; cat farm/a"#,
    );
    home.ok("discover farm --yes");
    assert_eq!(home.read(&copy), before);
    home.read("modes").has("drwx------");
    assert_eq!(std::fs::read_dir(home.at("tmp")).unwrap().count(), 0);
}

#[test]
fn wrong_usage_names_the_next_step() {
    let home = farm(&["a"]);
    home.program("kind", "exit 0");
    for (status, line, message) in [
        (2, "discover ekss", "name one of eks, gke"),
        (2, "discover cluster-api --yes", "--from ENTRY"),
        (2, "discover kind --from a", "--from is for cluster-api"),
        (2, "discover kind -- x", "takes no arguments"),
        (2, "discover --region x", "<PROVIDER>"),
        (2, "discover eks --profile a --all-profiles", "cannot be used with"),
        (2, "discover eks --parallel 0", "--parallel"),
        (1, "discover kind --region x", "kind has no regions"),
        (1, "discover farm --all-profiles", "farm has no profiles"),
        (1, "discover eks --region x --yes", "aws is not on PATH"),
        (1, "discover", "name a provider"),
    ] {
        home.fails(status, line).has(message);
    }
    home.run("discover").out.has("kind is installed").has("gcloud is not on PATH");
    sealed().fails(1, "discover --yes").has("no provider's program is on PATH");
}

#[test]
fn tab_offers_providers_profiles_and_searches() {
    let home = farm(&["a"]);
    home.ok("discover farm --yes");
    home.write(".aws/config", "[profile work]\n");
    calls(&home);
    let offers = |line: &str| home.ok(&format!("complete fish 'kbs discover {line}'")).out;
    offers("").has("eks\n").has("farm\n");
    assert_eq!(offers("eks --profile "), "work\n");
    assert_eq!(offers("cluster-api --from "), "a\n");
    offers("--forget ").has("1\n");
    assert_eq!(calls(&home), "");
}
