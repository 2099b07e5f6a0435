use serde_json::{Value, json};

use crate::support::*;

const SAMPLES: [(&str, &[(&str, &str)]); 9] = [
    ("team.yaml", &[("staging", "staging"), ("prod", "prod"), ("prod-admin", "prod-admin")]),
    ("eks.yaml", &[(ARN, ARN)]),
    ("k3s-a.yaml", &[("default", "k3s-a")]),
    ("k3s-b.yaml", &[("default", "k3s-b")]),
    ("kubeadm.conf", &[("kubernetes-admin@kubernetes", "api.lab.example")]),
    (
        "oidc.yaml",
        &[("sso", "sso"), ("legacy-east", "legacy-east"), ("legacy-west", "legacy-west")],
    ),
    (
        "relative/config",
        &[
            ("by-certificate", "by-certificate"),
            ("by-token-file", "by-token-file"),
            ("by-plugin", "by-plugin"),
        ],
    ),
    ("lookalikes.yaml", &[("no", "no"), ("build", "build")]),
    (
        "platform.yaml",
        &[
            ("prod/global", "prod/global"),
            ("prod/shop", "prod/shop"),
            ("local proxy", "local proxy"),
        ],
    ),
];
const ARN: &str = "arn:aws:eks:eu-west-1:000000000000:cluster/shop";

/// The cluster, user and namespace that kubectl sees.
fn view(home: &Home, flags: &str) -> [Value; 3] {
    let view =
        home.kubectl(&format!("config view --raw --minify --flatten -o json {flags}")).ok().json();
    let absolute = |user: &Value| {
        let text = user
            .to_string()
            .replace("\"./get-token", "\"get-token")
            .replace(&home.at("samples/relative/"), "");
        serde_json::from_str(&text).unwrap()
    };
    [view["clusters"].clone(), absolute(&view["users"]), view["contexts"][0]["context"].clone()]
}

#[test]
#[ignore = "needs kubectl"]
fn every_sample_means_to_kubectl_what_it_meant_before() {
    let mut home = Home::with(&SAMPLES.map(|(file, _)| file));
    for (file, contexts) in SAMPLES {
        for (context, entry) in contexts {
            let before = view(&home, &format!("--kubeconfig samples/{file} --context '{context}'"));
            home.switch(&format!("set '{entry}'"));
            assert_eq!(view(&home, ""), before, "{entry}");
            assert_eq!(home.kubectl("config current-context").out.trim_end(), *entry);
        }
    }
}

#[test]
#[ignore = "needs kubectl"]
fn kubectl_reads_every_string_as_it_was() {
    let strings = [
        "no",
        "On",
        "y",
        "N",
        "~",
        "null",
        "0123",
        "089",
        "0x1F",
        "1e3",
        "1_000",
        "1.20",
        ".inf",
        "12:30",
        "=",
        "<<",
        "a: b",
        "- a",
        "#",
        " a ",
        "é\u{85}\u{2028}",
        "a\nb\n",
        "2024-01-01",
        "0o7",
        "+1",
    ];
    let (mut home, extension) = (
        Home::new(),
        Value::Object(strings.iter().map(|text| (text.to_string(), json!(text))).collect()),
    );
    let user = json!({"as": "a", "as-groups": strings, "extensions": [{"name": "x", "extension": extension}]});
    home.pipe(
        config("a", json!({"server": "https://a.example"}), user.clone())
            .to_string()
            .replace('\u{85}', "\\u0085")
            .replace('\u{2028}', "\\u2028"),
        "import -",
    )
    .ok();
    home.switch("set a");
    assert_eq!(view(&home, "")[1][0]["user"], user);
}

#[test]
fn a_folder_gives_every_entry_once_and_privately() {
    let home = Home::new();
    home.ok("import samples")
        .err
        .has("Skipped")
        .has("README.md")
        .has("added     staging")
        .has("plugin `aws`")
        .has("Next: kbs set");
    let mut expected: Vec<_> =
        SAMPLES.iter().flat_map(|(_, contexts)| contexts.iter().map(|(_, entry)| *entry)).collect();
    expected.sort();
    assert_eq!(home.names(), expected);
    home.ok("import samples").err.has("18 unchanged");
    home.ok("set prod");
    for file in home.tree(".config/kbs").keys() {
        assert_eq!(
            (home.mode(file), home.mode(file.rsplit_once('/').unwrap().0)),
            (0o600, 0o700),
            "{file}"
        );
    }
    assert_eq!(home.read(&home.root(".gitignore")), "*\n");
}

