//! Contexts that another program adds to a copy, makes again, renames or deletes.

use crate::support::contexts::{Context, Kubeconfig};
use crate::support::judging::pairs;
use crate::support::*;

/// A shell on `prod`, and its copy.
fn on_prod() -> (Home, String) {
    let mut home = Home::new();
    home.import_file("prod.yaml", &[Context::on("prod", "prod", "PROD")]);
    home.import_file("other.yaml", &[Context::on("other", "other", "OTHER")]);
    let copy = home.switch("set prod");
    (home, copy)
}

fn kind(port: u16, token: &str) -> Context {
    let server = format!("https://127.0.0.1:{port}");
    Context { server, ..Context::on("kind-x", "", token) }
}

#[test]
#[ignore = "needs kubectl"]
fn a_newcomer_that_takes_a_name_leaves_each_token_with_its_server() {
    let lab = Context::on("lab", "lab", "LAB");
    let newcomers = [
        lab.clone().user_named("prod"),
        lab.clone().cluster_named("prod"),
        lab.user_named("prod").cluster_named("prod"),
    ];
    for newcomer in newcomers {
        for current in ["prod", "lab"] {
            let (mut home, earlier) = on_prod();
            let all = home.path_of("--all");
            let copy = home.switch("set prod -n web");
            home.add_context(&newcomer);
            home.configure(&[&format!("use-context {current}")]);
            home.next_prompt().has("'lab'");

            let entries = ["lab lab LAB", "other other OTHER", "prod prod PROD"];
            assert_eq!(pairs(&home.judged(&copy)), ["lab lab LAB", "prod prod PROD"]);
            assert_eq!(home.judged(&copy).current_name(), current);
            assert_eq!(pairs(&home.judged(&earlier)), ["prod prod PROD"]);
            assert_eq!(pairs(&home.judged(&all)), entries);
            assert_eq!(home.entries(), entries);
        }
    }
}

#[test]
#[ignore = "needs kubectl"]
fn after_a_clash_each_renewal_goes_to_its_own_entry() {
    let (home, copy) = on_prod();
    home.add_context(&Context::on("lab", "lab", "LAB").user_named("prod"));
    home.next_prompt();
    for (name, token) in [("lab", "LAB2"), ("prod", "PROD2")] {
        let user = home.judged(&copy).contexts()[name].user_name.clone();
        home.configure(&[&format!("set-credentials {user} --token={token}")]);
        home.next_prompt();
    }
    assert_eq!(home.entries(), ["lab lab LAB2", "other other OTHER", "prod prod PROD2"]);
    assert_eq!(pairs(&home.judged(&copy)), ["lab lab LAB2", "prod prod PROD2"]);
}

#[test]
#[ignore = "needs kubectl"]
fn a_program_that_runs_twice_clashes_twice_and_harms_nothing() {
    let (home, copy) = on_prod();
    for token in ["LAB", "LAB2"] {
        home.add_context(&Context::on("lab", "lab", token).user_named("prod"));
        home.next_prompt();
    }
    assert_eq!(home.entries(), ["lab lab LAB2", "other other OTHER", "prod prod PROD"]);
    assert_eq!(pairs(&home.judged(&copy)), ["lab lab LAB2", "prod prod PROD"]);
}

#[test]
#[ignore = "needs kubectl"]
fn a_newcomer_in_a_stable_path_leaves_each_token_with_its_server() {
    for target in ["prod", "--all"] {
        let (mut home, copy) = on_prod();
        let path = home.path_of(target);
        home.set("KUBECONFIG", &path);
        home.add_context(&Context::on("lab", "lab", "LAB").user_named("prod"));
        assert_eq!(home.entries(), ["lab lab LAB", "other other OTHER", "prod prod PROD"]);
        assert_eq!(home.judged(&path).contexts()["prod"].token(), "PROD");
        assert_eq!(pairs(&home.judged(&copy)), ["prod prod PROD"]);
    }
}

