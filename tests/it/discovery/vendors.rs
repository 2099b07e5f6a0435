//! The providers whose programs are stood in for. Each stand-in knows only the command lines, and
//! prints only the shapes, that the vendor's source or manual has.

use serde_json::{Value, json};

use super::stand_ins::*;
use crate::support::*;

const QUIET: &str = "--quiet --verbosity=warning";

fn gcloud(home: &Home, login: &str, listing: String) {
    let saved = |name: &str, location: &str| {
        let context = format!("gke_p_{location}_{name}");
        saves(unreachable(&context, &context, "t"))
    };
    let list =
        |project| format!("container clusters list {QUIET} --project={project} --format=json");
    let fetch = |rest| format!("container clusters get-credentials {QUIET} {rest} --project=p");
    let disabled = "echo 'ERROR: (gcloud.container.clusters.list) ResponseError: code=403, \
                    message=Kubernetes Engine API has not been used in project q' >&2; exit 1";
    let projects = json!([{"projectId": "p"}, {"projectId": "q"}]);
    vendor(
        home,
        "gcloud",
        &[
            (&format!("config get-value project {QUIET}"), prints("p")),
            (&format!("config get-value account {QUIET}"), prints(login)),
            (&format!("projects list {QUIET} --format=json"), prints(projects)),
            (&list("p"), listing),
            (&list("q"), disabled.into()),
            (&fetch("shop --location=europe-west1-b"), saved("shop", "europe-west1-b")),
            (&fetch("shop --location=europe-west10"), saved("shop", "europe-west10")),
        ],
    );
}

#[test]
fn gke() {
    let home = sealed();
    let cluster =
        |name, location, status| json!({"name": name, "location": location, "status": status});
    let clusters = json!([
        cluster("shop", "europe-west1-b", "RUNNING"),
        cluster("shop", "europe-west10", "RECONCILING"),
        cluster("young", "us-east1", "PROVISIONING"),
    ]);
    gcloud(&home, "me", prints(clusters));
    home.ok("discover gke --region europe-west1 --yes");
    let labels = json!({"provider": "gke", "project": "p", "region": "europe-west1-b"});
    assert_eq!(home.entry("shop")["labels"], labels);
    home.ok("discover --list").out.has("gke --project p --region europe-west1");
    home.ok("discover gke --all-projects --yes").err.has("API is off").has("it is provisioning");
    assert_eq!(home.names(), ["shop", "shop-europe-west10"]);
    assert!(!home.exists(".kube"));

    let warning = "WARNING: The following zones did not respond: europe-west1-b. List results may be incomplete.";
    gcloud(&home, "me", format!("echo '{warning}' >&2; echo []"));
    assert_eq!(prunable(&home), NONE);
    gcloud(&home, "guest", prints("[]"));
    assert_eq!(prunable(&home), NONE);
    let expired = "ERROR: (gcloud.container.clusters.list) There was a problem refreshing your current auth tokens";
    gcloud(&home, "me", format!("echo '{expired}' >&2; exit 1"));
    home.fails(1, "sync").has("gke, project 'p'").has("gcloud auth login");
    gcloud(&home, "me", prints("[]"));
    assert_eq!(prunable(&home), ["shop", "shop-europe-west10"]);
}

