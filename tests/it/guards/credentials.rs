//! The real credential, which only the proxy has.

use serde_json::{Value, json};

use super::{Client, two_entries};
use crate::support::server::{Server, kubernetes};
use crate::support::tmux::Terminal;
use crate::support::{Home, Text, config};

const V1: &str = "client.authentication.k8s.io/v1";

/// The plugin prints the file `reply`, and counts its runs in `runs`.
fn with_plugin(home: &Home, server: &Server, before: &str) {
    home.program("sign-in", &format!("{before}\necho >> ~/runs; cat ~/reply"));
    let exec = json!({"apiVersion": V1, "command": "sign-in", "interactiveMode": "IfAvailable"});
    home.import(&config("prod", server.cluster(), json!({"exec": exec})));
}

fn reply(home: &Home, status: Value) {
    let reply = json!({"apiVersion": V1, "kind": "ExecCredential", "status": status});
    home.write("reply", reply.to_string());
}

fn token_sent(client: &Client, server: &Server) -> String {
    client.ask("GET /api/v1/namespaces", "").has("HTTP/1.1 200");
    server.requests().pop().unwrap().header("authorization").replace("Bearer ", "")
}

#[test]
fn a_plugin_runs_at_the_switch_and_again_when_its_token_ends() {
    let mut home = Home::new();
    let server = Server::start(kubernetes);
    with_plugin(&home, &server, "");
    for first in [
        json!({"token": "old", "expirationTimestamp": "2001-01-01T00:00:00Z"}),
        json!({"token": "bad"}),
    ] {
        home.write("runs", "");
        reply(&home, first);
        let copy = home.switch("set prod --read-only");
        assert_eq!(home.read("runs").len(), 1);
        home.read(&copy).lacks("sign-in");

        reply(&home, json!({"token": "new"}));
        let client = Client::of(&home, &copy);
        assert_eq!(token_sent(&client, &server), "new");
        assert_eq!(token_sent(&client, &server), "new");
        assert_eq!(home.read("runs").len(), 2);
    }
}

#[test]
fn a_failed_login_switches_nothing_and_later_says_how_to_log_in() {
    let mut home = Home::new();
    let server = Server::start(kubernetes);
    with_plugin(&home, &server, "");
    let failed = home.run("set prod --read-only").exits(1);
    failed.err.has("cannot log in to 'prod'");
    assert_eq!(failed.out, "");

    reply(&home, json!({"token": "bad"}));
    let copy = home.switch("set prod --read-only");
    home.write("reply", "");
    Client::of(&home, &copy).ask("GET /version", "").has("502").has("to log in again");
}

#[test]
#[ignore = "needs tmux and kubectl"]
fn a_login_has_the_terminal_at_the_switch() {
    let home = Home::new();
    let server = Server::start(kubernetes);
    with_plugin(&home, &server, "printf 'Code: ' >&2; read -r code; [ \"$code\" = 42 ] || exit 1");
    reply(&home, json!({"token": "typed"}));
    let terminal = Terminal::open(&home, "bash", "");
    terminal.start("kbs set prod --read-only").shows("Code:");
    terminal.write("42").press("Enter").is_back().has("read-only");
    terminal.run("kubectl get --raw /version").has("gitVersion");
    assert_eq!(server.requests().pop().unwrap().identity(), ["authorization: Bearer typed"]);
}

#[test]
fn it_follows_a_renewed_credential_but_never_another_cluster() {
    let (mut home, server) = two_entries();
    let copy = home.switch("set prod --read-only");
    let client = Client::of(&home, &copy);
    assert_eq!(token_sent(&client, &server), "real-prod");

    home.import(&server.config("prod", "renewed"));
    home.ok("rename prod live");
    assert_eq!(token_sent(&client, &server), "renewed");
    client.ask("PUT /version", "").has("kbs set live --read-write");
    home.read(&copy).lacks("renewed").has(&client.token);

    let other = Server::start(kubernetes);
    home.pipe(other.config("live", "others").to_string(), "import --overwrite -").ok();
    assert_eq!(token_sent(&client, &server), "renewed");
    assert!(other.requests().is_empty());
    home.read(&copy).lacks("others").has(&client.token);
}

#[test]
#[ignore = "needs kubectl"]
fn a_switch_takes_its_token_from_the_token_cache() {
    let mut home = Home::new();
    let server = Server::start(kubernetes);
    with_plugin(&home, &server, "");
    home.ok("label prod token-cache=true");
    let end = jiff::Timestamp::now() + jiff::SignedDuration::from_hours(1);
    reply(&home, json!({"token": "cached", "expirationTimestamp": end.to_string()}));
    home.ok("exec prod -- kubectl get --raw /api/v1/namespaces");
    for _ in 0..2 {
        let copy = home.switch("set prod --read-only");
        assert_eq!(token_sent(&Client::of(&home, &copy), &server), "cached");
    }
    assert_eq!(home.read("runs").len(), 1);
}
