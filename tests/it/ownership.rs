//! kbs deletes and writes only the files that it made.

use crate::support::live_shell::LiveShell;
use crate::support::*;

const USERS_FILE: &str = "clusters/active/2025/prod.yaml";

/// A home with a folder of the user's that has the shape of a root.
fn home_with_lookalike() -> Home {
    let home = Home::with(&["team.yaml"]);
    home.write("clusters/active/2024/notes/plan.txt", "plan");
    home.write(USERS_FILE, simple("mine", "mine", "token").to_string());
    home
}

#[test]
#[ignore = "needs zsh and fish"]
fn a_kubeconfig_at_a_path_like_a_working_copys_is_the_users_own() {
    for program in SHELLS {
        let home = home_with_lookalike();
        let before = home.tree("clusters");
        let mut shell = LiveShell::open(&home, program);
        shell.run(&format!("export KUBECONFIG={}", home.at(USERS_FILE)));
        assert_eq!(shell.prompt(), "", "{program}");
        assert_eq!(shell.kubeconfig, home.at(USERS_FILE), "{program}");
        shell.exit();
        assert_eq!(home.tree("clusters"), before, "{program}");
    }
}

#[test]
#[ignore = "needs Nushell"]
fn nushell_leaves_such_a_folder_alone_too() {
    let home = home_with_lookalike();
    let before = home.tree("clusters");
    home.write("wrapper.nu", home.ok("shellwrapper nu").out);
    let script = format!(
        "source wrapper.nu; $env.KUBECONFIG = '{}'; _kbs_hook; source wrapper.nu; kbs current; kbs cleanup",
        home.at(USERS_FILE)
    );
    let output = Output::of(home.command("nu").args(["-n", "-c", &script]), "").ok();
    assert_eq!(output.out, "mine\n");
    assert_eq!(home.tree("clusters"), before);
}

#[test]
fn a_folder_that_an_earlier_release_took_for_a_root_is_not_one() {
    let mut home = home_with_lookalike();
    home.write("clusters/lock", "");
    home.write("clusters/.gitignore", "*\n");
    home.write(&format!("{USERS_FILE}.base"), "my own notes");
    let before = home.tree("clusters");
    home.set("KUBECONFIG", &home.at(USERS_FILE));
    assert_eq!(home.ok("current").out, "mine\n");
    for line in ["unset", "set prod", "cleanup"] {
        home.ok(line);
    }
    home.fails(1, "-c clusters cleanup").has("'active'").has("empty folder");
    assert_eq!(home.tree("clusters"), before);
}

#[test]
fn a_chosen_folder_in_which_a_needed_name_is_taken_is_refused() {
    for file in ["store/a.yaml", "cache/index", "journal/1.change/x", "lock", "active", ".kbs-root"]
    {
        let home = Home::new();
        home.write(&format!("mine/{file}"), "the user's");
        let before = home.tree("mine");
        let name = file.split('/').next().unwrap();
        home.fails(1, "-c mine import samples/team.yaml").has(&format!("'{name}'"));
        assert_eq!(home.tree("mine"), before);
    }
}

#[test]
fn a_chosen_folder_may_hold_other_things_which_git_still_sees() {
    let home = Home::new();
    home.write("mine/notes/plan.txt", "plan");
    for line in
        ["import samples/team.yaml", "exec prod -- true", "remove prod --yes", "cleanup --tokens"]
    {
        home.ok(&format!("-c mine {line}"));
    }
    assert_eq!(home.read("mine/notes/plan.txt"), "plan");
    home.read("mine/.gitignore").has("/store\n").lacks("*");
}

#[test]
fn looking_at_a_missing_root_does_not_create_it() {
    let home = Home::new();
    for line in ["list", "prompt", "import --dry-run samples/team.yaml"] {
        home.run(line);
        assert!(!home.exists(".config/kbs"), "{line}");
    }
}

#[test]
fn other_programs_files_beside_a_copy_stay_except_googles_token() {
    let home = Home::with(&["team.yaml"]);
    home.write("outside/file", "outside");
    let script = r#"cd "${KUBECONFIG%/*}"; echo mine >"$KUBECONFIG~"; echo mine >"$KUBECONFIG.bak"
        ln -s ~/outside link; echo token >gke_gcloud_auth_plugin_cache"#;
    home.program("litter", script);
    home.ok("exec prod -- litter");
    let left: Vec<_> = home.tree(&home.root("active")).into_values().collect();
    assert_eq!(left, [&b"outside"[..], b"mine\n", b"mine\n"]);
    home.ok("cleanup").err.has("did not make");
}

#[test]
fn a_token_cache_outside_a_root_is_not_written() {
    let mut home = Home::new();
    home.write("mine/old", "the user's");
    home.program("plugin", "echo reply");
    home.set("KBS_PLUGIN", "plugin");
    home.set("KBS_TOKENS", &home.at("mine"));
    let before = home.tree("mine");
    assert_eq!(home.ok("").out, "reply\n");
    assert_eq!(home.tree("mine"), before);
}

#[test]
fn sudo_makes_no_files_in_a_users_root() {
    let mut home = Home::with(&["team.yaml"]);
    home.set("SUDO_USER", "user");
    if !nix::unistd::geteuid().is_root() {
        // `sudo -u` to one's own account leaves the same variable, and is harmless.
        home.ok("exec prod -- true");
        return;
    }
    home.script("sh", "chown -R 12345 .config").ok();
    let before = home.tree(".config");
    for line in
        ["set prod", "exec prod -- true", "import samples/oidc.yaml", "list", "init --shell zsh"]
    {
        home.fails(1, line).has("sudo -E COMMAND");
    }
    assert_eq!(home.tree(".config"), before);
    assert!(!home.exists(".zshrc"));
}