#[test]
fn a_gke_entry_is_recognised_at_any_address_and_keeps_its_own() {
    let home = sealed();
    let at = |host: &str, authority: &str| {
        let mut cluster = json!({"server": format!("https://{host}")});
        if !authority.is_empty() {
            cluster["certificate-authority-data"] = base64(authority).into();
        }
        config("gke_p_eu_shop", cluster, json!({"token": "t"}))
    };
    let gcloud = |public: &str, private: &str, authority: &str| {
        let endpoints = json!({
            "dnsEndpointConfig": {"endpoint": "gke-1.example"},
            "ipEndpointsConfig": {"enabled": public != "gke-1.example"},
        });
        let cluster = json!({
            "name": "shop", "location": "eu", "status": "RUNNING", "endpoint": public,
            "privateClusterConfig": {"privateEndpoint": private, "publicEndpoint": public},
            "controlPlaneEndpointsConfig": endpoints,
        });
        vendor(
            &home,
            "gcloud",
            &[
                (&format!("config get-value account {QUIET}"), prints("me")),
                (
                    &format!("container clusters list {QUIET} --project=p --format=json"),
                    prints(json!([cluster])),
                ),
                (
                    &format!(
                        "container clusters get-credentials {QUIET} shop --location=eu --project=p"
                    ),
                    saves(at(public, authority)),
                ),
            ],
        );
    };
    let import = |name: &str, mut config: Value| {
        config["contexts"][0]["name"] = name.into();
        config["current-context"] = name.into();
        home.import(&config);
    };
    import("internal", at("172.16.0.2", "old"));
    import("dns", at("gke-1.example", ""));
    // Clusters in different networks often have the same private address.
    import("other", at("172.16.0.2", "another"));
    let stored = || ["dns", "internal", "other"].map(|name| home.stored(name));
    let before = stored();
    gcloud("192.0.2.1", "172.16.0.2", "old");
    home.ok("discover gke --project p --yes");
    home.ok("sync").err.has("unchanged internal").has("unchanged dns");
    assert_eq!(home.names(), ["dns", "internal", "other"]);
    assert_eq!(stored(), before);

    gcloud("192.0.2.2", "172.16.0.3", "new");
    home.ok("sync");
    home.stored("internal").has("https://172.16.0.3").has(&base64("new"));
    assert_eq!([&stored()[0], &stored()[2]], [&before[0], &before[2]]);

    // With IP access turned off, only the DNS endpoint works.
    gcloud("gke-1.example", "172.16.0.3", "");
    home.ok("sync");
    home.stored("internal").has("https://gke-1.example").lacks("certificate-authority");
}

/// As `az aks get-credentials` does: it converts a device-code login only when it writes a file.
fn az_writes(config: Value) -> String {
    let converted = config.to_string().replace("devicecode", "azurecli");
    format!(
        "for file; do :; done\nif [ \"$file\" = - ]; then {}\nelse exec >\"$file\"; {}\nfi",
        prints(config),
        prints(converted)
    )
}

#[test]
fn aks_with_entra_id_logs_in_as_az_does_and_ignores_a_remembered_group() {
    let mut home = sealed();
    home.set("USER", "me");
    let cluster = |name| json!({"name": name, "resourceGroup": "g", "location": "eu", "fqdn": format!("{name}.example"), "privateFqdn": format!("{name}.private.example")});
    let exec = json!({"apiVersion": "client.authentication.k8s.io/v1beta1", "command": "kubelogin", "args": ["get-token", "--login", "devicecode"]});
    let at = |name, host| {
        config(
            name,
            json!({"server": format!("https://{host}.example:443")}),
            json!({"exec": exec}),
        )
    };
    let listing = format!(
        "[ \"$AZURE_LOCAL_CONTEXT_ME\" = off ] || {{ echo []; exit; }}\n{}",
        prints(json!([cluster("shop"), cluster("mine")]))
    );
    let fetch = |name| {
        format!("aks get-credentials --subscription=s --resource-group=g --name={name} --file '*'")
    };
    vendor(
        &home,
        "az",
        &[
            ("account show --subscription=s --output=json", prints(json!({"id": "s"}))),
            ("aks list --subscription=s --output=json", listing),
            (&fetch("shop"), az_writes(at("shop", "shop.private"))),
            (&fetch("mine"), az_writes(at("mine", "mine.private"))),
        ],
    );
    home.import(&at("public", "mine"));
    home.ok("discover aks --subscription s --dry-run").out.has("entry 'public'");
    home.ok("discover aks --subscription s --yes");
    assert_eq!(home.names(), ["public", "shop"]);
    home.stored("shop").has("azurecli").lacks("devicecode");
    assert!(!home.exists(".kube"));
}

