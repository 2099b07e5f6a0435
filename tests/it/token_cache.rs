//! The label `token-cache`, with kubectl as the client.

use serde_json::{Value, json};

use crate::support::aws::{Cloud, FIRST, SECOND};
use crate::support::server::{Server, kubernetes};
use crate::support::*;

const VERSION: &str = "client.authentication.k8s.io/v1";
const GET: &str = "get --raw /api/v1/namespaces";

struct Cached {
    home: Home,
    server: Server,
    copy: String,
}

impl Cached {
    /// On the entry `a`, whose plugin prints the file `reply` with its argument and `$WHO` in it.
    fn new() -> Self {
        let mut home = Home::new();
        let server = Server::start(kubernetes);
        home.program("login", "echo run >>~/runs; sed \"s/ARG/$1/; s/WHO/$WHO/\" ~/reply");
        let exec = json!({"apiVersion": VERSION, "command": "login", "args": ["one"], "interactiveMode": "IfAvailable"});
        home.import(&config("a", server.cluster(), json!({"exec": exec})));
        home.ok("label a token-cache=true");
        let copy = home.switch("set a");
        let cached = Self { home, server, copy };
        cached.reply("ARG-WHO", Some(900));
        cached
    }

    fn reply(&self, token: &str, seconds: Option<i64>) {
        let now = jiff::Timestamp::now().as_second();
        let end =
            seconds.map(|seconds| jiff::Timestamp::from_second(now + seconds).unwrap().to_string());
        let status = json!({"token": token, "expirationTimestamp": end});
        let reply: Value =
            json!({"apiVersion": VERSION, "kind": "ExecCredential", "status": status});
        self.home.write("reply", reply.to_string());
    }

    /// The token that kubectl sends.
    #[track_caller]
    fn sent(&self) -> String {
        self.home.kubectl(GET).ok();
        self.server.requests().last().unwrap().header("authorization").replace("Bearer ", "")
    }

    /// Those since the last call.
    fn runs(&self) -> usize {
        let runs = std::fs::read_to_string(self.home.at("runs")).unwrap_or_default();
        self.home.write("runs", "");
        runs.lines().count()
    }
}

#[test]
#[ignore = "needs kubectl"]
fn twenty_commands_at_once_run_the_plugin_once() {
    let cached = Cached::new();
    let script = format!("for _ in $(seq 20); do kubectl {GET} & done; wait");
    cached.home.script("sh", &script).ok();
    assert_eq!(cached.server.requests().len(), 20);
    cached.home.ok(&format!("exec a -- kubectl {GET}"));
    cached.home.kubectl(&format!("{GET} --kubeconfig {}", cached.home.path_of("a"))).ok();
    cached
        .home
        .kubectl(&format!("{GET} --context a --kubeconfig {}", cached.home.path_of("--all")))
        .ok();
    assert_eq!(cached.runs(), 1);
}

#[test]
#[ignore = "needs kubectl"]
fn another_identity_never_gets_the_kept_token() {
    let mut cached = Cached::new();
    assert_eq!(cached.sent(), "one-");
    cached.home.set("WHO", "other");
    assert_eq!(cached.sent(), "one-other");
    cached.home.set("TMUX_PANE", "%3");
    cached.sent();
    assert_eq!(cached.runs(), 2);
    cached.home.write(".aws/credentials", "[default]");
    cached.sent();
    assert_eq!(cached.runs(), 1);
    cached.home.configure(&["set-credentials a --exec-arg=two"]);
    assert_eq!(cached.sent(), "two-other");
    cached.home.next_prompt();
    cached.home.stored("a").has("two").has("command: login").lacks("KBS_");
}

#[test]
#[ignore = "needs kubectl"]
fn a_failure_and_a_reply_that_ends_soon_or_never_are_not_kept() {
    let cached = Cached::new();
    for seconds in [None, Some(30)] {
        cached.reply("t", seconds);
        cached.sent();
        cached.sent();
        assert_eq!(cached.runs(), 2);
    }
    cached.reply("t", Some(900));
    cached.home.program("login", "cat ~/reply; echo 'log in first' >&2; exit 3");
    for _ in 0..2 {
        cached.home.kubectl(GET).exits(1).err.has("log in first").has("exit code 3");
    }
}

