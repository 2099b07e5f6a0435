//! Labels, renaming, removing, exporting, editing and making entries.

use serde_json::json;

use crate::support::*;

#[test]
fn labels_change_as_in_kubectl_and_select_entries() {
    let home = Home::with(&["team.yaml"]);
    home.ok("label 'prod*' env=prod,example.io/team=a");
    home.ok("l -n staging env=test");
    home.fails(1, "label '*' env=test").has("--overwrite");
    home.ok("label '*' env=x --overwrite --dry-run");
    home.ok("label -l env=prod prod-admin example.io/team- admin=");
    for line in ["label prod", "label prod 'a b=c'", "label prod a=1,a=2", "list -l ''"] {
        home.fails(2, line);
    }
    let selections = [
        ("env=prod", "prod prod-admin"),
        ("env!=prod", "staging"),
        ("env in (test,x)", "staging"),
        ("env,!admin", "prod staging"),
        ("example.io/team==a", "prod"),
        ("env notin (prod,test)", ""),
    ];
    for (selector, names) in selections {
        assert_eq!(
            home.ok(&format!("list -l '{selector}'")).out.trim_end().replace('\n', " "),
            names
        );
    }
}

#[test]
fn rename_never_overwrites() {
    let home = Home::with(&["team.yaml"]);
    home.fails(1, "rename prod staging").has("already");
    home.fails(2, "rename prod ''");
    home.ok("rename prod Prod");
    home.ok("import samples/team.yaml").err.has("unchanged Prod");
}

#[test]
fn without_a_terminal_only_exact_names_are_removed_unforced() {
    let mut home = Home::with(&["team.yaml", "k3s-a.yaml"]);
    home.fails(1, "remove 'prod*'").has("prod-admin").has("--force");
    home.fails(1, "remove -l !x").has("--force");
    home.fails(1, "remove prod nope");
    home.fails(1, "remove").has("terminal");
    assert_eq!(home.ok("remove 'prod*' --dry-run").out, "prod\nprod-admin\n");
    home.ok("rm k3s-a");
    home.ok("delete 'prod*' -f");
    home.write(".kube/config", simple("fallback", "f", "t").to_string());
    home.switch("set staging");
    home.switch("remove staging");
    home.fails(1, "current");
    assert!(home.names().is_empty());
}

#[test]
#[ignore = "needs kubectl"]
fn export_and_merge_keep_namesakes_apart_and_inline_files() {
    let home = Home::with(&[""]);
    home.ok("export --all -o exported.yaml");
    home.ok("-c unused merge samples/k3s-a.yaml samples/k3s-b.yaml samples/relative/config samples/team.yaml samples/team.yaml -o merged.yaml");
    assert!(!home.exists("unused"));
    for (file, contexts) in
        [("exported.yaml", ["k3s-a", "k3s-b"]), ("merged.yaml", ["default", "default-2"])]
    {
        assert_eq!(home.mode(file), 0o600);
        assert_eq!(
            home.read(file).lacks("pki/").lacks("name: kbs").matches("sample-dev").count(),
            1
        );
        for (context, key) in contexts.into_iter().zip(["k3s-a-key", "k3s-b-key"]) {
            home.kubectl(&format!(
                "config view --raw --minify --kubeconfig {file} --context {context}"
            ))
            .ok()
            .out
            .has(&base64(key));
        }
    }
}

#[test]
fn an_output_file_is_replaced_only_when_asked_and_with_a_backup() {
    let home = Home::with(&["team.yaml"]);
    home.write("out.yaml", "mine");
    home.fails(2, "export prod -o json").has("not a format");
    home.fails(1, "export prod -o out.yaml").has("--force");
    home.ok("export prod -o out.yaml --force");
    home.ok("export staging -o out.yaml --force");
    assert_eq!(
        (home.read("out.yaml.bak"), home.read("out.yaml-2.bak")),
        ("mine".into(), home.stored("prod"))
    );
    home.fails(1, "export prod -f -o .config/kbs/store/staging.yaml").has("kbs's own");
}

