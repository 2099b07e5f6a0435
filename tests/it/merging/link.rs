//! How the linked file is written.

use std::fs;

use super::roads::{Road, Scenario, USUAL, part};
use crate::support::contexts::{Context, Kubeconfig};
use crate::support::judging::pairs;
use crate::support::*;

#[test]
fn a_container_that_has_the_file_mounted_sees_every_change() {
    let home = Home::new();
    home.write(USUAL, simple("desktop", "desktop", "D").to_string());
    home.chmod(USUAL, 0o640);
    // Like a bind mount, a hard link follows the inode.
    fs::hard_link(home.at(USUAL), home.at("mounted")).unwrap();
    home.write("a.json", simple("a", "a", "A").to_string());
    for line in ["link --yes", "import a.json", "rename a b", "remove b", "undo", "link --remove"] {
        home.ok(line);
        assert_eq!(pairs(&Kubeconfig::read(&home.at("mounted"))), home.entries(), "{line}");
        assert_eq!(home.read("mounted"), home.read(USUAL), "{line}");
        assert_eq!(home.mode(USUAL), 0o640, "{line}");
        assert_eq!(home.tree(".kube").len(), 1, "{line}");
    }
}

#[test]
fn linking_makes_a_file_private_that_everyone_could_read_and_a_later_mode_lasts() {
    let home = Home::new();
    home.write(USUAL, simple("desktop", "desktop", "D").to_string());
    home.chmod(USUAL, 0o644);
    home.ok("link --yes").err.has("0600");
    assert_eq!(home.mode(USUAL), 0o600);
    home.chmod(USUAL, 0o644);
    home.import(&simple("a", "a", "A"));
    assert_eq!(home.mode(USUAL), 0o644);
}

/// A comment survives only if the file is not written anew from the store.
#[test]
fn a_change_to_one_entry_rewrites_only_its_part_of_the_file() {
    let mut it = Scenario::new(Road::Link);
    it.home.write(USUAL, format!("# kept\n{}", it.home.read(USUAL)));
    it.home.replace(USUAL, "token: D", "token: D2");
    let copy = it.home.switch("set prod");
    it.home.replace(&copy, "token: P", "token: renewed");
    it.home.ok("label prod team=shop");
    it.edit(|config| part(config, "cluster", "prod")["proxy-url"] = "http://mine".into());
    it.home.ok("rename prod live");
    assert_eq!(pairs(&Kubeconfig::read(&it.file)), ["dev dev D2", "live prod renewed"]);
    it.home.read(USUAL).has("# kept").has("http://mine").has("current-context: live");
}

#[test]
fn the_file_catches_up_with_changes_that_it_missed() {
    let mut it = Scenario::new(Road::Link);
    it.home.write(".kube/config.lock", "");
    it.edit(|config| config.put(&Context::on("prod", "prod", "WHILE-LOCKED")));
    fs::remove_file(it.home.at(".kube/config.lock")).unwrap();
    it.home.replace(&it.home.root("store/dev.yaml"), "token: D", "token: BY-HAND");
    it.take_in();
    assert_eq!(pairs(&Kubeconfig::read(&it.file)), ["dev dev BY-HAND", "prod prod WHILE-LOCKED"]);
}

#[test]
fn what_a_program_drops_or_takes_back_there_is_put_right() {
    let mut it = Scenario::new(Road::Link);
    it.edit(|config| part(config, "cluster", "prod")["proxy-url"] = "http://mine".into());
    it.write(|config| part(config, "cluster", "prod")["proxy-url"] = "".into());
    it.home.read(USUAL).has("http://mine");
    for token in ["P2", "P"] {
        it.write(|config| part(config, "user", "prod")["token"] = token.into());
    }
    it.home.read(USUAL).has("token: P2");
}
