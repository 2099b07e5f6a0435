//! `check` and `new --fetch-ca`.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Barrier};
use std::time::Duration;

use serde_json::{Value, json};
use sha2::Digest;

use crate::support::server::*;
use crate::support::*;

fn plugin(command: &str) -> Value {
    json!({"exec": {"apiVersion": "client.authentication.k8s.io/v1beta1", "command": command, "installHint": "brew install it"}})
}

/// A plugin that fails if another is running.
fn install_plugin(home: &Home) {
    let reply = json!({"apiVersion": "client.authentication.k8s.io/v1beta1", "kind": "ExecCredential", "status": {"token": "good"}});
    home.program(
        "login",
        &format!("mkdir running || exit 1; echo >>runs; sleep 0.05; rmdir running; echo '{reply}'"),
    );
}

#[test]
fn each_entry_gets_its_status() {
    let (home, server) = (Home::new(), Server::start(kubernetes));
    let ignores_credentials = Server::start(|request| {
        kubernetes(&Request { path: request.path.clone(), ..Request::default() })
    });
    let (old, key) = server.authority.issue("old", 2001);
    install_plugin(&home);
    let entries = [
        server.config("ok", "good"),
        server.config("unauthorized", "bad"),
        ignores_credentials.config("unauthorized-2", "good"),
        server.config("expired", &jwt(-1)),
        config(
            "expired-2",
            server.cluster(),
            json!({"client-certificate-data": base64(old.pem()), "client-key-data": base64(key.serialize_pem())}),
        ),
        config(
            "expired-3",
            server.cluster(),
            json!({"auth-provider": {"name": "oidc", "config": {"id-token": jwt(-1), "refresh-token": "r", "client-id": "a", "idp-issuer-url": server.url}}}),
        ),
        config(
            "untrusted",
            json!({"server": server.url, "certificate-authority-data": base64(Authority::new().pem())}),
            json!({"token": "secret"}),
        ),
        at("unreachable", &dead()),
        config("invalid", server.cluster(), plugin("no-such-plugin")),
        config("invalid-2", server.cluster(), json!({"token": "t", "username": "u"})),
        config("invalid-3", server.cluster(), json!({"tokenFile": "/no/such/file"})),
        config("reachable", server.cluster(), plugin("login")),
        config("reachable-2", server.cluster(), plugin("login")),
    ];
    home.import(&joined(entries.clone()));
    let reports = home.run("check -o json").exits(1).json();
    assert_eq!(reports.as_array().unwrap().len(), entries.len());
    for report in reports.as_array().unwrap() {
        assert_eq!(
            report["status"],
            report["name"].as_str().unwrap().split('-').next().unwrap(),
            "{report}"
        );
    }
    assert!(
        !home.exists("runs")
            && server
                .requests()
                .iter()
                .all(|request| request.header("authorization") != "Bearer secret")
    );
    home.ok("check ok").out.has("v1.33.0").has(" ms");
    home.run("check invalid expired-3").exits(1).out.has("brew install it").has("run kubectl once");
    home.ok("check --auth-check 'reachable*' -o json")
        .out
        .has("\"ok\"")
        .lacks("\"status\": \"reachable\"");
    assert_eq!(home.read("runs"), "\n\n");
}

#[test]
fn a_host_name_is_resolved() {
    let (home, server) = (Home::new(), Server::with("https", "localhost", kubernetes));
    home.pipe(server.config("a", "good").to_string().replace("127.0.0.1", "localhost"), "import -")
        .ok();
    assert_eq!(home.ok("check -o json").json()[0]["status"], "ok");
}

#[test]
fn offline_finds_local_trouble_without_the_network() {
    let (home, server) = (Home::new(), Server::start(kubernetes));
    home.write(
        "source.json",
        joined([at("open", &server.url), server.config("soon", &jwt(3))]).to_string(),
    );
    home.ok("import source.json");
    std::fs::remove_file(home.at("source.json")).unwrap();
    home.ok("check --offline")
        .out
        .has("verification is turned off")
        .has("expires in 3 days")
        .has("is gone");
    assert!(server.requests().is_empty());
}

#[test]
fn a_hundred_servers_are_asked_at_once_and_each_has_a_time_limit() {
    let (home, all_here) = (Home::new(), Arc::new(Barrier::new(100)));
    let server = Server::with("http", "unused", move |request| {
        all_here.wait();
        kubernetes(request)
    });
    home.import(&joined(
        (0..100).map(|n| config(&format!("c{n}"), json!({"server": server.url}), json!({}))),
    ));
    home.ok("check --timeout 60s");
    home.import(&at("silent", &mute()));
    home.run("check silent --timeout 100ms").exits(1).out.has("no answer in time");
}