#[test]
fn edit_validates_and_never_discards_typing() {
    let mut home = Home::with(&["team.yaml"]);
    home.program("editor", "sed \"$CHANGE\" \"$1\" >draft && cat draft >\"$1\"");
    home.set("EDITOR", "editor");
    for (change, cause) in [
        ("s/sample-dev/[typed/", "not valid YAML"),
        ("s/user: dev/user: typed/", "'typed' is not defined"),
        ("s/server:/typed:/", "its server"),
        ("s/: prod$/: staging # typed/", "already"),
    ] {
        home.set("CHANGE", change);
        let error = home.fails(1, "edit prod");
        home.read(error.has(cause).trim_end().rsplit(' ').next().unwrap()).has("typed");
    }
    home.set("CHANGE", "s/sample-dev/typed/");
    home.ok("edit prod");
    home.stored("prod").has("token: typed");
    home.ok("edit prod").err.has("Nothing was changed");
    assert_eq!(home.tree(&home.root("aside")).len(), 4);
}

#[test]
fn new_builds_each_kind_of_credential() {
    let home = Home::with(&["team.yaml"]);
    let cases = [
        (
            "--token-stdin --insecure-skip-tls-verify -n web",
            "insecure-skip-tls-verify: true|token: piped\n|namespace: web",
        ),
        ("--token-file samples/relative/pki/token", "tokenFile: /"),
        (
            "--client-certificate samples/relative/pki/client.crt --client-key samples/relative/pki/client.key --certificate-authority samples/relative/pki/ca.crt",
            "client-key-data|certificate-authority-data",
        ),
        (
            "--exec-command ./get --exec-arg --flag --exec-arg no",
            "command: /|- \"--flag\"\n|- \"no\"\n",
        ),
        (
            "--oidc-issuer-url https://auth.example --oidc-client-id k8s --oidc-client-secret s --oidc-extra-scope groups",
            "command: kubectl|- oidc-login\n      - get-token|--oidc-client-secret=s|--oidc-extra-scope=groups",
        ),
        ("--from prod-admin", "token: sample-admin|as: operator|new.example"),
    ];
    for (number, (flags, parts)) in cases.into_iter().enumerate() {
        home.pipe("piped\n", &format!("new n{number} --server https://new.example {flags}")).ok();
        let stored = home.read(&home.root(&format!("store/n{number}.yaml")));
        for part in parts.split('|') {
            stored.has(part);
        }
    }
}

#[test]
fn new_refuses_conflicting_and_missing_parts() {
    let home = Home::new();
    let flags = [
        "--token-stdin --exec-command a",
        "--client-certificate a",
        "--client-key a",
        "--token-stdin --client-key a",
        "--token-stdin --exec-arg a",
        "--token-stdin --oidc-client-id a",
        "--oidc-issuer-url https://a.example",
        "--certificate-authority a --insecure-skip-tls-verify",
        "--ca-fingerprint 00",
    ];
    for flags in flags {
        home.fails(2, &format!("new a --server https://a.example {flags}"));
    }
    home.fails(2, "new a");
    home.fails(2, "new a --server a.example");
    home.fails(1, "new a --server https://a.example --token-stdin").has("stdin");
    home.fails(1, "new a --server https://a.example --certificate-authority gone.crt")
        .has("gone.crt");
    assert!(!home.exists(".config"));
}

#[test]
fn show_and_the_wide_list_say_what_an_entry_is() {
    let home = Home::with(&["k3s-a.yaml"]);
    home.import(&config("j", json!({"server": "https://j.example"}), json!({"token": jwt(30)})));
    home.ok("set j");
    home.ok("whence k3s-a").out.has("samples/k3s-a.yaml").has("certificate").has("default");
    home.ok("list -o wide")
        .out
        .has("(in 30 days)")
        .has("never")
        .has("stdin")
        .has("~/samples/k3s-a.yaml");
}

#[test]
fn an_export_comes_back_unchanged() {
    let home = Home::with(&["k3s-a.yaml", "k3s-b.yaml", "team.yaml"]);
    home.pipe(home.ok("export --all").out, "import -").ok().err.lacks("added").lacks("updated");
    home.ok("import samples/k3s-b.yaml").err.has("unchanged k3s-b");
}

#[test]
fn merge_fills_gaps_only_with_what_another_file_has_spare() {
    let home = Home::new();
    home.write("contexts", "contexts: [{name: a, context: {cluster: a, user: a}}, {name: b, context: {cluster: a, user: default}}]");
    home.write("clusters", "clusters: [{name: a, cluster: {server: 'https://a.example'}}]");
    home.write("users", "users: [{name: a, user: {token: spare}}, {name: idle, user: {}}]");
    let merged = home.ok("merge contexts clusters users samples/k3s-a.yaml");
    merged.err.has("no context uses: idle");
    home.pipe(merged.out, "import -").ok();
    home.stored("a").has("token: spare");
    home.stored("b").lacks("client-key");
}
