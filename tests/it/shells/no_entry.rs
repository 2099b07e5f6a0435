//! Shells that are on no entry: those with no cluster, and those on the user's own kubeconfig.

use crate::support::contexts::{Context, Kubeconfig};
use crate::support::live_shell::LiveShell;
use crate::support::*;

#[test]
#[ignore = "needs kubectl"]
fn with_no_cluster_kubectl_fails_at_once_and_names_the_next_step() {
    let home = Home::with(&["team.yaml"]);
    let mut shell = LiveShell::open(&home, "bash");
    shell.run("kbs set staging; kbs remove staging --yes");
    for line in ["true", "kubectl config set-credentials me --token t"] {
        shell.run(line);
        shell.prompt();
        let (status, printed) = shell.run("kubectl get pods");
        assert_eq!(status, 1);
        printed.has("Choose one with `kbs set`").lacks("localhost:8080");
    }
    assert_eq!(home.names(), ["prod", "prod-admin"]);
}

#[test]
#[ignore = "needs kubectl"]
fn ns_on_a_shared_kubeconfig_moves_only_this_shell() {
    for is_imported in [true, false] {
        let home = Home::new();
        let mut config = Kubeconfig::of(&[Context::on("a", "a", "t"), Context::on("b", "b", "u")]);
        config.set_current("b");
        home.write(".kube/config", config.to_yaml());
        if is_imported {
            home.ok("init --shell bash --yes");
        }
        let mut shell = LiveShell::open(&home, "bash");
        assert_eq!(shell.run("kbs ns web").0, 0);
        let view = "kubectl config view --minify -o 'jsonpath={.current-context} {..namespace}'";
        assert_eq!(shell.run(view).1, "b web");
        assert_eq!(home.read(".kube/config"), config.to_yaml());
        assert_eq!(home.names().len(), if is_imported { 2 } else { 0 });
    }
}