#[test]
#[ignore = "needs kubectl"]
fn several_events_between_two_prompts_are_all_taken() {
    let (home, copy) = on_prod();
    home.configure(&[
        "set-credentials prod --token=PROD2",
        "set-cluster prod --tls-server-name=inner",
        "set-context prod --namespace=web",
    ]);
    home.add_context(&Context::on("a", "a", "A"));
    home.add_context(&Context::on("b", "b", "B"));
    home.next_prompt();
    assert_eq!(home.entries(), ["a a A", "b b B", "other other OTHER", "prod prod PROD2"]);
    assert_eq!(pairs(&home.judged(&copy)), ["a a A", "b b B", "prod prod PROD2"]);
    assert_eq!(home.entry("prod")["namespace"], "web");
    home.stored("prod").has("tls-server-name: inner");
    assert_eq!(home.next_prompt(), "");
}

#[test]
#[ignore = "needs kubectl"]
fn a_rename_and_a_renewal_between_two_prompts_make_no_second_entry() {
    let (home, copy) = on_prod();
    home.configure(&["rename-context prod mine", "set-credentials prod --token=PROD2"]);
    home.next_prompt().lacks("kbs remove");
    assert_eq!(home.entries(), ["other other OTHER", "prod prod PROD2"]);
    assert_eq!(pairs(&home.judged(&copy)), ["mine prod PROD2"]);
}

#[test]
#[ignore = "needs kubectl"]
fn a_context_added_for_a_protected_cluster_is_protected() {
    let additions: [&[&str]; 3] = [
        &["set-context new --cluster=prod --user=prod --namespace=web"],
        &["set-credentials me --token=ME", "set-context new --cluster=prod --user=me"],
        &[
            "set-cluster prod-example:443 --server=https://prod.example",
            "set-credentials me --token=ME",
            "set-context new --cluster=prod-example:443 --user=me",
        ],
    ];
    for lines in additions {
        let (home, _) = on_prod();
        home.ok("label prod protected=true");
        home.configure(lines);
        home.add_context(&Context::on("lab", "lab", "LAB"));
        home.next_prompt();
        assert_eq!(home.ok("list -l protected=true").out, "new\nprod\n", "{lines:?}");
        home.fails(1, "set new").has("--yes");
    }
}

#[test]
#[ignore = "needs kubectl"]
fn a_local_cluster_that_is_made_again_updates_its_entry() {
    for switch in ["set other", "set kind-x"] {
        let (mut home, _) = on_prod();
        home.add_context(&kind(40_001, "FIRST"));
        home.next_prompt();
        home.ok("label kind-x env=dev");
        home.switch(switch);
        home.add_context(&kind(40_002, "SECOND"));
        home.next_prompt().has("'kind-x'");
        assert_eq!(home.names(), ["kind-x", "other", "prod"]);
        assert_eq!(home.context_of("kind-x"), kind(40_002, "SECOND"));
        assert_eq!(home.entry("kind-x")["labels"]["env"], "dev");
        home.ok("undo");
        assert_eq!(home.context_of("kind-x"), kind(40_001, "FIRST"));
    }
}

#[test]
#[ignore = "needs kubectl"]
fn a_local_cluster_that_is_deleted_and_made_again_in_one_copy_updates_its_entry() {
    let (home, _) = on_prod();
    home.add_context(&kind(40_001, "FIRST"));
    home.next_prompt();
    home.configure(&["delete-context kind-x", "delete-cluster kind-x", "delete-user kind-x"]);
    home.next_prompt();
    home.add_context(&kind(40_002, "SECOND"));
    home.next_prompt().has("'kind-x'");
    assert_eq!(home.names(), ["kind-x", "other", "prod"]);
    assert_eq!(home.context_of("kind-x"), kind(40_002, "SECOND"));
}

#[test]
#[ignore = "needs kubectl"]
fn without_evidence_a_context_of_the_same_name_replaces_nothing() {
    let remote = Context::on("kind-x", "far", "FAR");
    let cases = [
        (kind(40_001, "FIRST"), remote.clone()),
        (remote.clone(), kind(40_002, "SECOND")),
        (remote, Context::on("kind-x", "farther", "SECOND")),
        (kind(40_001, "FIRST"), kind(40_002, "SECOND").user_named("someone")),
        (kind(40_001, "FIRST"), kind(40_002, "SECOND").cluster_named("tunnel")),
    ];
    for (first, second) in cases {
        for switch in ["set other", "set kind-x"] {
            let (mut home, _) = on_prod();
            home.add_context(&first);
            home.next_prompt();
            home.switch(switch);
            home.add_context(&second);
            home.next_prompt();
            assert_both_kept(&home, &first, &second);
        }
    }
}

