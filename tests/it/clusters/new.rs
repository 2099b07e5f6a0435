//! Entries from `kbs new`, as kubectl uses them.

use serde_json::json;

use crate::support::server::*;
use crate::support::*;

#[test]
#[ignore = "needs kubectl"]
fn an_oidc_entry_works_with_a_kubelogin_that_prints_only_v1beta1() {
    let home = Home::new();
    let server = Server::start(kubernetes);
    let reply = json!({"apiVersion": "client.authentication.k8s.io/v1beta1", "kind": "ExecCredential", "status": {"token": "oidc"}});
    home.program("kubectl-oidc_login", &format!("echo \"$*\" >~/arguments; echo '{reply}'"));
    home.ok(&format!(
        "new sso --server {0} --fetch-ca --yes --oidc-issuer-url {0} --oidc-client-id k8s \
         -- --grant-type=device-code",
        server.url
    ));
    home.ok("exec sso -- kubectl get --raw /api --insecure-skip-tls-verify");
    assert_eq!(server.requests().last().unwrap().header("authorization"), "Bearer oidc");
    home.read("arguments").has("--oidc-client-id=k8s --grant-type=device-code");
    home.fails(2, "new other --from sso -- --grant-type=device-code").has("--oidc-issuer-url");
}

#[test]
#[ignore = "needs kubectl"]
fn one_entrys_cluster_is_paired_with_anothers_user() {
    let home = Home::new();
    let server = Server::start(kubernetes);
    home.import(&config("prod", server.cluster(), json!({"token": "admin", "as": "root"})));
    home.import(&at("viewer", &refusing()));
    home.ok("label prod env=prod");
    home.ok("env viewer WHO=viewer");
    home.ok("new paired --from prod --user-from viewer");
    home.ok("exec paired -- kubectl get --raw /api");
    assert_eq!(server.requests()[0].identity(), ["authorization: Bearer t"]);
    assert_eq!(home.ok("exec paired -- printenv WHO").out, "viewer\n");
    assert_eq!(home.entry("paired")["labels"], json!({"env": "prod"}));
    home.fails(2, "new both --from prod --user-from viewer --token-stdin");
    home.fails(1, "new typo --from prod --user-from nobody").has("nobody");
}
