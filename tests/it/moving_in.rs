//! `init`, and the stores of other tools.

use serde_json::json;

use crate::support::live_shell::LiveShell;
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

#[test]
fn init_previews_many_contexts_in_a_few_lines() {
    let home = Home::new();
    home.write(".kube/config", fleet(40, "t"));
    home.write(".kube/eks.yaml", home.read("samples/eks.yaml"));
    let preview = home.ok("init --shell zsh --dry-run").err;
    preview.has("41 contexts").has("credential plugins: aws").has("kbs shellwrapper zsh");
    assert!(preview.lines().count() <= 7, "{preview}");
    home.ok("init --shell zsh --dry-run -v").err.has("c39");
}

#[test]
fn init_remove_has_a_dry_run_and_its_steps_uninstall_the_rest() {
    let home = Home::with(&["team.yaml"]);
    for line in ["init --shell zsh --yes", "init --shell fish --yes", "link --yes"] {
        home.ok(line);
    }
    home.ok("label staging confirm-writes=true");
    home.ok("label 'prod*' read-only=true --always");
    home.read(".kube/config").lacks("staging").lacks("prod-admin");
    let before = (home.read(".zshrc"), home.tree(".config"));
    home.ok("init --shell zsh --remove --dry-run").err.has("Would remove").has("kbs link --remove");
    assert!(before == (home.read(".zshrc"), home.tree(".config")));

    let advice = home.ok("init --shell zsh --remove").err;
    let steps: Vec<_> = advice.lines().filter(|line| line.starts_with("  ")).collect();
    home.script("sh", &format!("set -e\n{}", steps.join("\n"))).ok();
    for path in [".zshrc", ".config/fish/config.fish", ".config/kbs", "bin/kbs"] {
        assert!(!home.exists(path), "{path} is left after:\n{advice}");
    }
    home.read("kubeconfig.yaml").has("staging");
    home.read(".kube/config").has("staging").has("prod-admin");
}

#[test]
fn the_uninstall_steps_name_an_rc_file_whose_prompt_runs_kbs() {
    for (line, is_named) in [("PROMPT='$(kbs prompt) '\n", true), ("# kbs prompt\n", false)] {
        let home = Home::new();
        home.write(".zshrc", line);
        home.ok("init --shell zsh --yes");
        for flag in ["--dry-run", ""] {
            let advice = home.ok(&format!("init --shell zsh --remove {flag}")).err;
            assert_eq!(advice.contains("$EDITOR"), is_named, "{advice}");
        }
    }
}

#[test]
fn init_says_which_contexts_get_another_name() {
    let home = Home::new();
    home.write(".kube/lab.yaml", home.read("samples/k3s-a.yaml"));
    home.write(".kube/config", home.read("samples/team.yaml"));
    home.ok("init --shell zsh --dry-run").err.has("change: 'default' to 'lab'\n");
}

#[test]
fn a_shell_is_told_that_its_store_was_deleted() {
    let home = Home::with(&["team.yaml"]);
    let mut shell = LiveShell::open(&home, "bash");
    shell.run("kbs set staging; rm -r ~/.config/kbs");
    shell.prompt().has("working copy has been deleted").lacks("another program");
    assert!(!home.exists(".config/kbs"));
}

#[test]
#[ignore = "needs zsh and fish"]
fn check_reports_a_broken_shell_set_up_with_its_fix() {
    for shell in SHELLS {
        let mut home = Home::with(&["team.yaml"]);
        home.set("SHELL", shell);
        home.ok("check --offline").err.has("has not loaded the kbs wrapper").has("run `kbs init");
        home.ok("init --yes");
        home.ok("check --offline").err.has("open a new terminal");
        let check =
            |loader: &str| home.script(shell, &format!("{loader}\nkbs check --offline")).ok().err;
        assert_eq!(check(&load(shell, "shellwrapper")), "");

        let wrapper = home.ok(&format!("shellwrapper {shell}")).out;
        let version = wrapper.split_once("KBS_WRAPPER").unwrap().1.lines().next().unwrap();
        home.write("older", wrapper.replace(version, &format!("{version}0")));
        check("source ./older").has("out of date").has("exec ");

        let rc_file = match shell {
            "bash" if cfg!(target_os = "macos") => ".bash_profile",
            _ => crate::support::tmux::rc_file(shell),
        };
        let lines = home.read(rc_file);
        let assignment = "export KUBECONFIG=$HOME/other";
        home.write(rc_file, format!("{assignment}\n{lines}{assignment}\n"));
        let err = check(&load(shell, "shellwrapper"));
        err.has(&format!("line {} of ~/{rc_file} changes KUBECONFIG", lines.lines().count() + 2));
        assert_eq!(err.lines().count(), 2, "{err}");
    }
}

#[test]
fn the_uninstall_steps_keep_the_users_files_in_a_shared_root() {
    let home = Home::new();
    home.write("shared/notes.txt", "mine");
    home.ok("-c shared import samples/team.yaml");
    let advice = home.ok("-c shared init --shell zsh --remove").err;
    home.script("sh", advice.lines().find(|line| line.contains("rm -r")).unwrap()).ok();
    assert!(home.exists("shared/notes.txt") && !home.exists("shared/store"));
}

#[test]
fn check_reports_the_set_up_even_with_an_empty_store() {
    let mut home = Home::new();
    home.set("SHELL", "/bin/bash");
    home.fails(1, "check").has("the store is empty").has("has not loaded the kbs wrapper");
}
