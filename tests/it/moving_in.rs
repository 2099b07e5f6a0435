//! `init`, and the stores of other tools.

use serde_json::json;

use crate::support::*;

#[test]
fn init_is_repeatable_and_leaves_no_trace_when_removed() {
    for original in
        [None, Some(&b""[..]), Some(b"alias k=kubectl\n"), Some(b"# \xff\r\nno line end")]
    {
        let mut home = Home::new();
        home.set("SHELL", "/bin/zsh");
        home.write(".kube/config", home.read("samples/team.yaml"));
        std::fs::create_dir(home.at("dotfiles")).unwrap();
        original.inspect(|bytes| home.write("dotfiles/zshrc", bytes));
        std::os::unix::fs::symlink("dotfiles/zshrc", home.at(".zshrc")).unwrap();
        let (before, kube) = (home.tree("dotfiles"), home.tree(".kube"));

        home.fails(1, "init").has("staging").has("kbs shellwrapper zsh").has("--yes");
        assert!(!home.exists(".config"));
        home.ok("init --yes");
        home.ok("remove prod");
        let once = home.tree("dotfiles");
        home.ok("init").err.has("All is set up");
        assert!(
            once != before
                && home.tree("dotfiles") == once
                && home.path.join(".zshrc").is_symlink()
        );
        assert_eq!(home.names(), ["prod-admin", "staging"]);
        home.ok("init --remove");
        assert!(home.tree("dotfiles") == before && home.tree(".kube") == kube);
    }
}

#[test]
fn konf_moves_in_with_its_last_choice() {
    for line in [
        "init --yes --shell bash",
        "import .kube/konfs",
        "import .kube/konfs/store",
        "import .kube",
    ] {
        let mut home = Home::new();
        home.write(".kube/konfs/store/a_a.yaml", simple("a", "a", "t").to_string());
        home.write(".kube/konfs/store/b_b.yaml", simple("b", "b", "t").to_string());
        home.write(".kube/konfs/active/1.yaml", simple("stale", "s", "t").to_string());
        home.write(".kube/konfs/latestkonf", "b_b");
        home.ok(line);
        assert_eq!(home.names(), ["a", "b"]);
        home.switch("set -");
        assert_eq!(home.ok("current").out, "b\n");
    }
}

#[test]
fn bikeshed_is_taken_over_once_and_nothing_of_it_is_deleted() {
    let mut home = Home::new();
    home.write(&home.root("lab.kubeconfig"), home.read("samples/k3s-a.yaml"));
    home.write(&home.root("team.kubeconfig"), home.read("samples/team.yaml"));
    let known = json!({"lab": {"labels": {"env": "lab"}}, "team": {"labels": null}, "stale": {"labels": {"a": "b"}}});
    home.write(
        &home.root("metadata.json"),
        json!({"version": "0.1", "kubeconfigs": known}).to_string(),
    );
    home.write(&home.root("active"), "team");
    let before = home.tree(&home.root(""));

    home.ok("-c elsewhere import .config/kbs");
    home.switch("set -");
    assert_eq!(home.ok("current -o json").json()["context"], "staging");
    assert_eq!(home.names(), ["lab", "team", "team/prod", "team/prod-admin"]);
    assert_eq!(home.ok("-c elsewhere list").out, home.ok("list").out);
    assert_eq!(home.entry("lab")["labels"], json!({"env": "lab"}));
    home.ok("remove lab");
    assert_eq!(home.names().len(), 3);
    for (file, content) in before {
        assert_eq!(
            home.read(&file.replace("kbs/active", "kbs/active.bikeshed")).as_bytes(),
            content
        );
    }
}

#[test]
fn init_only_adds() {
    let home = Home::new();
    home.import(&simple("dev", "dev", "newer"));
    home.write(
        ".kube/config",
        joined([simple("dev", "dev", "older"), simple("more", "m", "t")]).to_string(),
    );
    home.write(".bash_profile", "");
    assert_eq!(
        home.ok("init --yes --shell bash").err.contains("login shells"),
        cfg!(target_os = "linux")
    );
    home.ok("export --all").out.has("name: more").has("newer").lacks("older");
}
