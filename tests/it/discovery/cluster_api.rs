//! Cluster API, against a real API server.

use serde_json::{Value, json};

use super::stand_ins::*;
use crate::support::real::Real;
use crate::support::*;

fn apply(home: &Home, object: Value) {
    home.write("object.json", object.to_string());
    // A new kind takes a moment to be served.
    let apply = || home.run("exec management -- kubectl apply --validate=false -f object.json");
    assert!(eventually(|| apply().status == 0), "{:?}", apply());
}

fn definition() -> Value {
    let schema = json!({"type": "object", "x-kubernetes-preserve-unknown-fields": true});
    json!({
        "apiVersion": "apiextensions.k8s.io/v1", "kind": "CustomResourceDefinition",
        "metadata": {"name": "clusters.cluster.x-k8s.io"},
        "spec": {
            "group": "cluster.x-k8s.io", "scope": "Namespaced",
            "names": {"kind": "Cluster", "plural": "clusters"},
            "versions": [{"name": "v1beta2", "served": true, "storage": true,
                          "schema": {"openAPIV3Schema": schema}}],
        },
    })
}

fn cluster(namespace: &str, name: &str, control_plane: &str) -> Value {
    json!({
        "apiVersion": "cluster.x-k8s.io/v1beta2", "kind": "Cluster",
        "metadata": {"namespace": namespace, "name": name},
        "spec": {"controlPlaneRef": {"kind": control_plane}},
    })
}

fn secret(namespace: &str, name: &str, token: &str) -> Value {
    json!({
        "apiVersion": "v1", "kind": "Secret",
        "metadata": {"namespace": namespace, "name": name},
        "stringData": {"value": unreachable("admin@cluster", &format!("{namespace}-{name}"), token).to_string()},
    })
}

#[test]
#[ignore = "needs kube-apiserver"]
fn clusters_come_from_the_management_clusters_secrets() {
    let real = Real::shared();
    let home = sealed();
    home.import(&real.config("management", real.admin("capi")));
    home.import(&real.config("guest", real.user("capi-guest")));
    home.fails(1, "discover cluster-api --from management --yes").has("has no Cluster API");
    let items = [
        json!({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": "capi-a"}}),
        json!({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": "capi-b"}}),
        cluster("capi-a", "shop", "KubeadmControlPlane"),
        cluster("capi-b", "shop", "AWSManagedControlPlane"),
        cluster("capi-a", "young", "KubeadmControlPlane"),
        cluster("capi-a", "gke", "GCPManagedControlPlane"),
        secret("capi-a", "gke-kubeconfig", "controller"),
        secret("capi-a", "gke-user-kubeconfig", "user"),
        cluster("capi-a", "early-gke", "GCPManagedControlPlane"),
        secret("capi-a", "early-gke-kubeconfig", "controller"),
        cluster("capi-a", "entra", "AzureManagedControlPlane"),
        secret("capi-a", "entra-kubeconfig", "controller"),
        secret("capi-a", "entra-kubeconfig-user", "user"),
        cluster("capi-a", "aks", "AzureManagedControlPlane"),
        secret("capi-a", "aks-kubeconfig", "only"),
        secret("capi-a", "shop-kubeconfig", "kubeadm"),
        secret("capi-b", "shop-kubeconfig", "brief"),
        secret("capi-b", "shop-user-kubeconfig", "lasting"),
    ];
    apply(&home, definition());
    apply(&home, json!({"apiVersion": "v1", "kind": "List", "items": items}));

    home.fails(1, "discover cluster-api --from guest --yes")
        .has("forbids")
        .has("ask for the right");
    let read_secrets = || {
        let events = real.audit("capi");
        let is_by_kbs = |event: &&Value| !event["userAgent"].to_string().contains("kubectl");
        events.iter().filter(is_by_kbs).any(|event| event["objectRef"]["resource"] == "secrets")
    };
    home.ok("discover cluster-api --from management --dry-run").out.has("young");
    assert!(!read_secrets());
    home.ok("discover cluster-api --from management --yes")
        .err
        .has("no Secret capi-a/young-kubeconfig");
    assert!(read_secrets());
    home.stored("shop-capi-a").has("token: kubeadm");
    home.stored("shop-capi-b").has("token: lasting");

    home.stored("gke").has("token: user");
    home.stored("entra").has("token: user");
    home.stored("aks").has("token: only");
    assert!(!home.names().contains(&"early-gke".into()));
    home.ok("rename management parent");
    home.ok("discover --list").out.has("cluster-api --from parent");
    real.kubectl("-n capi-a create secret generic young-kubeconfig --from-literal value=junk").ok();
    home.fails(1, "sync").has("'young': its kubeconfig cannot be used");
    assert_eq!(prunable(&home), NONE);
    home.ok("exec parent -- kubectl -n capi-b delete clusters.cluster.x-k8s.io shop");
    assert_eq!(prunable(&home), ["shop-capi-b"]);
    home.ok("remove parent --force");
    assert_eq!(prunable(&home), NONE);
}
