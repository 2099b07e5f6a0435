use crate::support::*;

#[test]
fn undo_walks_back_through_every_kind_of_change() {
    let mut home = Home::new();
    home.set("EDITOR", "sed -i.bak s/kube-system/edited/");
    let changes = [
        "import samples/team.yaml",
        "label 'prod*' env=prod",
        "rename prod live",
        "edit prod-admin",
        "new x --from live",
        "remove staging x",
        "import --overwrite -n live samples/k3s-a.yaml",
        "prune --unlisted --keep live -n=false",
    ];
    let mut states = Vec::new();
    for change in changes {
        states.push(home.tree(&home.root("store")));
        home.ok(change);
        assert!(states.last() != Some(&home.tree(&home.root("store"))), "{change}");
    }
    home.ok("undo --dry-run");
    for change in changes.into_iter().rev() {
        home.ok("undo").err.has(&format!("Undid: {}", change.split(' ').next().unwrap()));
        assert!(states.pop() == Some(home.tree(&home.root("store"))), "{change}");
    }
    home.fails(1, "undo").has("nothing to undo");
    home.ok("restore 16");
    assert_eq!(home.names(), ["prod", "prod-admin", "staging"]);
}

#[test]
fn undo_keeps_a_refreshed_token() {
    let mut home = Home::with(&["oidc.yaml"]);
    home.ok("label legacy-east a=b");
    home.ok("remove legacy-west");
    let copy = home.switch("set legacy-east");
    home.replace(&copy, "sample-refresh-1", "fresh");
    home.ok("undo")
        .err
        .has("remove legacy-west")
        .has("kept the refreshed credential")
        .has("`kbs restore 4`");
    home.ok("undo").err.has("label");
    home.ok("export --all").out.has("legacy-west").has("fresh").lacks("sample-refresh-1");
}

#[test]
fn restore_names_conflicts_before_it_overwrites() {
    let home = Home::with(&["team.yaml"]);
    home.ok("remove prod");
    home.import(&simple("prod", "newer", "t"));
    home.ok("restore --list").out.has("remove prod").lacks("sample-");
    home.fails(1, "restore").has("--list");
    home.fails(1, "restore 9").has("--list");
    home.fails(1, "restore 2").has("newer changes to prod").has("--force");
    home.stored("prod").has("newer.example");
    home.ok("restore 2 --force");
    home.stored("prod").has("rancher.example");
    home.ok("restore --clear");
    assert!(home.tree(&home.root("journal")).is_empty());
}

#[test]
fn routine_refreshes_are_bounded_and_never_push_a_removal_out() {
    let mut home = Home::in_memory();
    home.ok("import samples/team.yaml");
    home.ok("remove prod-admin");
    let copy = home.switch("set prod");
    for _ in 0..105 {
        home.replace(&copy, "token: ", "token: x");
        home.ok("cleanup");
    }
    assert_eq!(home.ok("restore --list").out.lines().count(), 1 + 2 + 100);
    home.ok("undo").err.has("prod-admin");
}

#[test]
fn undo_tells_a_changed_entry_from_a_removed_one() {
    let home = Home::with(&["team.yaml"]);
    home.ok("label staging team=shop");
    home.ok("undo").err.has("put back the earlier version of staging").lacks("brought back");
    home.ok("remove staging --yes");
    home.ok("undo").err.has("brought back staging").lacks("earlier version");
}
