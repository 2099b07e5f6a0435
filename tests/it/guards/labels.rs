//! Labels that arrive by a rule, from a cluster's other entries, or in a team's file.

use serde_json::{Value, json};

use crate::support::{Home, Text, base64, config, joined, simple};

fn labels(home: &Home, name: &str) -> Value {
    home.entry(name)["labels"].take()
}

#[test]
fn a_rule_labels_what_matches_now_and_later_and_an_exception_lasts() {
    let home = Home::new();
    home.import(&joined([simple("prod-a", "a", "t"), simple("dev", "dev", "t")]));
    home.ok("label '*prod*' '!*-copy' env=prod --always").err.has("matches 1 entry");
    home.ok("label -l env=prod protected=true --always");
    let guarded = json!({"env": "prod", "protected": "true"});
    assert_eq!(labels(&home, "prod-a"), guarded);

    home.write("watched.yaml", simple("prod-b", "b", "t").to_string());
    home.ok("import watched.yaml").err.has("by the rule for '*prod*'");
    home.write(
        "watched.yaml",
        joined(["b", "c"].map(|it| simple(&format!("prod-{it}"), it, "t"))).to_string(),
    );
    home.ok("sync");
    home.ok("rename dev was-prod");
    home.import(&simple("prod-copy", "copy", "t"));
    for name in ["prod-b", "prod-c", "was-prod"] {
        assert_eq!(labels(&home, name), guarded, "{name}");
    }
    assert_eq!(labels(&home, "prod-copy"), json!({}));
    home.write("once.yaml", simple("prod-once", "once", "t").to_string());
    home.fails(1, "exec --file once.yaml -- true").has("protected");

    home.ok("label prod-a protected-");
    home.ok("rename prod-a a");
    home.ok("rename a prod-a");
    home.import(&simple("prod-a", "a", "renewed"));
    assert_eq!(labels(&home, "prod-a"), json!({"env": "prod"}));
}

#[test]
fn rules_are_listed_forgotten_and_undone() {
    let home = Home::new();
    home.import(&simple("prod", "prod", "t"));
    home.ok("label 'p*' read-only=true --always --dry-run");
    assert_eq!(home.ok("label --rules").out, "");
    home.ok("label 'none*' a=b --always");
    home.ok("label 'p*' read-only=true --always");
    assert_eq!(home.ok("label --rules").out, "1  'none*' a=b\n2  'p*' read-only=true\n");
    home.fails(2, "label 'p*' a- --always").has("only sets");
    home.fails(1, "label --forget 3").has("no rule 3");
    home.ok("label --forget 2");
    assert_eq!(labels(&home, "prod"), json!({"read-only": "true"}));
    home.ok("undo");
    home.ok("label --rules").out.has("read-only");
    home.ok("undo");
    assert_eq!(home.ok("label --rules").out, "1  'none*' a=b\n");
    assert_eq!(labels(&home, "prod"), json!({}));
}