#[test]
#[ignore = "needs kubectl"]
fn an_imported_tunnel_is_not_replaced_by_another_on_this_machine() {
    for switch in ["set other", "set kind-x"] {
        let (mut home, _) = on_prod();
        home.import_file("tunnel.yaml", &[kind(40_001, "FIRST")]);
        home.switch(switch);
        home.add_context(&kind(40_002, "SECOND"));
        home.next_prompt();
        assert_both_kept(&home, &kind(40_001, "FIRST"), &kind(40_002, "SECOND"));
    }
}

#[track_caller]
fn assert_both_kept(home: &Home, first: &Context, second: &Context) {
    assert_eq!(&home.context_of(&first.name), first);
    let mut entries = home.entry_files().into_iter().filter_map(|file| file.current());
    let kept = entries.find(|entry| entry.server == second.server);
    assert_eq!(kept.map(|entry| entry.user), Some(second.user.clone()), "{second:?}");
}

#[test]
#[ignore = "needs kubectl"]
fn a_deleted_context_stays_an_entry_and_the_user_is_told_once() {
    let logouts: [&[&str]; 2] = [
        &["delete-context prod"],
        &[
            "delete-context prod",
            "delete-user prod",
            "delete-cluster prod",
            "unset current-context",
        ],
    ];
    for lines in logouts {
        let (mut home, copy) = on_prod();
        home.configure(lines);
        home.next_prompt().has("'prod'").has("kbs remove");
        assert_eq!(home.next_prompt(), "");
        assert!(home.judged(&copy).contexts().is_empty());
        assert_eq!(home.entries(), ["other other OTHER", "prod prod PROD"]);
        let fresh = home.switch("set prod");
        assert_eq!(pairs(&home.judged(&fresh)), ["prod prod PROD"]);
    }
}

#[test]
fn a_copy_that_is_replaced_whole_adds_its_context_and_changes_no_entry() {
    let lab = Context::on("lab", "lab", "LAB");
    for newcomer in [lab.clone(), lab.user_named("prod").cluster_named("prod")] {
        let (home, copy) = on_prod();
        home.write(&copy, Kubeconfig::of([&newcomer]).to_yaml());
        home.next_prompt().has("'lab'");
        assert_eq!(home.entries(), ["lab lab LAB", "other other OTHER", "prod prod PROD"]);
    }
}

#[test]
#[ignore = "needs kubectl"]
fn a_credential_whose_context_is_deleted_is_set_aside() {
    let (mut home, _) = on_prod();
    home.set("KUBECONFIG", &home.path_of("--all"));
    home.configure(&["set-credentials prod --token=NEW", "delete-context prod"]);
    home.ok("cleanup").err.has("set a working copy aside");
    let (_, aside) = home.tree(&home.root("aside")).pop_first().unwrap();
    String::from_utf8_lossy(&aside).has("NEW");
    assert_eq!(home.context_of("prod").token(), "PROD");
}

#[test]
fn a_cluster_that_is_made_twice_between_two_looks_leaves_the_first_in_the_journal() {
    let (home, copy) = on_prod();
    let all = home.path_of("--all");
    home.rewrite(&all, |config| config.put(&kind(1, "FIRST")));
    clock::wait_for_next_tick();
    home.rewrite(&copy, |config| config.put(&kind(2, "SECOND")));
    home.ok("cleanup");
    assert_eq!(home.context_of("kind-x").token(), "SECOND");
    let journal: Vec<_> = home.tree(&home.root("journal")).into_values().collect();
    String::from_utf8_lossy(&journal.concat()).has("FIRST");
}

#[test]
fn a_context_that_is_added_beside_a_numbered_user_shares_its_renewals() {
    let home = Home::new();
    for name in ["a", "b"] {
        home.import_file(name, &[Context::on(name, name, name).user_named("admin")]);
    }
    let all = home.path_of("--all");
    let b = Kubeconfig::read(&all).contexts()["b"].clone();
    assert_ne!(b.user_name, "admin");
    home.rewrite(&all, |config| config.put(&Context { name: "web".into(), ..b.clone() }));
    home.ok("list");
    home.rewrite(&all, |config| {
        let user = config.contexts()["b"].user_name.clone();
        config.set("user", &user, serde_json::json!({"token": "NEW"}));
        config.delete("context", "web");
    });
    assert_eq!(home.entries(), ["a a a", "b b NEW", "web b NEW"]);
}
