//! `sync` and `KBS_PATH`.

use crate::support::*;

#[test]
fn sync_follows_a_file_and_never_removes() {
    let home = Home::new();
    home.write(
        "kind.json",
        joined([simple("kind", "old", "t"), simple("unwanted", "u", "t")]).to_string(),
    );
    home.ok("import kind.json -l a=b");
    home.ok("rename kind mine");
    home.ok("remove unwanted");
    home.write(
        "kind.json",
        joined([
            simple("kind", "new", "t"),
            simple("unwanted", "u", "t"),
            simple("added", "a", "t"),
        ])
        .to_string(),
    );
    home.ok("sync --dry-run").err.has("updated   mine");
    home.stored("mine").has("old.example");
    home.ok("sync mine");
    assert_eq!(
        (home.names(), &home.entry("mine")["server"]),
        (vec!["mine".into()], &"https://new.example".into())
    );
    home.ok("sync");
    std::fs::remove_file(home.at("kind.json")).unwrap();
    home.ok("sync").err.has("is gone");
    assert_eq!(home.names(), ["added", "mine"]);
}

#[test]
fn a_command_runs_only_for_its_import_and_for_sync() {
    let home = Home::new();
    home.write("out.json", simple("a", "a", "first").to_string());
    home.ok("import --command 'echo >>runs; cat out.json'");
    home.replace("out.json", "first", "second");
    ["list", "set a", "show a", "check --offline"].iter().for_each(|line| drop(home.ok(line)));
    assert_eq!(home.read("runs"), "\n");
    home.ok("sync");
    std::fs::remove_file(home.at("out.json")).unwrap();
    home.fails(1, "sync").has("failed");
    home.stored("a").has("second");
}

#[test]
fn watched_files_appear_by_themselves_and_earlier_ones_win() {
    let mut home = Home::new();
    home.set("KBS_PATH", "~/first.json:~/folder:missing");
    home.write("first.json", simple("a", "a", "winner").to_string());
    home.write("folder/a.json", simple("a", "a", "loser").to_string());
    home.write("folder/notes.txt", "not one");
    assert_eq!(home.names(), ["a"]);
    home.stored("a").has("winner");

    home.write("folder/b.json", simple("b", "b", "first").to_string());
    home.switch("set b");
    home.replace("folder/b.json", "first", "second");
    let copy = home.switch("set b");
    home.replace(&copy, "second", "refreshed");
    home.write("folder/b.json", home.read("folder/b.json") + "\n");
    home.stored("b").has("refreshed");

    let sources = home.tree("folder");
    home.ok("remove a");
    home.replace("first.json", "winner", "changed");
    assert_eq!(home.names(), ["b"]);
    assert!(home.tree("folder") == sources);
    std::fs::remove_dir_all(home.at("folder")).unwrap();
    assert_eq!(home.names(), ["b"]);
}

#[test]
fn a_reused_download_path_does_not_move_the_earlier_entry() {
    let home = Home::new();
    for name in ["alpha", "beta"] {
        home.write("download.json", simple("default", name, name).to_string());
        home.ok(&format!("import download.json -n {name}"));
    }
    home.replace("download.json", "beta.example", "gamma.example");
    home.ok("sync");
    home.stored("alpha").has("alpha.example");
    home.stored("beta").has("gamma.example");
}

#[test]
fn a_removed_entry_stays_removed_in_a_copy_of_its_file() {
    let mut home = Home::new();
    home.set("KBS_PATH", "watched");
    home.write("watched/team.yaml", home.read("samples/team.yaml"));
    home.ok("remove prod");
    home.write("watched/copy.yaml", home.read("samples/team.yaml"));
    assert_eq!(home.names(), ["prod-admin", "staging"]);
    home.ok("import watched/copy.yaml").err.has("added     prod");
}