#[test]
fn aks() {
    let home = sealed();
    let account =
        json!({"id": "s-1", "name": "Pay as you go", "state": "Enabled", "user": {"name": "me"}});
    let cluster = |name, group| {
        json!({"name": name, "resourceGroup": group, "location": "westeurope",
               "fqdn": format!("{group}.example"), "powerState": {"code": "Stopped"}})
    };
    let config =
        |group: &str| config("shop", json!({"server": address(group)}), json!({"token": group}));
    let fetch = |group| {
        format!(
            "aks get-credentials --subscription=s-1 --resource-group={group} --name=shop --file '*'"
        )
    };
    let az = |clusters: Value| {
        let all = json!([account, {"id": "s-2", "state": "Disabled"}]);
        let lines = [
            ("account show --output=json", prints(&account)),
            ("account show --subscription=s-1 --output=json", prints(&account)),
            ("account list --output=json", prints(all)),
            ("aks list --subscription=s-1 --output=json", prints(clusters)),
            (&fetch("red"), az_writes(config("red"))),
            (&fetch("blue"), az_writes(config("blue"))),
            (&fetch("green"), az_writes(config("green"))),
        ];
        vendor(&home, "az", &lines);
    };
    az(json!([cluster("shop", "red"), cluster("shop", "blue"), cluster("shop", "green")]));
    home.pipe(config("green").to_string(), "import - -n mine").ok();

    home.ok("discover aks --all-subscriptions --yes");
    assert_eq!(home.names(), ["mine", "shop-blue", "shop-red"]);
    home.stored("shop-red").has("token: red");
    let labels = json!({"provider": "aks", "subscription": "s-1", "region": "westeurope"});
    assert_eq!(home.entry("shop-red")["labels"], labels);

    az(json!([cluster("shop", "RED"), cluster("@secrets", "red")]));
    assert_eq!(prunable(&home), ["mine", "shop-blue"]);
    home.fails(1, "sync").has("'@secrets' could be taken for a flag or a file");
    calls(&home).lacks("--admin").lacks("@");
}

#[test]
fn digitalocean() {
    let home = sealed();
    let doctl = |listing: String| {
        let account = json!({"uuid": "u-1", "team": {"uuid": "t-1", "name": "My Team"}});
        let no_token = json!({"errors": [{"detail": "Unable to initialize DigitalOcean API client: access token is required."}]});
        let lines = [
            ("auth list --output=text", prints("default\nwork (current)")),
            (
                "account get --context=default --output=json",
                format!("{}\nexit 1", prints(no_token)),
            ),
            ("account get --context=work --output=json", prints(account)),
            ("kubernetes cluster list --context=work --output=json", listing),
            (
                "kubernetes cluster kubeconfig save --context=work 4f2",
                saves(unreachable("do-ams3-shop", "do", "t")),
            ),
        ];
        vendor(&home, "doctl", &lines);
    };
    let listing = |host| {
        prints(
            json!([{"id": "4f2", "name": "shop", "region": "ams3", "endpoint": address(host), "status": {"state": "running"}}]),
        )
    };
    doctl(listing("do"));
    home.ok("discover digitalocean --yes");
    // Each `kubeconfig save` makes a token in the user's account.
    calls(&home).has("kubeconfig save");
    for line in ["sync", "sync shop", "sync --dry-run"] {
        home.ok(line).err.has("unchanged shop");
    }
    doctl(listing("moved"));
    home.ok("sync --dry-run").err.has("updated   shop");
    calls(&home).lacks("kubeconfig");
    home.ok("sync");
    calls(&home).has("kubeconfig save");
    home.ok("discover digitalocean --all-contexts --yes").err.has("unchanged shop");
    let labels = json!({"provider": "digitalocean", "account": "t-1", "region": "ams3"});
    assert_eq!(home.entry("shop")["labels"], labels);

    let refusal = json!({"errors": [{"detail": "GET /v2/kubernetes/clusters: 401 Unable to authenticate you"}]});
    doctl(format!("{}\nexit 1", prints(refusal)));
    home.fails(1, "sync").has("401").has("doctl auth init --context work");
    assert_eq!(prunable(&home), NONE);
    doctl(prints("[]"));
    assert_eq!(prunable(&home), ["shop"]);
}

