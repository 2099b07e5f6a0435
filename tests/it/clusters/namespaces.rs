use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::json;

use crate::support::server::*;
use crate::support::*;

fn on(server: &Server) -> Home {
    let mut home = Home::new();
    home.import(&server.config("a", "good"));
    home.switch("set a");
    home
}

#[test]
fn a_long_list_survives_throttling_and_an_expired_page() {
    let count = AtomicUsize::new(0);
    let server = Server::start(move |request| {
        let page: usize =
            request.path.split_once("continue=p%2F").map_or(0, |(_, page)| page.parse().unwrap());
        match count.fetch_add(1, Ordering::Relaxed) {
            1 => answer(429, "Retry-After: 0\r\n", json!({})),
            5 => answer(410, "", json!({})),
            _ => namespace_list(
                (0..500).map(|n| format!("ns-{page}-{n}")),
                &if page < 39 { format!("p/{}", page + 1) } else { String::new() },
            ),
        }
    });
    assert_eq!(on(&server).ok("ns --list").out.lines().count(), 20_000);
    for request in server.requests() {
        request.header("accept").has("PartialObjectMetadataList");
        request.path.has("limit=500");
    }
}

#[test]
fn only_the_list_asks_the_cluster_and_only_once() {
    let server = Server::start(kubernetes);
    let mut home = on(&server);
    home.ok("ns typo").err.lacks("warning");
    assert_eq!(home.ok("complete fish -- 'kbs ns '").out, "default\nkube-system\ntypo\n");
    assert!(server.requests().is_empty());
    for _ in 0..2 {
        assert_eq!(home.ok("ns --list").out, "default\nkube-system\nweb\n");
    }
    home.ok("ns typo").err.has("not among");
    home.switch("ns web");
    assert_eq!(home.ok("complete fish -- 'kbs ns k'").out, "kube-system\n");
    assert_eq!(server.requests().len(), 1);
    home.ok("ns --list --refresh");
    assert_eq!(server.requests().len(), 1);
}

#[test]
fn check_fills_the_cache_for_tab_and_for_the_warning() {
    let server = Server::start(kubernetes);
    let home = on(&server);
    home.import(&server.config("b", "other"));
    home.ok("check a");
    let requests = server.requests().len();
    assert_eq!(home.ok("complete fish -- 'kbs ns w'").out, "web\n");
    assert_eq!(home.ok("complete fish -- 'kbs b -n w'").out, "web\n");
    home.ok("ns kube").err.has("'kube' was not among").has("near names: kube-system");
    home.ok("set a -n wbe").err.has("'wbe' was not among");
    home.ok("ns web").err.lacks("warning");
    assert!(requests > 0 && server.requests().is_empty());
}

#[test]
fn a_refusal_gives_the_cause_and_the_known_namespaces() {
    let elsewhere = Server::start(kubernetes);
    let cases = [
        (answer(403, "", json!({})), "forbids"),
        (answer(302, &format!("Location: {}/\r\n", elsewhere.url), json!({})), "302"),
        (answer(429, "Retry-After: 0\r\n", json!({})), "429"),
        (answer(200, "", json!("<html>")), "not from a Kubernetes"),
        (namespace_list(["a"], "again"), "does not end"),
    ];
    for (reply, cause) in cases {
        let mut home = on(&Server::start(move |_| reply.clone()));
        home.switch("ns mine");
        let output = home.run("ns --list").exits(1);
        assert_eq!((&*output.out, output.err.has(cause).lines().count()), ("default\nmine\n", 1));
    }
    assert!(elsewhere.requests().is_empty());
}
