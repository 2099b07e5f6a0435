//! Against a real API server.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::support::live_shell::LiveShell;
use crate::support::real::{Anonymous, Login, Real};
use crate::support::server::{Authority, refusing};
use crate::support::*;

const EXEC_V1: &str = "client.authentication.k8s.io/v1";

fn plugin_user(home: &Home, command: &str, token: &str) -> Value {
    let reply =
        json!({"apiVersion": EXEC_V1, "kind": "ExecCredential", "status": {"token": token}});
    home.program(command, &format!("echo '{reply}'"));
    json!({"exec": {"apiVersion": EXEC_V1, "command": command, "interactiveMode": "Never"}})
}

/// Each entry's name starts with its status under `--auth-check`.
fn assert_statuses(real: &Real, own: Vec<Value>) {
    let home = Home::new();
    let token = real.service_account("checked");
    let ca = |authority: &Authority| base64(authority.pem());
    let at = |url: &str, ca: String| json!({"server": url, "certificate-authority-data": ca});
    let prefixed = format!("{}/k8s/clusters/c-1", real.url);
    let common = [
        real.config("ok-certificate", real.user("checked")),
        real.config("ok-account", json!({"token": token})),
        real.config("ok-oidc", json!({"token": real.issuer.id_token("checked", 3600)})),
        real.config("ok-plugin", plugin_user(&home, "good", &token)),
        real.config("unauthorized-token", json!({"token": "wrong"})),
        real.config("unauthorized-plugin", plugin_user(&home, "bad", "wrong")),
        real.config("unauthorized-certificate", Authority::new().user("checked", "tests", 4000)),
        real.config("expired-certificate", real.authority.user("checked", "tests", 2001)),
        real.config("expired-oidc", json!({"token": real.issuer.id_token("checked", -3600)})),
        real.config("invalid", json!({"tokenFile": "/no/such/file"})),
        config("untrusted", at(&real.url, ca(&Authority::new())), json!({"token": token})),
        config("unreachable", at(&refusing(), ca(&real.authority)), json!({"token": token})),
        config("unreachable-prefix", at(&prefixed, ca(&real.authority)), real.admin("checked")),
    ];
    home.import(&joined(common.into_iter().chain(own)));
    let statuses = |flags: &str| -> BTreeMap<String, String> {
        let reports = home.run(&format!("check -o json {flags}")).exits(1).json();
        let text = |report: &Value, field: &str| report[field].as_str().unwrap().to_owned();
        let reports = reports.as_array().unwrap().iter();
        reports.map(|report| (text(report, "name"), text(report, "status"))).collect()
    };
    for (name, status) in statuses("--auth-check --timeout 20s") {
        assert_eq!(name.split('-').next(), Some(&*status), "{name}");
        // Without a credential kubectl asks for a password.
        if !name.ends_with("stranger") {
            let judged = home.run(&format!("exec {name} -- kubectl auth whoami"));
            assert_eq!(judged.status == 0, status == "ok", "{name}: {}", judged.err);
        }
    }
    assert_eq!(statuses("--timeout 60s ok-plugin invalid")["ok-plugin"], "reachable");
    assert_eq!(statuses("--offline")["unauthorized-token"], "unchecked");
    let version = real.kubectl("get --raw /version").json()["gitVersion"].take();
    home.ok("check --timeout 60s ok-account").out.has(version.as_str().unwrap());
}

#[test]
#[ignore = "needs kube-apiserver"]
fn check_gives_each_status_where_strangers_may_ask() {
    let real = Real::shared();
    assert_statuses(real, vec![real.config("reachable-stranger", json!({}))]);
}

#[test]
#[ignore = "needs kube-apiserver"]
fn check_gives_each_status_where_strangers_are_refused() {
    let real = Real::start(Anonymous::Refused);
    assert_statuses(&real, vec![real.config("unauthorized-stranger", json!({}))]);
}

#[test]
#[ignore = "needs kube-apiserver"]
fn a_user_who_may_not_list_namespaces_can_still_switch() {
    let real = Real::shared();
    let mut home = Home::new();
    home.import(&real.config("a", real.user("unlisting")));
    home.switch("set a");
    home.switch("ns mine");
    let refused = home.run("ns --list --timeout 60s").exits(1);
    assert_eq!(refused.out, "default\nmine\n");
    refused.err.has("forbids");
    home.kubectl("get namespaces").exits(1).err.has("Forbidden");
    real.grant("unlisting", "cluster-admin");
    home.ok("ns --list --timeout 60s").out.has("kube-system");
}

