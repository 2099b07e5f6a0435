//! `kbs rename --short`, for existing entries and as a rule.

use crate::support::*;

fn eks(region: &str, account: &str, cluster: &str) -> serde_json::Value {
    let name = format!("arn:aws:eks:{region}:{account}:cluster/{cluster}");
    simple(&name, &format!("{cluster}.{region}.{account}"), "t")
}

#[test]
fn generated_names_are_shortened_in_one_operation_and_kept_apart() {
    let home = Home::new();
    home.import(&joined([
        eks("eu", "1", "shop"),
        eks("us", "1", "shop"),
        eks("eu", "1", "blog"),
        eks("eu", "2", "mine"),
        simple("gke_project_eu_data", "gke", "t"),
        simple("kubernetes-admin@kubernetes", "lab.k8s", "t"),
        simple("mine", "api", "t"),
    ]));
    let before = home.names();
    home.ok("rename --short --dry-run").err.has("to shop-eu");
    assert_eq!(home.names(), before);
    home.ok("rename --short");
    assert_eq!(home.names(), ["blog", "data", "lab", "mine", "mine-2", "shop-eu", "shop-us"]);
    home.stored("shop-us").has("shop.us.1.example");
    home.ok("undo");
    assert_eq!(home.names(), before);
    home.ok("rename --short gke*");
    home.ok("list").out.has("\ndata\n").has("cluster/blog");
    home.fails(2, "rename a b c").has("OLD NEW");
    home.fails(2, "rename mine -").has("previous entry");
}

#[test]
fn the_rule_covers_every_later_arrival_and_replaces_nothing() {
    let mut home = Home::new();
    home.ok("rename --short --always");
    home.import(&joined([eks("eu", "1", "imported"), simple("chosen", "api", "t")]));
    home.write("watched/a.yaml", eks("eu", "1", "watched").to_string());
    home.set("KBS_PATH", &home.at("watched"));
    let copy = home.switch("set chosen");
    let written = contexts::Context::on("arn:aws:eks:eu:1:cluster/written", "written", "t");
    home.rewrite(&copy, |config| config.put(&written));
    home.ok("link --yes");
    let linked = contexts::Context::on("gke_project_eu_linked", "linked", "t");
    home.rewrite(".kube/config", |config| config.put(&linked));
    for _ in 0..2 {
        assert_eq!(home.names(), ["chosen", "imported", "linked", "watched", "written"]);
    }

    home.ok("label '*:2:cluster/*' protected=true --always");
    home.import(&eks("eu", "2", "guarded"));
    assert_eq!(home.entry("guarded")["labels"]["protected"], "true");

    home.pipe(eks("eu", "2", "imported").to_string(), "import - --overwrite").ok();
    home.stored("imported").has("imported.eu.1.example");
    home.ok("rename --short --forget");
    home.import(&eks("eu", "1", "later"));
    home.ok("list").out.has("cluster/later").has("2:cluster/imported");
}
