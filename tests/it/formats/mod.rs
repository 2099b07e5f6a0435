//! The roots in `tests/formats/` are as kbs wrote them. They must never be written again.

mod f4fe97a;

use crate::support::*;

fn home_with_root(name: &str) -> Home {
    let home = Home::new();
    let root = format!("{}/tests/formats/{name}", env!("CARGO_MANIFEST_DIR"));
    home.script("sh", &format!("mkdir .config && cp -R '{root}' .config/kbs")).ok();
    home
}

#[test]
fn a_root_of_format_1_opens_whole() {
    let mut home = home_with_root("1");
    assert_eq!(home.names(), ["Live/EU", "legacy-east"]);
    let entry = home.entry("Live/EU");
    assert_eq!(
        (&entry["context"], &entry["labels"]["env"], &entry["source"]),
        (&"prod".into(), &"prod".into(), &"command: cat team.yaml".into())
    );
    home.ok("show legacy-east").out.has("Refreshed:");
    home.switch("set -");
    assert_eq!(home.ok("prompt").out, "Live/EU:web\n");
    home.ok("undo").err.has("brought back staging");
}

#[test]
fn a_root_with_logins_variables_and_settings_opens_whole() {
    let mut home = home_with_root("1-logins");
    assert_eq!(home.names(), ["prod", "prod-admin", "shop", "staging"]);
    assert_eq!(home.ok("default").out, "prod\n");
    assert_eq!(home.ok("exec prod -- printenv AWS_PROFILE").out, "prod\n");
    home.fails(1, "path prod-admin").has("read-only");
    assert_eq!(home.entry("shop")["labels"]["provider"], "lab");
    home.ok("discover --list").out.has("lab");
    home.ok("undo").err.has("brought back extra");

    // The sample's token is known to be spent.
    home.ok("import samples/team.yaml");
    assert_eq!(home.context_of("staging").token(), "sample-second");

    let copy = home.switch("set extra");
    home.replace(&copy, "sample-second", "sample-third");
    home.ok("cleanup");
    for name in ["extra", "prod", "staging"] {
        assert_eq!(home.context_of(name).token(), "sample-third", "{name}");
    }
}
