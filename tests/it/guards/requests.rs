//! What crosses the proxy, and what does not.

use std::io::{BufRead, BufReader, Read, Write};
use std::sync::{Mutex, mpsc};

use serde_json::json;

use super::{Client, two_entries};
use crate::support::server::{Authority, Request, Server, answer, dead, listen};
use crate::support::{Home, Text, base64, config};

fn switched(home: &mut Home, line: &str) -> Client {
    let copy = home.switch(line);
    Client::of(home, &copy)
}

#[test]
fn the_copy_holds_nothing_of_the_clusters() {
    let (mut home, server) = two_entries();
    let copy = home.switch("set prod --read-only");
    for content in home.tree(&home.root("active")).values() {
        let text = String::from_utf8_lossy(content);
        text.lacks("real-prod").lacks(&server.url).lacks(&base64(server.authority.pem()));
    }
    let first = Client::of(&home, &copy);
    let second = switched(&mut home, "set prod --read-only");
    assert_ne!(first.token, second.token);
}

#[test]
fn nobody_is_answered_without_the_token() {
    let (mut home, server) = two_entries();
    let client = switched(&mut home, "set prod --read-only");
    let shortened = client.authorization().replace(&client.token, &client.token[..40]);
    for headers in
        ["", "Authorization: Bearer \r\n", "Authorization: Bearer real-prod\r\n", &shortened]
    {
        for line in ["GET /version", "DELETE /api/v1/pods"] {
            client.ask_without_token(line, headers).has("HTTP/1.1 401").lacks("prod");
        }
    }
    assert!(server.requests().is_empty());
    home.ok("show").out.lacks("Refused");
}

#[test]
fn only_listed_headers_cross_in_either_direction() {
    let mut home = Home::new();
    let server =
        Server::start(|_| answer(200, "Set-Cookie: session=s\r\nWarning: w\r\n", json!({})));
    let mut cluster = server.cluster();
    cluster["server"] = format!("{}/k8s/c-1", server.url).into();
    home.import(&config("prod", cluster, json!({"token": "real", "as": "viewer"})));
    let client = switched(&mut home, "set prod --read-only");
    let headers =
        "Accept: a/b\r\nCookie: c\r\nX-Remote-User: root\r\nX-HTTP-Method-Override: DELETE\r\n";
    let answer = client.ask("GET /api/v1/pods?labelSelector=a%3Db", headers);
    answer.has("200").has("warning: w").lacks("session");

    let [request] = &server.requests()[..] else { panic!("not one request") };
    assert_eq!(request.path, "/k8s/c-1/api/v1/pods?labelSelector=a%3Db");
    assert_eq!(request.identity(), ["authorization: Bearer real", "impersonate-user: viewer"]);
    let mut names: Vec<_> = request.headers.iter().map(|(name, _)| name.as_str()).collect();
    names.sort();
    assert_eq!(names, ["accept", "authorization", "host", "impersonate-user", "user-agent"]);
}

#[test]
fn refusals_name_the_way_out_and_are_listed_by_show() {
    let (mut home, server) = two_entries();
    let client = switched(&mut home, "set prod --read-only");
    let cases = [
        ("DELETE /api/v1/namespaces/a/pods/b?x=hidden", "", "kbs set prod --read-write"),
        ("DELETE /api/v1/namespaces/a/pods/b", "", "only reading passes"),
        ("GET /api/v1/secrets", "", "--allow secrets"),
        ("GET /api/v1/pods", "Upgrade: SPDY/3.1\r\n", "upgrade"),
        ("GET /api/v1/nodes", "Impersonate-User: root\r\n", "another user"),
        ("GET /api/v1/pods/../secrets", "", "not a plain request"),
    ];
    for (line, headers, reason) in cases {
        client.ask(line, headers).has("HTTP/1.1 403").has(r#""kind":"Status""#).has(reason);
    }
    assert!(server.requests().is_empty());
    let shown = home.ok("show").out;
    shown.has("DELETE pods b in a (2 times").has("GET secrets (").lacks("hidden");
    home.ok("show dev").out.lacks("Refused");
}

#[test]
fn a_watch_streams_and_ends_with_either_side() {
    let mut home = Home::new();
    let authority = Authority::new();
    let accept = authority.tls("127.0.0.1").acceptor();
    let (events, next_event) = mpsc::channel::<&str>();
    let (hang_up, hung_up) = mpsc::channel();
    let next_event = Mutex::new(next_event);
    let port = listen(move |socket| {
        let mut stream = accept(socket);
        Request::read(&mut stream).unwrap();
        stream.write_all(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n").unwrap();
        loop {
            let event = next_event.lock().unwrap().recv().unwrap();
            match event {
                "crash" => return,
                "wait" => return hang_up.send(stream.read(&mut [0]).unwrap_or(0)).unwrap(),
                _ => write!(stream, "{:x}\r\n{event}\r\n", event.len()).unwrap(),
            }
        }
    });
    let cluster = json!({"server": format!("https://127.0.0.1:{port}"), "certificate-authority-data": base64(authority.pem())});
    home.import(&config("prod", cluster, json!({"token": "real"})));
    let client = switched(&mut home, "set prod --read-only");
    let watch = || {
        let stream = client.open("GET /api/v1/pods?watch=1", &client.authorization());
        let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
        for event in ["one\n", "two\n"] {
            events.send(event).unwrap();
            assert!(lines.any(|line| line == event.trim()));
        }
        lines
    };

    let lines = watch();
    events.send("wait").unwrap();
    drop(lines);
    assert_eq!(hung_up.recv().unwrap(), 0);

    // The last chunk would say that the answer is whole.
    let mut lines = watch();
    events.send("crash").unwrap();
    assert!(lines.all(|line| line != "0"));
}

#[test]
fn a_cluster_that_is_down_is_named_as_the_cause() {
    let mut home = Home::new();
    home.import(&config("prod", json!({"server": dead()}), json!({"token": "real"})));
    let client = switched(&mut home, "set prod --read-only");
    client.ask("GET /version", "").has("HTTP/1.1 502").has("cannot reach prod");
    home.fails(1, "set prod --deny pods").has("--deny needs the list of resources");
}

#[test]
fn deny_takes_the_names_that_an_older_cluster_lists() {
    let mut home = Home::new();
    let server = Server::start(|request| {
        let versions = |name: &str| json!({"name": name, "versions": [{"groupVersion": format!("{name}/v1")}]});
        let body = match request.path.as_str() {
            "/api/v1" => {
                json!({"resources": [{"name": "pods", "shortNames": ["po"]}, {"name": "pods/log"}]})
            }
            "/apis" => json!({"groups": [versions("down.io"), versions("apps")]}),
            "/apis/apps/v1" => {
                json!({"resources": [{"name": "deployments", "kind": "Deployment"}]})
            }
            _ => return answer(503, "", json!({})),
        };
        answer(200, "", body)
    });
    home.import(&server.config("prod", "real"));
    home.fails(1, "set prod --deny pdos").has("no resource 'pdos'").has("did you mean 'pods'?");
    for unknown in ["pods/logs", "pods.apps", "''"] {
        home.fails(1, &format!("set prod --deny {unknown}")).has("has no resource");
    }
    let client = switched(&mut home, "set prod --deny po/log,Deployment");
    home.ok("current").err.has("read-only, without deployments.apps, pods/log");
    client.ask("GET /apis/apps/v1/deployments", "").has("403").has("--deny");
}
