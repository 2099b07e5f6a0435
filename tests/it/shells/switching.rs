//! Switching with the bare binary; `shells` does it through the wrappers.

use serde_json::json;

use crate::support::*;

#[test]
fn every_switch_has_a_path_of_its_own_and_leaves_earlier_files_alone() {
    let mut home = Home::with(&["team.yaml"]);
    let first = home.switch("set staging");
    let content = home.read(&first);
    let others =
        [home.switch("ns other"), home.switch("switch prod"), home.switch("set prod -n web")];
    assert!(!others.contains(&first) && others[1] != others[2]);
    assert_eq!(home.read(&first), content);
    assert_eq!(home.switch("set staging -n web"), first);
    assert_eq!(home.switch("unset"), "");
}

#[test]
fn it_never_guesses() {
    let mut home = Home::new();
    home.fails(1, "set prod").has("kbs import");
    home.fails(1, "").has("kbs import");
    home.fails(1, "current").has("kbs set");
    let quiet = home.ok("--silent set -");
    assert_eq!((&*quiet.out, &*quiet.err), ("", ""));
    assert!(!home.exists(".config"));

    home.ok("import samples/team.yaml samples/platform.yaml");
    assert_eq!(home.run("set stag").exits(1).out, "");
    home.fails(1, "set PROD").has("near names: prod");
    home.fails(1, "set").has("terminal");
    home.fails(2, "set prod -n Not_A_Namespace");
    home.switch("set prod-shop_acp-prod-shop");
    assert_eq!(home.ok("current").out, "prod/shop\n");
}

#[test]
fn namespaces_are_remembered_and_only_working_copies_are_written() {
    let mut home = Home::with(&["team.yaml"]);
    home.switch("set staging");
    let steps = [
        ("ns api", "api"),
        ("namespace -", "web"),
        ("ns -", "api"),
        ("set prod", "default"),
        ("set staging", "api"),
        ("ns --unset", "default"),
        ("set staging", "default"),
    ];
    for (line, namespace) in steps {
        home.switch(line);
        assert_eq!(home.ok("ns current").out.trim_end(), namespace, "{line}");
    }
    home.stored("staging").has("namespace: web");

    let own = simple("own", "own", "t").to_string();
    home.write("own.yaml", &own);
    home.set("KUBECONFIG", "own.yaml");
    assert_eq!(home.ok("current").out, "own\n");
    home.switch("ns api");
    assert_eq!(home.ok("ns current").out, "api\n");
    assert_eq!(home.ok("current").out, "own\n");
    assert_eq!(home.read("own.yaml"), own);
}

#[test]
fn list_and_current_have_one_json_form() {
    let mut home = Home::with(&["k3s-a.yaml", "team.yaml"]);
    home.switch("set k3s-a -n web");
    let expected = json!({
        "name": "k3s-a", "context": "default", "cluster": "default", "user": "default", "server": "https://127.0.0.1:6443",
        "namespace": "web", "labels": {}, "current": true, "protected": false, "source": home.at("samples/k3s-a.yaml"),
    });
    assert_eq!(
        (home.entry("k3s-a"), home.ok("current -o json").json()),
        (expected.clone(), expected)
    );
    assert_eq!(home.entry("prod")["current"], false);
    home.ok("ls -o table").out.has("*  k3s-a").has("NAMESPACE");
}

#[test]
fn the_root_follows_the_flag_and_then_the_variables() {
    let mut home = Home::new();
    for (variable, flag, root) in [
        ("XDG_CONFIG_HOME", "", "XDG_CONFIG_HOME/kbs"),
        ("KBS_DIR", "", "KBS_DIR"),
        ("X", "--konf-dir flag", "flag"),
    ] {
        home.set(variable, &home.at(variable));
        home.ok(&format!("import samples/k3s-a.yaml {flag}"));
        assert!(home.exists(&format!("{root}/store/k3s-a.yaml")), "{root}");
    }
    home.fails(1, "-c a:b list").has("KBS_DIR");
}

#[test]
fn copies_go_only_when_their_shell_is_dead() {
    let mut home = Home::with(&["team.yaml"]);
    let living = home.switch("set prod");
    let folder = living.rsplit_once('/').unwrap().0;
    let owner = home.read(&format!("{folder}/owner"));
    let leave =
        |pid: u32, owner: &str| home.write(&home.root(&format!("active/{pid}/owner")), owner);
    leave(1, &owner.replace("\"start\":", "\"start\":9"));
    leave(99_999_998, &owner);
    leave(99_999_999, "1 another-host\n");
    home.ok("set staging");
    assert!(!home.exists(&home.root("active/99999998")));
    if cfg!(target_os = "linux") {
        home.ok("cleanup").err.has("1 ended shell");
        assert!(!home.exists(&home.root("active/1")), "its PID is another process's now");
    }
    assert!(home.exists(&living) && home.exists(&home.root("active/99999999")));
}

#[test]
fn a_protected_entry_needs_a_yes_and_is_not_restored() {
    let mut home = Home::with(&["team.yaml"]);
    home.ok("label prod protected=True");
    home.fails(1, "set prod").has("--yes");
    home.fails(1, "exec 'prod*' -- touch ran").has("--yes");
    assert!(!home.exists("ran"));
    home.switch("set prod --yes");
    home.ok("--silent set -").err.has("'prod' is protected");
    let copy = home.switch("set - --yes");
    home.read(&copy).lacks("server");
    home.ok("list -o table").out.has(" ! prod ");
    home.fails(1, "set staging --for 5m").has("prompt hook");
}

#[test]
fn set_reads_no_other_entry_and_warns_of_an_expired_credential() {
    let home = Home::with(&["team.yaml"]);
    home.import(&simple("old", "old", &jwt(-3)));
    home.write(&home.root("store/staging.yaml"), "damaged: [");
    home.ok("set prod").err.lacks("damaged");
    home.ok("set old").err.has("its token expired 3 days ago");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let (home, (reader, writer)) = (Home::with(&["team.yaml"]), std::io::pipe().unwrap());
    drop(reader);
    let output = home.kbs("list").stdout(writer).output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
}

#[test]
fn the_lines_that_skip_the_parser_mean_the_same() {
    let mut home = Home::with(&["team.yaml"]);
    home.switch("set prod");
    let lines = [
        "set staging",
        "-q set -",
        "set -x",
        "ns a",
        "ns A",
        "ns current",
        "current",
        "list",
        "prompt",
        "prompt --shell zsh",
        "shellwrapper fish",
        "completion bash",
        "completion Bash",
    ];
    for line in lines {
        let [short, parsed] =
            [line.into(), format!("-c .config/kbs {line}")].map(|line| home.run(&line));
        assert_eq!(format!("{short:?}"), format!("{parsed:?}"));
    }
}
