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