#[test]
#[ignore = "needs kube-apiserver and Helm"]
fn helm_runs_through_exec_in_the_entrys_namespace() {
    let real = Real::shared();
    let home = Home::new();
    home.add_helm();
    home.import(&real.config("a", real.admin("helmsman")));
    home.write("chart/Chart.yaml", "apiVersion: v2\nname: chart\nversion: 1.0.0\n");
    home.write(
        "chart/templates/map.yaml",
        "apiVersion: v1\nkind: ConfigMap\nmetadata: {name: charted}\n",
    );
    real.kubectl("create namespace helm").ok();
    home.ok("exec a -n helm -- helm install release ./chart").err.lacks("WARNING");
    real.kubectl("get configmap charted -n helm").ok();
    assert_eq!(home.ok("exec a -n helm -- helm list -q").out, "release\n");
    assert_eq!(home.ok("exec a -- helm list -q").out, "");
    let events = real.audit("helmsman");
    assert!(events.iter().any(|event| event["objectRef"]["name"] == "charted"));
}

#[test]
#[ignore = "needs kube-apiserver"]
fn only_kubectl_spends_a_refresh_token() {
    let real = Real::shared();
    let home = Home::new();
    home.import(&real.config("a", real.issuer.user("refresher")));
    home.run("check --auth-check --timeout 60s").exits(1).out.has("run kubectl once");
    assert_eq!(real.issuer.login("refresher"), Login::default());
    home.ok("exec a -- kubectl auth whoami").out.has("refresher");
    assert_eq!(home.ok("check -o json --timeout 60s").json()[0]["status"], "ok");
    assert_eq!(real.issuer.login("refresher"), Login { refreshes: 1, replays: 0 });
}

#[test]
#[ignore = "needs kube-apiserver, zsh and kubectl"]
fn two_shells_share_one_refresh_of_a_single_use_token() {
    let real = Real::shared();
    let home = Home::new();
    home.import(&real.config("a", real.issuer.user("sharer")));
    let mut first = LiveShell::open(&home, "bash");
    let mut second = LiveShell::open(&home, "zsh");
    first.run("kbs set a");
    second.run("kbs set a");
    first.run("kubectl auth whoami").1.has("sharer");
    first.prompt();
    second.run("kubectl auth whoami").1.has("sharer");
    assert_eq!(real.issuer.login("sharer"), Login { refreshes: 1, replays: 0 });

    // The second shell's ID token ends, and it spends the next refresh token.
    let expired = real.issuer.id_token("sharer", -3600);
    second.run(&format!("kubectl config set-credentials a --auth-provider-arg=id-token={expired}"));
    second.run("kubectl auth whoami").1.has("sharer");
    second.prompt();
    home.read(&first.kubeconfig).has("sharer/2");
    first.run("kubectl auth whoami").1.has("sharer");
    assert_eq!(real.issuer.login("sharer"), Login { refreshes: 2, replays: 0 });
}

#[test]
#[ignore = "needs kube-apiserver"]
fn several_pages_of_namespaces_are_listed_as_kubectl_lists_them() {
    let real = Real::start(Anonymous::Allowed);
    let mut home = Home::new();
    home.import(&real.config("a", real.admin("many")));
    home.switch("set a");
    let namespace =
        |n| json!({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": format!("n{n}")}});
    let count = short_or_long(520, 2000);
    let items: Vec<_> = (0..count).map(namespace).collect();
    home.write(
        "many.json",
        json!({"apiVersion": "v1", "kind": "List", "items": items}).to_string(),
    );
    home.kubectl("create --validate=false -f many.json").ok();
    let listed = home.ok("ns --list --timeout 60s").out;
    assert!(listed.lines().count() > count);
    assert_eq!(listed, home.kubectl("get namespaces -o name").ok().out.replace("namespace/", ""));
}

#[test]
#[ignore = "needs kube-apiserver"]
fn a_fetched_certificate_lets_kubectl_in() {
    let real = Real::shared();
    let home = Home::new();
    let token = real.service_account("fetcher");
    let new = format!("new a --server {} --token-stdin --fetch-ca --timeout 60s", real.url);
    let refusal = home.pipe(&token, &new).exits(1).err;
    let is_fingerprint = |word: &&str| word.matches(':').count() == 31;
    let fingerprint = refusal.split_whitespace().find(is_fingerprint).unwrap();
    home.pipe(&token, &format!("{new} --ca-fingerprint {fingerprint}")).ok();
    home.ok("exec a -- kubectl auth whoami").out.has("fetcher");
}