#[test]
fn unknown_fields_survive_and_paths_become_absolute() {
    let home = Home::with(&["relative/config"]);
    let mut file = simple("a", "a", "t");
    (file["top"], file["clusters"][0]["beside"], file["users"][0]["user"]["future"]) =
        (json!("one"), json!("two"), json!({"three": [3]}));
    home.import(&file);
    home.stored("a").has("top: one").has("beside: two").has("three:");
    let stored = ["by-certificate", "by-token-file", "by-plugin"]
        .map(|name| home.read(&home.root(&format!("store/{name}.yaml"))))
        .concat();
    for file in ["pki/ca.crt", "pki/client.crt", "pki/client.key", "pki/token", "get-token"] {
        stored.has(&format!(" {}\n", home.at(&format!("samples/relative/{file}"))));
    }
}

#[test]
fn without_an_argument_it_takes_what_kubectl_would_load() {
    let mut home = Home::new();
    home.fails(1, "import").has("~/.kube/config");
    home.write(".kube/config", simple("default-file", "d", "t").to_string());
    home.ok("import");
    home.write("a.yaml", "contexts: [{name: split, context: {cluster: b, user: b}}]\nusers: [{name: b, user: {token: first}}]");
    home.write("b.yaml", simple("b", "b", "second").to_string());
    home.set("KUBECONFIG", "a.yaml::missing:b.yaml");
    home.ok("import");
    assert_eq!(home.names(), ["b", "default-file", "split"]);
    home.stored("split").has("token: first").has("b.example");
}

#[test]
fn the_same_context_updates_and_another_of_its_name_is_kept_beside_it() {
    let mut home = Home::new();
    home.pipe(simple("a", "one", "old").to_string(), "import - -l env=dev").ok();
    home.switch("set a -n web");
    home.ok("rename a mine");
    home.pipe(simple("a", "one", "new").to_string(), "import -").ok().err.has("updated   mine");
    home.stored("mine").has("token: new");
    assert_eq!(
        (&home.entry("mine")["labels"], &home.entry("mine")["namespace"]),
        (&json!({"env": "dev"}), &json!("web"))
    );

    home.pipe(simple("mine", "two", "t").to_string(), "import -")
        .ok()
        .err
        .has("mine-two")
        .has("--overwrite");
    home.pipe(simple("mine", "three", "t").to_string(), "import - --overwrite").ok();
    assert_eq!(home.names(), ["mine", "mine-two"]);
    assert_eq!(home.entry("mine")["server"], "https://three.example");
}

#[test]
fn flags_choose_and_change_what_is_imported() {
    let home = Home::new();
    home.ok("import samples/team.yaml --dry-run").err.has("added     prod").has("dry run");
    assert!(!home.exists(".config"));
    home.fails(2, "import samples/team.yaml -n x").has("--context");
    home.fails(1, "import samples/team.yaml --context nope").has("staging");
    home.fails(2, "import samples/team.yaml -p ftp://u:secret@h").lacks("secret");
    home.ok("import samples/team.yaml --context staging -n x -p http://127.0.0.1:1")
        .err
        .has("Next: kbs set x");
    home.stored("x").has("proxy-url").has("http://127.0.0.1:1");
    home.ok("import -s samples/eks.yaml samples/kubeadm.conf samples/k3s-a.yaml");
    home.ok("import --embed samples/relative/config --context by-certificate");
    home.read(&home.root("store/by-certificate.yaml")).has("client-key-data").lacks("pki/");
    assert_eq!(home.names(), ["api", "by-certificate", "k3s-a", "shop", "x"]);
}