#[test]
fn few_open_files_fail_no_entry() {
    let home = Home::new();
    let server = Server::start(|request| {
        std::thread::sleep(Duration::from_millis(20));
        kubernetes(request)
    });
    home.import(&joined((0..60).map(|n| server.config(&format!("c{n}"), "good"))));
    let limited = |line| home.script("sh", &format!("ulimit -n 24; kbs {line} --timeout 60s")).ok();
    assert_eq!(limited("check").out.matches(" ok ").count(), 60);
    assert_eq!(limited("prune -n=false --force").err, "Nothing to prune.\n");
}

#[test]
fn a_server_that_drops_a_crowd_is_asked_again() {
    let home = Home::new();
    let count = AtomicUsize::new(0);
    let server = Server::start(move |request| match count.fetch_add(1, Ordering::Relaxed) {
        1..=3 => answer(429, "", json!({})),
        _ => kubernetes(request),
    });
    home.import(&joined((0..5).map(|n| config(&format!("c{n}"), server.cluster(), json!({})))));
    assert_eq!(home.ok("check --timeout 60s").out.matches(" reachable ").count(), 5);
}

#[test]
fn a_wrong_path_prefix_is_trouble() {
    let home = Home::new();
    let server = Server::start(|_| answer(404, "", json!({})));
    install_plugin(&home);
    home.import(&joined([
        server.config("token", "good"),
        config("plugin", server.cluster(), plugin("login")),
        config("stranger", server.cluster(), json!({})),
    ]));
    for line in ["token", "plugin", "plugin --auth-check", "stranger"] {
        home.run(&format!("check {line}")).exits(1).out.has("404").has("check the path");
    }
}

#[test]
fn a_slow_plugin_gets_the_cache_suggested_if_its_reply_could_be_kept() {
    let home = Home::new();
    let server = Server::start(kubernetes);
    for (name, end) in [("ending", json!("2999-01-01T00:00:00Z")), ("endless", Value::Null)] {
        let status = json!({"token": "good", "expirationTimestamp": end});
        let reply = json!({"apiVersion": "client.authentication.k8s.io/v1beta1", "status": status});
        home.program(name, &format!("sleep 0.3; echo '{reply}'"));
        home.import(&config(name, server.cluster(), plugin(name)));
    }
    home.ok("check --auth-check ending").out.has("its plugin took").has("token-cache=true");
    home.ok("check --auth-check endless").out.lacks("token-cache");
    home.ok("label ending token-cache=true");
    home.ok("check --auth-check ending").out.lacks("token-cache");
}

#[test]
fn a_fetched_certificate_is_stored_only_with_its_fingerprint() {
    let (home, server) = (Home::new(), Server::start(kubernetes));
    let digest = sha2::Sha256::digest(server.tls.certificate.der());
    let fingerprint = digest.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(":");
    let new = |flags: &str| {
        home.pipe(
            "good",
            &format!("new a --server {} --token-stdin --fetch-ca {flags}", server.url),
        )
    };
    new("").exits(1).err.has(&fingerprint).has("--ca-fingerprint");
    new(&format!("--ca-fingerprint {}", "0".repeat(64))).exits(1);
    assert!(home.names().is_empty());
    new(&format!("--ca-fingerprint {fingerprint}")).ok();
    assert!(server.requests().iter().all(|request| request.identity().is_empty()));
    assert_eq!(home.ok("check -o json").json()[0]["status"], "ok");
}

#[test]
fn an_entry_whose_refresh_token_has_expired_too_is_expired() {
    let home = Home::new();
    let never = format!("e30.{}.sig", base64(r#"{"exp":0}"#));
    for (name, refresh) in
        [("over", jwt(-1)), ("live", jwt(1)), ("offline", never), ("opaque", "r".into())]
    {
        let mut user = contexts::oidc(&refresh);
        user["auth-provider"]["config"]["id-token"] = jwt(-2).into();
        home.import(&config(name, json!({"server": refusing()}), user));
    }
    let report = home.run("check over --offline").exits(1).out;
    report.has("expired").has("its refresh token has expired").lacks("run kubectl");
    home.ok("check live offline opaque --offline").out.has("run kubectl once");
}

#[test]
fn a_check_leaves_its_result_and_the_namespaces_for_later() {
    let mut home = Home::new();
    let server = Server::start(kubernetes);
    home.import(&server.config("a", "good"));
    home.ok("check --offline");
    assert!(!home.exists(&home.root("state/checks")));
    home.ok("check");
    home.read(&home.root("state/checks")).has(r#""status":"ok""#);
    home.switch("set a");
    home.ok("complete fish 'kbs ns '").out.has("kube-system");
}
