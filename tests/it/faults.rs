use std::os::unix::process::CommandExt;
use std::process::Stdio;

use crate::support::*;

#[test]
fn a_killed_import_leaves_all_of_it_or_none() {
    let home = Home::in_memory();
    let size = short_or_long(150, 500);
    home.write("old.json", fleet(size, "old"));
    home.write("new.json", fleet(2 * size, "new"));
    // Each is a point that the import passes: locked, staging, opened, half applied, closed.
    let points = [
        "lock",
        "journal/staging/new-c1.yaml",
        "journal/staging/operation.json",
        "journal/pending",
        &format!("store/c{size}.yaml"),
        &format!("store/c{}.yaml", size * 8 / 5),
        "journal/2.change",
    ];
    let mut outcomes = Vec::new();
    for (number, point) in points.into_iter().enumerate() {
        home.ok(&format!("-q -c {number} import old.json"));
        let mut import = home.kbs(&format!("-q -c {number} import new.json")).spawn().unwrap();
        while !home.exists(&format!("{number}/{point}")) && import.try_wait().unwrap().is_none() {
            std::thread::yield_now();
        }
        import.kill().and_then(|()| import.wait()).unwrap();
        let all = home.ok(&format!("-c {number} export --all")).out;
        let counts = (all.matches("token: old").count(), all.matches("token: new").count());
        assert!(counts == (size, 0) || counts == (0, 2 * size), "{point}: {counts:?}");
        home.ok(&format!("-c {number} label c1 not=locked"));
        outcomes.push(counts);
    }
    assert_ne!(outcomes.first(), outcomes.last());
}

#[test]
fn a_full_disk_changes_nothing() {
    let home = Home::with(&["team.yaml"]);
    let before = home.tree(&home.root("store"));
    home.write(
        "big.json",
        joined([simple("a", "a", "t"), simple("b", "b", &"x".repeat(100_000))]).to_string(),
    );
    home.script("sh", "ulimit -f 16; kbs import --move big.json").exits(1).err.has("no space left");
    assert!(home.tree(&home.root("store")) == before && home.exists("big.json"));
}

#[test]
fn a_read_only_store_changes_nothing() {
    let home = Home::new();
    // Modes do not bind root, so root hands the test to another user.
    let user = std::os::unix::fs::MetadataExt::uid(&home.path.metadata().unwrap());
    home.script(
        "sh",
        "cp bin/kbs samples/team.yaml samples/k3s-a.yaml . && chmod 777 . *.yaml kbs",
    )
    .ok();
    let run = |line: &str| {
        Output::of(
            home.command("./kbs").args(line.split(' ')).uid(if user == 0 { 65_534 } else { user }),
            "",
        )
    };
    run("import team.yaml").ok();
    let before = home.tree(&home.root("store"));
    home.chmod(&home.root("store"), 0o500);
    for line in ["import k3s-a.yaml", "remove prod", "label prod a=b"] {
        run(line).exits(1).err.has("permission denied");
        assert!(home.tree(&home.root("store")) == before);
    }
    run("set prod").ok();
    home.chmod(&home.root("store"), 0o700);
}

#[test]
fn many_processes_at_once_lose_nothing() {
    let home = Home::with(&["team.yaml"]);
    let start = |n| {
        home.write(&format!("{n}.json"), simple(&format!("c{n}"), "h", "t").to_string());
        let script = format!(
            "kbs import {n}.json && kbs label prod k{n}=v && eval $(kbs use c{n}) && kbs cleanup && grep -q c{n} $KUBECONFIG && kbs set prod"
        );
        home.command("sh")
            .args(["-c", &script])
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    };
    for child in (0..24).map(start).collect::<Vec<_>>() {
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }
    assert_eq!(
        (home.names().len(), home.entry("prod")["labels"].as_object().unwrap().len()),
        (27, 24)
    );
}

#[test]
fn damage_spoils_only_its_own_file_and_hand_edits_are_noticed() {
    let home = Home::with(&["team.yaml"]);
    assert!(eventually(|| home.names().len() == 3 && home.exists(&home.root("cache/names"))));
    home.replace(&home.root("store/prod-admin.yaml"), "- name: prod-admin", "- name: prod-other");
    assert_eq!(home.names(), ["prod", "prod-other", "staging"]);
    home.replace(&home.root("store/prod-admin.yaml"), "prod-other", "prod-admin");
    home.write(&home.root("store/prod.yaml"), "token: \"sample-dev\n  : [");
    home.replace(&home.root("store/staging.yaml"), "namespace: web", "namespace: api");
    let list = home.ok("list -o table");
    list.err.has("prod.yaml").lacks("sample-dev");
    list.out.has("prod-admin").has(" api");
    home.fails(1, "set prod").has("prod.yaml");
    for cache in ["", "1\n[]", "\u{0}garbage"] {
        home.write(&home.root("cache/index"), cache);
        home.write(&home.root("cache/names"), cache);
        assert_eq!(home.names(), ["prod-admin", "staging"]);
    }
    std::fs::remove_dir_all(home.root("cache")).unwrap();
    home.ok("import samples/team.yaml");
    assert_eq!(home.names().len(), 3);
    home.read(&home.root("store/prod.yaml")).has("  : [");
}

#[test]
fn a_newer_format_is_refused_untouched() {
    let home = Home::with(&["team.yaml"]);
    home.replace(&home.root("store/prod.yaml"), "version: 1", "version: 2");
    let before = home.tree(&home.root("store"));
    for line in ["list", "set prod", "import samples/k3s-a.yaml", "remove staging", "undo"] {
        home.fails(1, line).has("upgrade kbs");
    }
    assert!(home.tree(&home.root("store")) == before);
}

#[test]
fn no_listing_or_log_shows_a_credential() {
    let home = Home::new();
    let cluster = serde_json::json!({"server": "https://u:sample-pw@a.example", "proxy-url": "http://u:sample-pw@p.example"});
    home.import(&config(
        "a",
        cluster,
        serde_json::json!({"username": "u", "password": "sample-pw"}),
    ));
    let lines = [
        "import samples",
        "import --command 'TOKEN=sample-t cat samples/k3s-a.yaml' -n c",
        "list -o wide",
        "list -o json",
        "show a",
        "show c",
        "show sso",
        "show legacy-east",
        "set a",
        "check --offline",
        "sync",
        "restore --list",
        "undo",
    ];
    for line in lines {
        let output = home.run(&format!("-v {line}"));
        (output.out + &output.err).has("the root is").lacks("sample-").lacks(&base64("k3s-a-key"));
    }
}