#[test]
fn move_deletes_only_a_file_that_is_wholly_stored() {
    let home = Home::new();
    home.write("ca.crt", "the CA");
    home.write(
        "whole.yaml",
        config(
            "a",
            json!({"server": "https://a.example", "certificate-authority": "ca.crt"}),
            json!({}),
        )
        .to_string(),
    );
    home.ok("import -m --dry-run whole.yaml");
    home.ok("import -d whole.yaml").err.has("Deleted");
    assert!(!home.exists("whole.yaml"));
    home.read(&home.root("store/a.yaml")).has(&base64("the CA"));

    let (mut skipped, mut unused) = (simple("b", "b", "t"), simple("c", "c", "t"));
    skipped["contexts"]
        .as_array_mut()
        .unwrap()
        .push(json!({"name": "lost", "context": {"cluster": "none"}}));
    unused["users"].as_array_mut().unwrap().push(json!({"name": "spare", "user": {"token": "t"}}));
    for (content, flags) in
        [(skipped.to_string(), ""), (unused.to_string(), ""), (fleet(2, "t"), "--context c0")]
    {
        home.write("part.yaml", content);
        home.fails(1, &format!("import --move part.yaml {flags}")).has("kept");
        assert!(home.exists("part.yaml"));
    }
    home.fails(1, "import --move .config/kbs/store/a.yaml").has("kbs's own");
    assert_eq!(home.names(), ["a", "b", "c", "c0"]);
}

#[test]
fn gaps_are_warned_of_and_a_file_without_a_context_fails() {
    let home = Home::new();
    let user = json!({"auth-path": "/old", "tokenFile": "gone"});
    let mut file = joined([
        config("odd", json!({"server": "https://a.example"}), user),
        simple("nobody", "b", "t"),
        simple("nowhere", "c", "t"),
    ]);
    (file["users"][1]["name"], file["clusters"][2]["name"]) = (json!("x"), json!("x"));
    home.pipe(file.to_string(), "import -")
        .ok()
        .err
        .has("auth-path")
        .has("gone is missing")
        .has("user 'nobody' is not defined")
        .has("skipped 'nowhere'");
    home.pipe(file.to_string(), "import - --context nowhere").exits(1);
    home.pipe("kind: Config\nclusters: null", "import -").exits(1).err.has("holds no context");
    home.fails(1, "import missing.yaml samples/k3s-a.yaml").has("missing.yaml");
    assert_eq!(home.names(), ["k3s-a", "nobody", "odd"]);
}

#[test]
fn its_own_extension_in_a_file_is_not_trusted() {
    let (home, mut file) = (Home::new(), simple("a", "a", "t"));
    let own =
        json!({"version": 99, "labels": {"keep": "true"}, "source": {"command": "touch ran"}});
    file["contexts"][0]["context"]["extensions"] = json!([{"name": "kbs", "extension": own}]);
    home.import(&file);
    home.ok("sync");
    assert!(!home.exists("ran"));
    assert_eq!(home.entry("a")["labels"], json!({}));
}

#[test]
fn any_name_is_an_entry_inside_the_store() {
    let (mut home, long) = (Home::new(), "x".repeat(300));
    let names = ["..", "../../x", "A", "a", "a b", "$(touch x)", "生产", &long, "*", "-n"];
    home.import(&joined(
        names.iter().zip(0..).map(|(name, n)| simple(name, &format!("h{n}"), "t")),
    ));
    home.pipe(simple("a\nKUBECONFIGCHANGE:/x\u{1b}", "c", "t").to_string(), "import -")
        .ok()
        .err
        .has("control characters")
        .lacks("\u{1b}");
    assert_eq!(home.tree(&home.root("store")).len(), names.len() + 1);
    for name in names.into_iter().chain(["a_KUBECONFIGCHANGE:/x_"]) {
        home.switch(&format!("set -- '{name}'"));
        assert_eq!(home.ok("current").out, format!("{name}\n"));
    }
}

#[test]
fn several_credentials_for_one_context_stay_apart_through_a_second_import() {
    let home = Home::new();
    let logins = ["one", "two", "three"].map(|token| simple("a", "a", token).to_string());
    home.write(
        "logins.yaml",
        logins.join("\n---\n") + "\n---\n" + &simple("a", "other", "t").to_string(),
    );
    home.ok("import logins.yaml");
    let before = home.tree(&home.root("store"));
    home.ok("import logins.yaml");
    assert!(before.len() == 4 && home.tree(&home.root("store")) == before);
}
