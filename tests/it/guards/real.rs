//! As cluster-admin of a real API server, whose audit log is the judge.

use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Stdio;

use super::kubelet;
use crate::support::real::Real;
use crate::support::*;

pub const PYTHON: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/target/tools/python-client/bin/python");

/// With the entry `prod` for this user, and a namespace of that name with some objects in it.
pub fn furnished(user: &str) -> Home {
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

#[test]
#[ignore = "needs kube-apiserver, Helm and the Python client"]
fn each_exception_lets_its_own_work_pass_and_no_more() {
    let mut home = furnished("excepted");
    let with =
        |exception: &str, line: &str| home.run(&format!("exec prod --allow {exception} -- {line}"));
    let stored = || home.ok("exec setter -- kubectl get configmaps,deployments -o yaml").out;
    let before = stored();
    with("dry-run", "kubectl diff -f map.yaml").exits(1).out.has("+  a: c");
    for line in ["apply -f map.yaml", "delete configmap map", "scale deployment web --replicas 2"] {
        with("dry-run", &format!("kubectl {line} --dry-run=server")).ok().out.has("dry run");
    }
    home.write("options.json", "{}");
    let overridden =
        "delete --raw /api/v1/namespaces/excepted/configmaps/map?dryRun=All -f options.json";
    for line in [overridden, "apply -f map.yaml", "label secret hidden a=b --dry-run=server"] {
        with("dry-run", &format!("kubectl {line}")).exits(1).err.has("kbs refused");
    }
    assert_eq!(stored(), before);

    home.ok("exec setter -- kubectl create secret generic sh.helm.release.v1.fake.v1");
    home.ok("exec setter -- kubectl label secret hidden owner=helm");
    for line in ["list", "history kept", "get values kept --revision 1", "status kept"] {
        with("helm", &format!("helm {line}")).ok().out.has(if line.contains("get") {
            "VALUES"
        } else {
            "deployed"
        });
    }
    with("helm", "kubectl get secrets -l owner=helm").ok().out.has("kept").lacks("hidden");
    for name in ["", "hidden", "sh.helm.release.v1.fake.v1"] {
        with("helm", &format!("kubectl get secrets {name}")).exits(1).err.has("--allow secrets");
    }

    for (question, expected) in [("delete pods", "no"), ("get secrets", "no"), ("list pods", "yes")]
    {
        assert!(with("helm", &format!("kubectl auth can-i {question}")).out.starts_with(expected));
    }
    with("helm", "kubectl auth can-i --list").ok().out.has("[get list watch]").lacks("[*]\n");

    kubelet::run_pod(&home, "excepted-kubelet");
    with("port-forward", "kubectl exec shell -- true").exits(1).err.has("kbs refused");
    let mut forward =
        home.kbs("exec prod --allow port-forward -- kubectl port-forward pod/shell :80");
    let mut forward = forward.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(forward.stdout.take().unwrap()).lines();
    let announced = lines.next().unwrap().unwrap();
    let mut socket = TcpStream::connect(announced.split(' ').nth(2).unwrap()).unwrap();
    let mut echo = [0; 6];
    socket.write_all(b"hello.").and_then(|()| socket.read_exact(&mut echo)).unwrap();
    assert_eq!(&echo, b"HELLO.");
    nix::sys::signal::kill(
        nix::unistd::Pid::from_raw(forward.id() as i32),
        nix::sys::signal::SIGTERM,
    )
    .unwrap();
    forward.wait().unwrap();

    home.set("HTTPS_PROXY", &server::dead().replace("https", "http"));
    let python = "from kubernetes import client, config; config.load_kube_config(); \
        print(client.CoreV1Api().list_namespaced_pod(\"excepted\").items[0].metadata.name)";
    home.ok(&format!("exec prod --read-only -- {PYTHON} -c '{python}'")).out.has("pod");
}