#[test]
#[ignore = "needs kubectl"]
fn a_rejected_token_is_not_served_again_and_cleanup_empties_the_cache() {
    let cached = Cached::new();
    cached.reply("bad", Some(900));
    cached.home.kubectl(GET).exits(1);
    cached.reply("good", Some(900));
    assert_eq!(cached.sent(), "good");
    cached.reply("better", Some(900));
    assert_eq!(cached.sent(), "good");
    cached.home.ok("cleanup --tokens");
    assert_eq!(cached.sent(), "better");
}

#[test]
#[ignore = "needs kubectl"]
fn the_store_the_link_and_exports_keep_the_real_plugin() {
    let mut cached = Cached::new();
    cached.home.ok("link --yes");
    let journal = cached.home.tree(&cached.home.root("journal"));
    cached.home.configure(&["set-context --current --namespace=web"]);
    assert_eq!(cached.home.next_prompt(), "");
    cached.copy = cached.home.switch("ns api");
    let Cached { home, copy, .. } = &cached;
    home.read(copy).has("KBS_PLUGIN");
    cached.sent();
    assert_eq!(home.tree(&home.root("journal")), journal);
    home.ok(&format!("-c other import {copy}"));
    for text in [home.stored("a"), home.read(".kube/config"), home.ok("-c other export a").out] {
        text.has("command: login").lacks("KBS_");
    }
    let kept = home.tree(&home.root("cache/tokens"));
    assert!(!kept.is_empty() && kept.keys().all(|file| home.mode(file) == 0o600));
    home.ok("label a token-cache-");
    home.read(copy).lacks("KBS_");
    home.ok("undo");
    cached.sent();
    home.ok("remove a");
    assert!(home.tree(&home.root("cache/tokens")).is_empty());
    home.read(copy).lacks("KBS_");
}

#[test]
#[ignore = "needs kubectl"]
fn kubercs_policy_is_about_the_real_plugin() {
    let mut cached = Cached::new();
    let allow = |home: &Home, command: &str| {
        let preference = json!({
            "apiVersion": "kubectl.config.k8s.io/v1beta1", "kind": "Preference",
            "credentialPluginPolicy": "Allowlist", "credentialPluginAllowlist": [{"command": command}],
        });
        home.write(".kube/kuberc", preference.to_string());
    };
    cached.sent();
    allow(&cached.home, "kbs");
    cached.home.kubectl(GET).exits(1).err.has("'login' may not run");
    allow(&cached.home, "login");
    cached.home.switch("set a");
    assert_eq!(cached.sent(), "one-");
}

#[test]
#[ignore = "needs tmux and kubectl"]
fn a_login_keeps_its_terminal() {
    let cached = Cached::new();
    cached.home.program("login", "echo 'code?' >&2; read -r code; sed \"s/WHO/$code/\" ~/reply");
    let terminal = tmux::Terminal::open(&cached.home, "bash", "");
    terminal.start(&format!("kubectl {GET}")).shows("code?");
    terminal.write("typed").press("Enter").shows("kube-system");
    assert_eq!(cached.server.requests()[0].header("authorization"), "Bearer ARG-typed");
}

#[test]
#[ignore = "needs aws and kubectl"]
fn the_real_aws_gives_each_profile_its_own_token() {
    let mut cloud = Cloud::at(Home::new());
    let server = Server::start(kubernetes);
    cloud.log_in(&[("first", FIRST), ("second", SECOND)]);
    let arguments = ["eks", "get-token", "--region", "eu-west-1", "--cluster-name", "shop"];
    let exec = json!({"apiVersion": VERSION, "command": "aws", "args": arguments, "interactiveMode": "Never"});
    cloud.home.import(&config("a", server.cluster(), json!({"exec": exec})));
    cloud.home.ok("label a token-cache=true");
    let mut tokens = Vec::new();
    for profile in ["first", "second", "first"] {
        cloud.home.set("AWS_PROFILE", profile);
        cloud.home.ok(&format!("exec a -- kubectl {GET}"));
        tokens.push(server.requests()[0].header("authorization").to_owned());
        // The token has the second at which it was made.
        clock::wait_for_next_second();
    }
    assert_ne!(tokens[0], tokens[1]);
    assert_eq!(tokens[0], tokens[2]);
}
