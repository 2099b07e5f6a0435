//! The label `token-cache`, with kubectl as the client.

use serde_json::{Value, json};
use std::sync::{Arc, Mutex};

use crate::support::aws::{Cloud, FIRST, SECOND};
use crate::support::server::{Server, answer, kubernetes};
use crate::support::*;

const VERSION: &str = "client.authentication.k8s.io/v1";
const GET: &str = "get --raw /api/v1/namespaces";

const PYTHON: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/target/tools/python-client/bin/python");

struct Cached {
    home: Home,
    server: Server,
    /// The tokens that the server rejects.
    revoked: Arc<Mutex<Vec<String>>>,
    copy: String,
}

impl Cached {
    /// On the entry `a`, whose plugin prints the file `reply` with its argument and `$WHO` in it.
    fn new() -> Self {
        Self::with_plugin("login", json!([]))
    }

    fn with_plugin(name: &str, variables: Value) -> Self {
        let mut home = Home::new();
        let revoked = Arc::<Mutex<Vec<String>>>::default();
        let known = revoked.clone();
        let server = Server::start(move |request| {
            let token = request.header("authorization").replace("Bearer ", "");
            if known.lock().unwrap().contains(&token) {
                answer(401, "", json!({}))
            } else {
                kubernetes(request)
            }
        });
        home.program(name, "echo run >>~/runs; sed \"s/ARG/$1/; s/WHO/$WHO/\" ~/reply");
        let exec = json!({"apiVersion": VERSION, "command": name, "args": ["one"], "env": variables, "interactiveMode": "IfAvailable"});
        home.import(&config("a", server.cluster(), json!({"exec": exec})));
        home.ok("label a token-cache=true");
        let copy = home.switch("set a");
        let cached = Self { home, server, revoked, copy };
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

    fn revoke(&self, token: &str) {
        self.revoked.lock().unwrap().push(token.into());
    }

    /// Runs a script that makes two clients, each of which sends a request.
    fn python(&self) -> Output {
        let script = "from kubernetes import client, config\n\
                      for _ in 1, 2: client.CoreV1Api(config.new_client_from_config()).list_namespace()";
        Output::of(self.home.command(PYTHON).args(["-c", script]), "")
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

#[test]
#[ignore = "needs kubectl and the Python client"]
fn after_a_revocation_at_most_one_command_fails_in_any_client() {
    let cached = Cached::new();
    cached.reply("first", Some(900));
    cached.python().ok();
    assert_eq!(cached.runs(), 1);

    cached.revoke("first");
    cached.reply("second", Some(900));
    cached.python().ok();
    assert_eq!(cached.runs(), 1);

    assert_eq!(cached.sent(), "second");
    cached.revoke("second");
    cached.reply("third", Some(900));
    cached.home.kubectl(GET).exits(1);
    assert_eq!(cached.sent(), "third");
}

#[test]
#[ignore = "needs kube-apiserver"]
fn apply_from_stdin_keeps_a_good_token_and_a_deleted_accounts_token_goes() {
    let real = real::Real::shared();
    let cached = Cached::new();
    let home = &cached.home;
    let exec = json!({"apiVersion": VERSION, "command": "login", "interactiveMode": "IfAvailable"});
    home.import(&real.config("real", json!({"exec": exec})));
    home.ok("label real token-cache=true");
    let log_in = |account: &str| {
        cached.reply(&real.service_account(account), Some(900));
        real.grant(&format!("system:serviceaccount:default:{account}"), "cluster-admin");
    };
    let object = json!({"apiVersion": "v1", "kind": "ConfigMap", "metadata": {"name": "cached"}});
    let apply =
        || home.pipe(object.to_string(), "exec real -- kubectl apply --validate=false -f -");
    log_in("cached-first");
    for _ in 0..3 {
        apply().ok();
    }
    assert_eq!(cached.runs(), 1);

    real.kubectl("delete serviceaccount cached-first").ok();
    log_in("cached-second");
    // The server remembers a good token for some seconds.
    assert!(eventually(|| apply().status != 0 || cached.runs() > 0));
    apply().ok();
}

#[test]
#[ignore = "needs kubectl and Nushell"]
fn commands_in_nushell_and_in_other_logins_share_a_token() {
    let mut cached = Cached::new();
    for number in ["1", "2"] {
        cached.home.set("XDG_SESSION_ID", number);
        cached.home.set("SHELL", &format!("/bin/shell-{number}"));
        let script = format!(
            "$env.CMD_DURATION_MS = '{number}'; $env.LAST_EXIT_CODE = {number}; kubectl {GET}"
        );
        Output::of(cached.home.command(&cached.home.at("bin/nu")).args(["-n", "-c", &script]), "")
            .ok();
    }
    cached.sent();
    assert_eq!(cached.runs(), 1);

    // Nushell does not own every name with this prefix.
    cached.home.set("NU_ACCOUNT", "other");
    cached.sent();
    assert_eq!(cached.runs(), 1);
}

#[test]
#[ignore = "needs kubectl"]
fn a_known_plugin_is_keyed_on_what_it_reads() {
    let mut cached = Cached::with_plugin("aws", json!([]));
    let mut runs_with = |name, value| {
        cached.home.set(name, value);
        cached.sent();
        cached.runs()
    };
    assert_eq!(runs_with("UNRELATED", "1"), 1);
    assert_eq!(runs_with("UNRELATED", "2"), 0);
    assert_eq!(runs_with("AWS_PROFILE", "other"), 1);

    // Such a program may read any variable.
    cached.home.write(".aws/config", "[default]\ncredential_process = vault-login\n");
    assert_eq!(cached.sent(), "one-");
    cached.home.set("WHO", "other");
    assert_eq!(cached.sent(), "one-other");
}

#[test]
#[ignore = "needs kubectl"]
fn a_change_of_googles_account_is_not_hidden_by_its_plugins_own_cache() {
    const PLUGIN: &str = "gke-gcloud-auth-plugin";
    const ACCOUNT: &str = ".config/gcloud/configurations/config_default";
    for command in [PLUGIN, "wrapper"] {
        let cached = Cached::with_plugin(command, json!([]));
        let home = &cached.home;
        home.program("wrapper", &format!("exec {PLUGIN}"));
        // Like the real plugin, it prefers the token beside KUBECONFIG, whoever is logged in.
        let script = format!(
            "grep -q current-context \"$KUBECONFIG\" || exit 1
             own=$(dirname \"$KUBECONFIG\")/gke_gcloud_auth_plugin_cache
             [ -f \"$own\" ] || cat ~/{ACCOUNT} >\"$own\"
             sed \"s/ARG-WHO/$(cat \"$own\")/\" ~/reply"
        );
        home.program(PLUGIN, &script);
        for account in ["alice", "bob", "alice"] {
            home.write(ACCOUNT, account);
            assert_eq!(cached.sent(), account);
        }
    }
}

#[test]
#[ignore = "needs kubectl"]
fn emptying_a_plugins_own_cache_logs_out_of_this_cache_too() {
    let cases = [
        ("kubectl-oidc_login", ".kube/cache/oidc-login", "one"),
        ("kubelogin", ".kube/cache/kubelogin", "one"),
        ("kubelogin", "elsewhere", "--token-cache-dir=~/elsewhere"),
        ("doctl", ".config/doctl/cache/exec-credential", "one"),
    ];
    for (plugin, folder, argument) in cases {
        let cached = Cached::with_plugin(plugin, json!([]));
        let home = &cached.home;
        home.configure(&[&format!("set-credentials a --exec-arg={argument}")]);
        // Like the real plugins, it logs in only if its own cache is empty.
        let script = format!(
            "echo run >>~/runs; mkdir -p ~/{folder}
             [ -f ~/{folder}/token ] || cp ~/user ~/{folder}/token
             sed \"s/ARG-WHO/$(cat ~/{folder}/token)/\" ~/reply"
        );
        home.program(plugin, &script);
        for user in ["alice", "bob"] {
            home.write("user", user);
            for _ in 0..3 {
                assert_eq!(cached.sent(), user, "{plugin}");
            }
            assert_eq!(cached.runs(), 2, "{plugin}");
            std::fs::remove_dir_all(home.at(folder)).unwrap();
        }
    }
}

#[test]
#[ignore = "needs kubectl"]
fn the_plugin_is_found_on_kubectls_path_and_gets_its_own() {
    let elsewhere = Home::new();
    elsewhere.program("login", "echo 'the wrong program' >&2; exit 1");
    let path = format!("{}:/usr/bin:/bin", elsewhere.at("bin"));
    let cached = Cached::with_plugin("login", json!([{"name": "PATH", "value": path}]));
    cached.home.program("login", "sed \"s|ARG-WHO|$PATH|\" ~/reply");
    assert_eq!(cached.sent(), path);

    cached.home.configure(&["set-credentials a --exec-arg=two"]);
    cached.home.next_prompt();
    cached.home.stored("a").has("two").has("name: PATH").lacks("KBS_");
}
