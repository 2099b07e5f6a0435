//! What becomes an entry, and how entries stay true.

use serde_json::json;

use super::stand_ins::*;
use crate::support::tmux::Terminal;
use crate::support::*;

#[test]
fn a_search_is_one_operation_and_a_dry_run_is_none() {
    let home = farm(&["a", "b"]);
    home.ok("discover farm --dry-run").out.has("a     farm").has("new");
    home.fails(1, "discover farm").has("found 2 new clusters").has("--yes");
    calls(&home).lacks("kubeconfig");
    assert!(!home.exists(&home.root("store")));

    home.ok("discover farm --yes -l env=dev").err.has("added     a").has("Next: kbs set");
    assert_eq!(home.entry("b")["labels"], json!({"provider": "farm", "env": "dev"}));
    home.ok("discover --list").out.has("1       farm -l env=dev");
    home.ok("discover farm").err.has("unchanged a");
    home.ok("undo");
    assert_eq!(home.names(), NONE);
    assert_eq!(home.ok("discover --list").out, "");
}

#[test]
fn sync_adds_and_updates_and_never_removes() {
    let home = farm(&["a", "b", "c", "d"]);
    list(&home, &["a", "b", "c"], json!({}));
    home.ok("discover farm --yes -l env=dev");
    home.ok("rename a mine");
    home.ok("label mine provider- team=x");
    home.ok("remove c --force");
    home.import(&unreachable("other", "other", "t"));
    home.write("file.yaml", unreachable("filed", "filed", "old").to_string());
    home.ok("import file.yaml");

    home.write("file.yaml", unreachable("filed", "filed", "new").to_string());
    serve(&home, "a", unreachable("a", "a", "a-2"));
    list(&home, &["a", "c", "d"], json!({}));
    let before = home.tree(&home.root("store"));
    calls(&home);
    home.ok("sync --dry-run").err.has("updated   mine").has("added     d");
    calls(&home).lacks("kubeconfig d");
    assert_eq!(home.tree(&home.root("store")), before);

    home.ok("sync").err.has("'b' is no longer listed by farm");
    assert_eq!(home.names(), ["b", "d", "filed", "mine", "other"]);
    home.stored("mine").has("a-2");
    assert_eq!(home.entry("mine")["labels"], json!({"env": "dev", "team": "x"}));
    assert_eq!(home.entry("d")["labels"]["env"], "dev");
    home.ok("discover farm --yes").err.has("Left out as before: c");

    home.ok("undo");
    assert_eq!(home.tree(&home.root("store")), before);
}

#[test]
fn a_sync_of_one_entry_touches_no_other() {
    let home = farm(&["a", "b", "c"]);
    list(&home, &["a", "b"], json!({}));
    home.ok("discover farm --yes");
    list(&home, &["a", "b", "c"], json!({}));
    serve(&home, "a", unreachable("a", "moved", "a-2"));
    serve(&home, "b", unreachable("b", "b", "b-2"));
    home.ok("sync a").err.has("a new server or CA");
    home.stored("a").has("moved.example").has("a-2");
    home.stored("b").has("b-1");
    assert_eq!(home.names(), ["a", "b"]);
}

#[test]
fn a_forgotten_search_adds_nothing_and_its_entries_stay() {
    let home = farm(&["a", "b"]);
    list(&home, &["a"], json!({}));
    home.ok("discover farm --yes");
    home.ok("discover farm --yes -- 'two words'");
    home.ok("discover --list").out.has("2       farm -- 'two words'");
    home.fails(1, "discover --forget 3").has("--list");
    home.fails(1, "discover --forget").has("--list");
    home.ok("discover --forget 2 --dry-run").err.has("Would forget");
    home.ok("discover --forget 2").err.has("Forgot");
    home.ok("discover farm --forget");
    list(&home, &["a", "b"], json!({}));
    home.ok("sync");
    assert_eq!(home.names(), ["a"]);
    home.ok("undo");
    home.ok("sync");
    assert_eq!(home.names(), ["a", "b"]);
}

#[test]
fn an_imported_cluster_is_recognised_and_keeps_what_is_the_users() {
    let home = farm(&["same", "own", "filed"]);
    let mut same = unreachable("same", "same", "same-1");
    same["contexts"][0]["context"]["namespace"] = json!("web");
    home.pipe(same.to_string(), "import - -n prod -l team=x -p socks5://127.0.0.1:1").ok();
    home.import(&unreachable("own", "own", "viewer"));
    home.write("file.yaml", unreachable("filed", "filed", "rotating").to_string());
    home.ok("import file.yaml");
    let before = ["prod", "own", "filed"].map(|name| home.stored(name));

    home.ok("discover farm --yes").err.has("keeps its own credential").has("keeps its own source");
    assert_eq!(home.names(), ["filed", "own", "prod"]);
    assert_eq!(["prod", "own", "filed"].map(|name| home.stored(name)), before);
    assert_eq!(home.entry("prod")["labels"], json!({"team": "x"}));

    serve(&home, "same", unreachable("same", "same-2", "same-2"));
    serve(&home, "own", unreachable("own", "own", "own-2"));
    home.ok("sync");
    home.stored("prod").has("token: same-2").has("namespace: web").has("socks5://127.0.0.1:1");
    home.stored("own").has("viewer");

    serve(&home, "own", unreachable("own", "elsewhere", "own-3"));
    home.ok("sync").err.has("its own credential is for the old one");
    home.stored("own").has("own.example").has("viewer");
    assert_eq!(home.names(), ["filed", "own", "prod"]);
}

