//! Whatever the order of refresh, rename, remove, sync, undo and restore, no spent token returns.

use serde_json::{Value, json};

use crate::support::contexts::{Context, Kubeconfig, oidc};
use crate::support::*;

#[derive(Clone, Copy, Debug)]
enum Act {
    Refresh,
    Rename,
    Remove,
    Sync,
    Undo,
    Restore,
}

fn bearer(token: &str) -> Value {
    json!({"token": token})
}

fn on_sso(user: Value) -> (Home, String) {
    let mut home = Home::new();
    home.import_file("sso.yaml", &[Context::on("sso", "old", "").with_user(user)]);
    let copy = home.switch("set sso");
    (home, copy)
}

#[test]
fn undoing_a_move_gives_the_old_server_the_token_refreshed_there() {
    for user in [oidc, bearer] {
        for token_at_new_server in ["SPENT", "ISSUED"] {
            let (home, copy) = on_sso(user("SPENT"));
            let moved = Context::on("sso", "new", "").with_user(user(token_at_new_server));
            home.write("sso.yaml", Kubeconfig::of([&moved]).to_yaml());
            home.ok("sync");
            home.replace(&copy, "SPENT", "FRESH");
            home.next_prompt();
            if token_at_new_server == "ISSUED" {
                assert_eq!(home.entries(), ["sso new ISSUED"]);
            }
            home.ok("undo");
            assert_eq!(home.entries(), ["sso old FRESH"]);
            home.read(&copy).has("FRESH");
        }
    }
}

#[test]
fn a_refresh_that_outlives_its_entry_and_its_shell_comes_back_with_the_entry() {
    for user in [oidc, bearer] {
        let (home, _) = on_sso(user("SPENT"));
        let script = "eval $(kbs use sso); kbs remove sso; \
                      sed s/SPENT/FRESH/ \"$KUBECONFIG\" >new; cat new >\"$KUBECONFIG\"";
        home.script("sh", script).ok();
        home.ok("cleanup");
        home.ok("undo");
        assert_eq!(home.entries(), ["sso old FRESH"]);
    }
}

fn orders_of(acts: &[Act]) -> Vec<Vec<Act>> {
    if acts.is_empty() {
        return vec![Vec::new()];
    }
    let mut orders = Vec::new();
    for at in 0..acts.len() {
        let mut rest = acts.to_vec();
        let first = rest.remove(at);
        orders.extend(orders_of(&rest).into_iter().map(|order| [vec![first], order].concat()));
    }
    orders
}

/// Does the act if there is something to do it to.
fn perform(home: &Home, copy: &str, act: Act) {
    let name = home.entry_files().first().map(|file| file.current_name().to_owned());
    let line = match (act, name) {
        (Act::Refresh, _) => return home.replace(copy, "SPENT", "FRESH"),
        (Act::Rename | Act::Remove | Act::Sync, None) => return,
        (Act::Rename, Some(name)) => format!("rename {name} renamed"),
        (Act::Remove, Some(name)) => format!("remove {name}"),
        (Act::Sync, Some(_)) => "sync".into(),
        (Act::Undo, _) => "undo --force".into(),
        (Act::Restore, _) => "restore 2 --force".into(),
    };
    home.ok(&line);
}

fn assert_no_order_spends(user: fn(&str) -> Value) {
    use Act::*;
    let mut home = Home::in_memory();
    let source = |host| Kubeconfig::of([&Context::on("sso", host, "").with_user(user("SPENT"))]);
    let orders = orders_of(&[Refresh, Rename, Remove, Sync, Undo, Restore]);
    // A short run takes 25 of the 720 orders.
    for order in orders.into_iter().step_by(short_or_long(29, 1)) {
        let _ = std::fs::remove_dir_all(home.root(""));
        home.write("sso.yaml", source("old").to_yaml());
        home.ok("import sso.yaml");
        home.ok("label sso a=b");
        let copy = home.switch("set sso");
        home.write("sso.yaml", source("new").to_yaml());
        let mut is_refreshed = false;
        for &act in &order {
            perform(&home, &copy, act);
            if is_refreshed {
                let entries = home.entries();
                assert!(!entries.join("\n").contains("old SPENT"), "{order:?} at {act:?}");
            }
            is_refreshed |= matches!(act, Refresh);
        }
        home.ok("restore 2 --force");
        assert_eq!(home.entries(), ["sso old FRESH"], "{order:?}");
    }
}

#[test]
fn no_order_brings_back_a_spent_refresh_token() {
    assert_no_order_spends(oidc);
}

#[test]
fn no_order_brings_back_a_replaced_bearer_token() {
    assert_no_order_spends(bearer);
}