#[test]
fn kind() {
    let mut home = sealed();
    let stopped = "echo 'ERROR: failed to get cluster internal kubeconfig: command failed with error: exit status 1\n\
                   Command Output: Error response from daemon: container 1 is not running' >&2; exit 1";
    let kind = |home: &Home, listing: &str, fetch: String| {
        vendor(
            home,
            "kind",
            &[("get clusters", listing.into()), ("get kubeconfig --name=dev", fetch)],
        );
    };
    kind(&home, "echo dev", prints(unreachable("kind-dev", "one", "t")));
    home.import(&unreachable("dev", "other", "t"));
    home.ok("discover kind --yes");
    assert_eq!(home.entry("dev-kind")["labels"], json!({"provider": "kind"}));

    kind(&home, "echo dev", stopped.into());
    home.ok("sync").err.has("it is stopped");
    kind(&home, "echo dev", prints(unreachable("kind-dev", "two", "t-2")));
    home.ok("sync");
    home.stored("dev-kind").has("two.example").has("t-2");

    home.ok("remove dev --force");
    kind(&home, "echo 'No kind clusters found.' >&2", String::new());
    assert_eq!(prunable(&home), ["dev-kind"]);
    home.write(".docker/config.json", json!({"currentContext": "colima"}).to_string());
    assert_eq!(prunable(&home), NONE);
    home.set("DOCKER_CONTEXT", "default");
    assert_eq!(prunable(&home), ["dev-kind"]);
}

#[test]
fn k3d() {
    let mut home = sealed();
    home.set("LOG_LEVEL", "debug");
    let k3d = |running: u8| {
        let clusters = json!([{"name": "dev", "serversRunning": running}, {"name": "--all", "serversRunning": running}]);
        let lines = [
            (
                "cluster list --output=json",
                format!("[ \"$LOG_LEVEL\" = debug ] && echo DEBU\n{}", prints(clusters)),
            ),
            ("kubeconfig get dev", prints(unreachable("k3d-dev", "k3d", "t"))),
        ];
        vendor(&home, "k3d", &lines);
    };
    k3d(1);
    home.fails(1, "discover k3d --yes").has("'--all' could be taken for a flag");
    calls(&home).lacks("--all");
    k3d(0);
    home.ok("sync").err.has("it is stopped");
    assert_eq!(prunable(&home), NONE);
    assert_eq!(home.names(), ["dev"]);
    home.program(
        "k3d",
        r#"if [ "$LOG_COLORS" = false ]; then echo 'time="1" level=fatal msg="no Docker"'
        else printf '\033[31mFATA\033[0m[0000] no Docker\n'; fi >&2; exit 1"#,
    );
    home.fails(1, "sync").has("failed: no Docker");
}

#[test]
fn minikube() {
    let home = sealed();
    let minikube = |profiles: Value, time: &str| {
        let extensions = json!([{"name": "cluster_info", "extension": {"last-update": time}}]);
        let cluster = json!({"server": address("mini"), "extensions": extensions});
        let lines = [
            ("profile list --output=json", prints(profiles)),
            ("update-context --profile=up", saves(config("up", cluster, json!({"token": "t"})))),
        ];
        vendor(&home, "minikube", &lines);
    };
    let valid = json!([{"Name": "up", "Status": "OK"}, {"Name": "down", "Status": "Stopped"}, {"Name": "odd", "Status": ""}]);
    minikube(json!({"valid": valid, "invalid": []}), "Monday");
    home.ok("discover minikube --yes")
        .err
        .has("skipped 'down': it is stopped")
        .has("skipped 'odd'");
    minikube(json!({"valid": valid, "invalid": []}), "Tuesday");
    home.ok("sync").err.has("unchanged up");
    minikube(json!({"valid": [], "invalid": [{"Name": "up", "Status": ""}]}), "");
    assert_eq!(prunable(&home), NONE);
    minikube(json!({"valid": [], "invalid": []}), "");
    assert_eq!(prunable(&home), ["up"]);
}