#[test]
fn clusters_behind_one_gateway_are_not_taken_for_each_other() {
    let home = farm(&["a", "b"]);
    serve(&home, "a", unreachable("a", "gateway", "t"));
    serve(&home, "b", unreachable("b", "gateway", "t"));
    home.import(&unreachable("c", "gateway", "t"));
    home.ok("discover farm --yes");
    assert_eq!(home.names(), ["a", "b", "c"]);
}

#[test]
fn a_context_that_was_removed_before_any_search_stays_out() {
    let home = farm(&["a", "b"]);
    home.ok("import farm/a");
    home.ok("remove a --force");
    home.ok("discover farm --yes").err.has("removed before");
    home.ok("sync");
    assert_eq!(home.names(), ["b"]);
}

#[test]
fn a_search_does_not_follow_a_login_into_another_account() {
    let home = farm(&["a", "b"]);
    list(&home, &["a"], json!({"account": "work"}));
    home.ok("discover farm --yes");
    serve(&home, "a", unreachable("a", "private", "t"));
    list(&home, &["a", "b"], json!({"account": "private"}));
    home.fails(1, "sync").has("leads to 'private' now");
    home.ok("sync a").err.has("stays as it is");
    assert_eq!(home.names(), ["a"]);
    home.ok("discover farm --yes");
    assert_eq!(home.names(), ["a", "a-private", "b"]);
    home.stored("a").has("a.example");
}

#[test]
fn only_a_whole_listing_as_the_same_account_proves_a_cluster_gone() {
    let home = farm(&["a", "b"]);
    let found_as = json!({"account": "1", "login": "me"});
    list(&home, &["a", "b"], found_as.clone());
    home.ok("discover farm --yes");
    assert_eq!(prunable(&home), NONE);
    for fields in [
        json!({"account": "1", "login": "me", "partial": true}),
        json!({"account": "2", "login": "me"}),
        json!({"account": "1", "login": "guest"}),
    ] {
        list(&home, &["a"], fields);
        assert_eq!(prunable(&home), NONE);
    }
    for garbled in ["", "{}", "[]", r#"{"clusters": null}"#, r#"{"clusters": [{"name": "a"}"#] {
        home.write("farm.json", garbled);
        assert_eq!(prunable(&home), NONE);
    }
    list(&home, &["a"], found_as.clone());
    home.ok("prune --dry-run=false").out.has("no longer listed by farm");
    assert_eq!(home.names(), ["a"]);

    // It was not unwanted, so it comes back when it is made again.
    list(&home, &["a", "b"], found_as);
    home.ok("sync");
    assert_eq!(home.names(), ["a", "b"]);
}

#[test]
fn a_cluster_that_was_not_ready_or_failed_comes_with_a_later_sync() {
    let home = farm(&["a", "b", "c"]);
    let clusters = json!([{"name": "a"}, {"name": "b", "ready": false}, {"name": "c"}]);
    home.write("farm.json", json!({"clusters": clusters}).to_string());
    home.write("farm/c", "token: hunter2\n  : [");
    home.fails(1, "discover farm --yes").has("not ready").has("farm, 'c'").lacks("hunter2");
    assert_eq!(home.names(), ["a"]);
    list(&home, &["a", "b", "c"], json!({}));
    serve(&home, "c", unreachable("c", "c", "t"));
    home.ok("sync");
    assert_eq!(home.names(), ["a", "b", "c"]);
}

#[test]
#[ignore = "needs tmux"]
fn the_picker_starts_with_the_new_ones_ticked_and_remembers_the_unticked() {
    let home = farm(&["a", "b", "c"]);
    list(&home, &["a", "b"], json!({}));
    let terminal = Terminal::open(&home, "bash", "");
    terminal.start("kbs discover").shows("kbs-discover-farm is installed").has("Not on PATH: aws");
    terminal.press("Enter").shows("new");
    terminal.press("Tab Enter").shows("added     b");
    terminal.is_back();
    calls(&home).lacks("kubeconfig a");
    list(&home, &["a", "b", "c"], json!({}));
    home.ok("sync");
    assert_eq!(home.names(), ["b", "c"]);

    terminal.start("kbs discover farm").shows("left out").has("entry 'b'");
    terminal.press("Tab Enter").shows("added     a");
}

#[test]
fn an_unlisted_cluster_that_answers_is_listed_apart_and_goes_only_by_force() {
    let home = farm(&["listed", "living", "gone"]);
    let server = server::Server::start(server::kubernetes);
    serve(&home, "living", server.config("living", "bad"));
    home.ok("discover farm --yes");
    list(&home, &["listed"], json!({}));
    let pruned = home.ok("prune --dry-run=false --auth-check");
    pruned.out.has("gone").has("does not answer").lacks("living");
    pruned.err.has("no longer listed by farm, but its server answers").has("--force").lacks("VPN");
    assert_eq!(home.names(), ["listed", "living"]);
    home.ok("prune --dry-run=false --force").out.has("living");
    assert_eq!(home.names(), ["listed"]);
}
