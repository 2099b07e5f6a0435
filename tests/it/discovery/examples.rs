//! The outside providers in examples/, over stand-ins for their vendors' programs.

use std::os::unix::fs::symlink;

use serde_json::json;

use super::stand_ins::*;
use crate::support::*;

fn with_example(name: &str) -> Home {
    let home = sealed();
    let example = format!("{}/examples/kbs-discover-{name}", env!("CARGO_MANIFEST_DIR"));
    symlink(example, home.at(&format!("bin/kbs-discover-{name}"))).unwrap();
    home
}

#[test]
#[ignore = "needs jq"]
fn vault() {
    let mut home = with_example("vault");
    home.set("VAULT_ADDR", "https://vault.example:8200");
    home.set("VAULT_FORMAT", "json");
    let vault = |listing: String| {
        let lines = [
            ("kv list -format=json secret/k8s", listing),
            (
                "kv get -field=config secret/k8s/a b",
                format!(
                    "[ \"$VAULT_FORMAT\" = json ] && echo '\"encoded\"' && exit\n{}",
                    prints(unreachable("default", "a", "t"))
                ),
            ),
        ];
        vendor(&home, "vault", &lines);
    };
    vault(prints(json!(["a b", "folder/"])));
    home.fails(1, "discover vault --yes").has("kbs discover vault -- secret/clusters");
    home.ok("discover vault --yes -- secret/k8s/");
    assert_eq!(home.entry("a b")["labels"]["account"], "vault.example-8200");

    vault("echo 'Error listing secret/k8s: permission denied' >&2; exit 2".into());
    home.fails(1, "sync").has("permission denied");
    vault("echo {}; exit 2".into());
    home.ok("sync");
    assert_eq!(prunable(&home), NONE);
    vault(prints(json!(["other"])));
    assert_eq!(prunable(&home), ["a b"]);
}

#[test]
#[ignore = "needs jq"]
fn rancher_makes_one_token_for_a_cluster() {
    let home = with_example("rancher");
    let row = |id, name| json!({"ID": id, "Name": name, "Cluster": {"state": "active"}});
    let mut with_direct =
        joined([unreachable("shop-node", "node", "t"), unreachable("shop", "rancher", "t")]);
    with_direct["current-context"] = json!("shop");
    let lines = [
        ("server current", prints("Name: rancherDefault URL: https://rancher.example")),
        (
            "clusters ls --format json",
            prints(format!("{}\n{}", row("c-1", "shop"), row("local", "local"))),
        ),
        ("clusters kubeconfig -- c-1", prints(with_direct)),
        ("clusters kubeconfig -- local", prints(unreachable("local", "rancher", "t"))),
    ];
    vendor(&home, "rancher", &lines);
    home.ok("discover rancher --yes");
    assert_eq!(home.entry("shop")["server"], address("rancher"));
    calls(&home).has("kubeconfig -- c-1");
    home.ok("sync");
    home.ok("sync shop");
    home.ok("discover rancher --yes");
    calls(&home).lacks("kubeconfig");
    assert_eq!(home.names(), ["local", "shop"]);
}

#[test]
#[ignore = "needs jq"]
fn teleport() {
    let home = with_example("teleport");
    let tsh = |roles, clusters| {
        let status = json!({"active": {"cluster": "tp.example", "username": "me", "roles": roles}});
        let login = format!("echo Logged in; {}", saves(unreachable("tp.example-shop", "tp", "t")));
        let lines = [
            ("status --format=json", prints(status)),
            ("kube ls --format=json", prints(clusters)),
            ("kube login --disable-access-request -- shop", login),
        ];
        vendor(&home, "tsh", &lines);
    };
    tsh(json!(["access", "prod"]), json!([{"kube_cluster_name": "shop", "selected": false}]));
    home.ok("discover teleport --yes");
    assert_eq!(home.names(), ["shop"]);
    tsh(json!(["access"]), json!([]));
    assert_eq!(prunable(&home), NONE);
    tsh(json!(["prod", "access"]), json!([]));
    assert_eq!(prunable(&home), ["shop"]);
}