#[test]
fn a_new_context_gets_the_guards_of_its_cluster_once() {
    let home = Home::new();
    let on = |name: &str, server: &str, authority: &str| {
        let cluster = json!({"server": server, "certificate-authority-data": base64(authority)});
        config(name, cluster, json!({"token": name}))
    };
    home.import(&on("live", "https://live.example", "ours"));
    home.ok("label live protected=true,confirm-writes=true,team=a");
    home.write("second.yaml", on("second", "https://LIVE.example:443/", "ours").to_string());
    home.ok("import second.yaml").err.has("protected=true, like 'live'");
    assert_eq!(labels(&home, "second"), json!({"protected": "true", "confirm-writes": "true"}));

    home.import(&on("other-ca", "https://live.example", "theirs"));
    home.import(&on("other-path", "https://live.example/k8s/b", "ours"));
    assert_eq!([labels(&home, "other-ca"), labels(&home, "other-path")], [json!({}), json!({})]);

    home.ok("label second protected-");
    home.replace("second.yaml", r#""token":"second""#, r#""token":"renewed""#);
    home.ok("sync");
    assert_eq!(labels(&home, "second"), json!({"confirm-writes": "true"}));

    home.ok("label live read-only=true").err.has("without read-only=true: second\n");
    home.ok("init --yes --shell bash");
    home.write(".kube/config", on("third", "https://live.example", "ours").to_string());
    home.ok("list").err.has("read-only=true, like 'live'");
    assert_eq!(labels(&home, "third")["read-only"], "true");
}

#[test]
fn a_misspelt_guard_is_named() {
    let home = Home::new();
    home.import(&simple("live", "live", "t"));
    for (typed, meant) in [
        ("readonly=true", "read-only"),
        ("Protected=true", "protected"),
        ("protected=yes", "protected=true"),
        ("read-only=ture", "read-only=true"),
        ("confirm=true", "confirm-writes"),
    ] {
        home.ok(&format!("label live {typed}")).err.has(&format!("did you mean '{meant}'"));
    }
    home.write("new.yaml", simple("new", "new", "t").to_string());
    for command in ["import new.yaml", "new built --server https://built.example"] {
        home.ok(&format!("{command} -l readonly=true")).err.has("did you mean 'read-only'");
    }
    home.ok("label live project=a,team=b,keep=true,confirm-writes=false").err.lacks("warning");
}

#[test]
fn an_export_without_credentials_holds_no_secret() {
    let home = Home::new();
    let plugin = |args: Value| {
        let env = json!([
            {"name": "AWS_PROFILE", "value": "ops"},
            {"name": "AWS_SECRET_ACCESS_KEY", "value": "hidden"},
        ]);
        let version = "client.authentication.k8s.io/v1beta1";
        json!({"exec": {"apiVersion": version, "command": "login", "args": args, "env": env}})
    };
    let provider =
        json!({"client-id": "kept-id", "client-secret": "hidden", "refresh-token": "hidden"});
    home.write("token", "hidden");
    let users = [
        json!({"token": "hidden", "as": "viewer"}),
        json!({"tokenFile": home.at("token")}),
        json!({"username": "me", "password": "hidden"}),
        json!({"client-certificate-data": base64("hidden"), "client-key-data": base64("hidden")}),
        json!({"auth-provider": {"name": "oidc", "config": provider}}),
        plugin(json!(["get-token", "--oidc-client-secret=hidden", "--token-cache-dir", "/kept"])),
        plugin(json!(["--password", "hidden", "--region", "eu"])),
        plugin(json!(["-c", r#"echo '{"status": {"token": "hidden"}}'"#])),
        plugin(json!(["-c", "aws eks get-token --cluster-name kept-script"])),
    ];
    home.import(&joined(users.into_iter().zip(0..).map(|(user, number)| {
        let extension = json!([{"name": "a", "extension": {"clientSecret": "hidden"}}]);
        let cluster = json!({
            "server": format!("https://c{number}.example"),
            "certificate-authority-data": base64("the CA"),
            "proxy-url": "http://me:hidden@proxy.example",
            "extensions": extension,
        });
        config(&format!("c{number}"), cluster, user)
    })));
    let exported = home.ok("export --all --no-credentials");
    exported.out.lacks("hidden").lacks(&base64("hidden")).has(&base64("the CA"));
    for kept in
        ["viewer", "kept-id", "get-token", "/kept", "--region", "AWS_PROFILE", "kept-script"]
    {
        exported.out.has(kept);
    }
    exported
        .err
        .lacks("hidden")
        .has("client-key-data")
        .has("--oidc-client-secret")
        .has("its plugin");
}

#[test]
fn a_teams_file_carries_guards_and_nothing_that_loosens() {
    let (owner, colleague) = (Home::new(), Home::new());
    owner.import(&simple("live", "live", "owners"));
    owner.ok("label live protected=true,env=prod,token-cache=true,read-only=false");
    let publish = || colleague.write("team.yaml", owner.ok("export --all --no-credentials").out);
    publish();
    colleague.ok("import team.yaml").err.has("token-cache=true").has("read-only=false");
    assert_eq!(labels(&colleague, "live"), json!({"protected": "true", "env": "prod"}));

    colleague.ok("label live protected-");
    owner.ok("label live env=live,confirm-writes=true --overwrite");
    publish();
    colleague.ok("import team.yaml");
    let expected = json!({"confirm-writes": "true", "env": "live"});
    assert_eq!(labels(&colleague, "live"), expected);

    owner.ok("label live confirm-writes=false --overwrite");
    owner.ok("env live AWS_PROFILE=owner");
    colleague.write("team.yaml", owner.read(&owner.root("store/live.yaml")));
    colleague.ok("import team.yaml").err.has("confirm-writes=false").has("AWS_PROFILE");
    assert_eq!(labels(&colleague, "live"), expected);
    colleague.ok("env live").out.lacks("AWS_PROFILE");
}

#[test]
fn a_later_version_of_a_teams_file_merges_with_a_colleagues_credential() {
    let (owner, mut colleague) = (Home::new(), Home::new());
    let mut live = simple("live", "live", "owners");
    owner.import(&live);
    let export = || owner.ok("export --all --no-credentials").out;
    colleague.write("team.yaml", export());
    colleague.ok("import team.yaml");
    let copy = colleague.switch("set live");
    colleague.write(&copy, simple("live", "live", "colleagues").to_string());

    live["contexts"][0]["context"]["namespace"] = "shop".into();
    owner.import(&live);
    owner.ok("label live protected=true");
    colleague.write("team.yaml", export());
    colleague.ok("sync");
    assert_eq!(colleague.names(), ["live"]);
    colleague.stored("live").has("token: colleagues").has("namespace: shop").has("protected");
}

#[test]
fn a_login_in_the_linked_file_reaches_a_guarded_entry_and_leaves_the_file() {
    let home = Home::new();
    home.write(".kube/config", simple("live", "live", "old-token").to_string());
    home.ok("link --yes");
    home.ok("label live confirm-writes=true");
    home.read(".kube/config").lacks("old-token");

    home.write(".kube/config", simple("live", "live", "new-token").to_string());
    home.ok("list");
    assert_eq!(home.names(), ["live"]);
    home.stored("live").has("new-token");
    home.read(".kube/config").lacks("new-token");
    home.ok("link --remove").err.has("leaves out live").has("kbs export");
}
