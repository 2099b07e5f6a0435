//! As cluster-admin of a real API server, whose audit log is the judge.

use serde_json::{Value, json};

use crate::support::real::Real;
use crate::support::*;

/// With the entry `prod` for this user, and a namespace of that name with some objects in it.
fn furnished(user: &str) -> Home {
    let real = Real::shared();
    let home = Home::new();
    home.add_helm();
    let mut setter = real.config("setter", real.admin(&format!("{user}-setter")));
    let mut prod = real.config("prod", real.admin(user));
    for config in [&mut setter, &mut prod] {
        config["contexts"][0]["context"]["namespace"] = user.into();
        home.import(config);
    }
    home.write("chart/Chart.yaml", "apiVersion: v2\nname: chart\nversion: 1.0.0\n");
    home.write(
        "map.yaml",
        "apiVersion: v1\nkind: ConfigMap\nmetadata: {name: map}\ndata: {a: c}\n",
    );
    let node = json!({"apiVersion": "v1", "kind": "Node", "metadata": {"name": user}});
    home.write("node.json", node.to_string());
    for line in [
        &format!("kubectl create namespace {user}"),
        "kubectl create configmap map --from-literal a=b",
        "kubectl create secret generic hidden --from-literal a=b",
        "kubectl create deployment web --image web",
        "kubectl create serviceaccount robot",
        "kubectl create -f node.json",
        "kubectl run pod --image web",
        "helm install kept ./chart",
    ] {
        home.ok(&format!("exec setter -- {line}"));
    }
    home
}

#[test]
#[ignore = "needs kube-apiserver and Helm"]
fn no_write_arrives() {
    let user = "writer";
    let home = furnished(user);
    home.program("editor", "sed -i.old 's/a: b/a: edited/' \"$1\"");
    home.write(
        "role.yaml",
        "apiVersion: rbac.authorization.k8s.io/v1\nkind: Role\nmetadata: {name: r, namespace: writer}\n",
    );
    let writes = [
        "annotate configmap map a=b",
        "apply -f map.yaml",
        "apply --server-side -f map.yaml",
        "apply --dry-run=server -f map.yaml",
        "auth reconcile -f role.yaml",
        "autoscale deployment web --max 3 --cpu 50%",
        "cordon writer",
        "create configmap more",
        "create token robot",
        "debug pod --image other",
        "delete configmap map",
        "delete configmaps --all",
        "delete --raw /api/v1/namespaces/writer/configmaps/map?dryRun=All",
        "diff -f map.yaml",
        "drain writer --force",
        "edit configmap map",
        "expose deployment web --port 80",
        "label configmap map a=b",
        r#"patch configmap map -p {"data":{"a":"c"}}"#,
        "replace -f map.yaml",
        "rollout pause deployment web",
        "rollout restart deployment web",
        "run more --image web",
        "scale deployment web --replicas 3",
        "set env deployment/web A=b",
        "set image deployment/web web=other",
        "taint node writer a=b:NoSchedule",
        "exec pod -- true",
        "attach pod",
        "cp map.yaml pod:/map.yaml",
        "get --raw /api/v1/namespaces/writer/pods/pod/exec?command=true",
        "get --raw /api/v1/namespaces/writer/pods/pod/portforward",
        "get --raw /api/v1/namespaces/writer/services/web/proxy/",
        "get --raw /api/v1/nodes/writer/proxy/pods",
        "get secret hidden",
        "get secrets --all-namespaces",
        "get --raw /api/v1/watch/secrets",
    ];
    for line in writes {
        let output =
            home.run(&format!("exec prod --read-only -- env KUBE_EDITOR=editor kubectl {line}"));
        assert!((output.out + &output.err).contains("read-only"), "{line}: {}", output.err);
    }
    for line in ["install more ./chart", "uninstall kept", "upgrade kept ./chart"] {
        home.fails(1, &format!("exec prod --read-only --allow secrets -- helm {line}"))
            .has("read-only");
    }
    home.fails(1, "exec prod --read-only -- helm list").has("--allow helm");

    let events = Real::shared().audit(user);
    assert!(events.iter().any(|event| event["verb"] == "get"));
    let is_reading = |event: &&Value| {
        ["get", "list", "watch"].contains(&event["verb"].as_str().unwrap())
            && ["", "scale"].contains(&event["objectRef"]["subresource"].as_str().unwrap_or(""))
            && event["objectRef"]["name"] != "hidden"
    };
    assert_eq!(events.iter().find(|event| !is_reading(event)), None);
}

#[test]
#[ignore = "needs kube-apiserver and Helm"]
fn reading_gives_what_it_gives_without_the_proxy() {
    let home = furnished("reader");
    for line in [
        "kubectl get configmaps,deployments,pods -o yaml",
        "kubectl get configmap nowhere",
        "kubectl get deployments -o name --chunk-size 1",
        "kubectl get deployment web --subresource scale -o json",
        "kubectl describe configmap map",
        "kubectl wait --for=create configmap/map",
        "kubectl logs pod --follow",
        "kubectl events",
        "kubectl explain pod.spec.nodeName",
        "kubectl api-resources --api-group apps",
        "kubectl version",
        "kubectl auth whoami",
        "kubectl auth can-i get pods",
        "helm list -q",
    ] {
        let direct = home.run(&format!("exec prod -- {line}"));
        let proxied = home.run(&format!("exec prod --allow secrets -- {line}"));
        assert_eq!(format!("{proxied:?}"), format!("{direct:?}"), "{line}");
    }
    let as_another = home.run("exec prod --read-only -- kubectl auth whoami --as another");
    as_another.out.lacks("another");
    home.fails(1, "exec prod --deny cm -- kubectl get configmaps").has("configmaps");
    home.ok("exec prod --deny cm -- kubectl get pods");
    home.fails(1, "exec prod --deny configmapz -- true").has("did you mean");
}
