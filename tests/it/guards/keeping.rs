//! Nothing lifts read-only unasked.

use super::{in_shell, says, two_entries};
use crate::support::{SHELLS, Text, load};

#[test]
#[ignore = "needs the shells and kubectl"]
fn a_shell_keeps_it_until_it_is_lifted() {
    let (home, _server) = two_entries();
    let script = "kbs set prod --read-only; can; kbs ns web; can; kbs set prod -n db; can
        kbs set dev; can; kbs set -; can; kbs set prod --read-write; can";
    for shell in SHELLS {
        let output = in_shell(&home, shell, script).ok();
        assert_eq!(output.out, "read\nread\nread\nwrite\nread\nwrite\n", "{shell}");
        output.err.has("namespace db, read-only").has("read-write");
    }
}

#[test]
#[ignore = "needs kubectl"]
fn other_shells_and_commands_keep_it() {
    let (home, _server) = two_entries();
    home.write("rc", format!("{}\nkbs set - -q\n", load("bash", "shellwrapper")));
    let cases = [
        ("kbs set prod --read-only --for 1h; can; kbs ns web; can", "read read"),
        ("kbs set prod --read-only; kbs exec prod -- can; kbs exec dev -- can", "read write"),
        (
            "kbs set prod --read-only; (kbs set dev); bash -c '. ./rc; can; kbs current'",
            "read prod",
        ),
        (
            "kbs set prod --read-only; env -u KUBECONFIG -u KBS_SESSION bash -c '. ./rc; can'",
            "read",
        ),
        ("kbs set prod --read-only; kbs unset; kbs set -; can", "read"),
        ("kbs exec '*' --read-only --no-prefix -p 2 -- can", "read read"),
        ("kbs exec prod --read-only -- kbs exec dev -- can", "read"),
        ("kbs exec prod --read-only -- bash -c '. ./rc; can; kbs set dev; can'", "read read"),
        ("kbs exec prod --read-only -- kbs exec dev --read-write -- can", "write"),
    ];
    for (script, expected) in cases {
        assert_eq!(says(&home, script), expected, "{script}");
    }
}

#[test]
#[ignore = "needs kubectl"]
fn the_label_is_the_rule_and_read_write_lifts_it_once() {
    let (home, _server) = two_entries();
    home.ok("label prod read-only=true");
    let script = "kbs set prod; can; kbs set prod --read-write; can; kbs ns web; can
        kbs set dev; kbs set -; can; kbs exec dev prod --no-prefix -- can";
    assert_eq!(says(&home, script), "read write write read write read");
}

#[test]
fn prompt_current_and_list_show_it() {
    let (mut home, server) = two_entries();
    home.switch("set prod --allow secrets");
    assert_eq!(home.ok("prompt").out, "prod:default (read-only)\n");
    let current = home.ok("current");
    assert_eq!(current.out, "prod\n");
    current.err.has("read-only, with Secrets");
    let current = home.ok("current -o json").json();
    assert_eq!(current["read_only"], true);
    assert_eq!(current["server"], server.url);
    home.ok("list -o table prod").out.has("(read-only)");
    home.ok("list -o table dev").out.lacks("read-only");

    home.ok("label dev read-only=true");
    assert_eq!(home.entry("dev")["read_only"], true);
    home.switch("set dev --read-write");
    assert_eq!(home.ok("prompt").out, "dev:default\n");
    home.ok("list -o table dev").out.has("(read-write) read-only=true");
    home.fails(2, "set dev --read-write --allow secrets").has("cannot be used with");
}

#[test]
fn no_file_of_kbs_path_holds_a_read_only_entry() {
    let (home, _server) = two_entries();
    let own = home.path_of("prod");
    home.ok("label prod read-only=true");
    home.read(&own).lacks("real-prod");
    home.fails(1, "path prod").has("read-only").has("kbs exec prod");
    home.ok("path --all").err.has("leaves out prod");
    home.read(&home.path_of("--all")).has("real-dev").lacks("real-prod");
    home.ok("undo");
    home.read(&own).has("real-prod");
}
