//! `~/.kube/config` after `kbs init`.

use super::*;
use crate::support::{Text, clock};

fn after_init() -> Home {
    let home = Home::new();
    write_config(&home, USUAL, &[named("old"), named("unwanted")]);
    home.ok("init --shell bash --yes");
    home
}

#[test]
fn what_is_added_or_renewed_there_arrives_and_the_file_is_never_written() {
    let mut home = after_init();
    home.ok("remove unwanted");
    home.rewrite(USUAL, |config| config.put(&named("desktop")));
    let copy = home.switch("set desktop");
    home.rewrite(USUAL, |config| config.put(&Context::on("old", "old", "NEW")));
    let before = home.read(USUAL);
    home.replace(&copy, "DESKTOP", "MINE");
    let copy = home.switch("set old");
    home.read(&copy).has("NEW");
    assert_eq!(home.entries(), ["desktop desktop MINE", "old old NEW"]);
    assert_eq!(home.read(USUAL), before);
}

#[test]
fn a_file_that_is_made_later_is_watched_until_init_is_removed() {
    let home = Home::new();
    home.ok("init --shell zsh --yes");
    write_config(&home, USUAL, &[named("first")]);
    home.ok("list").err.has("imported first from ~/.kube/config");
    home.ok("init --shell zsh --remove");
    home.rewrite(USUAL, |config| config.put(&named("second")));
    assert_eq!(home.names(), ["first"]);
}

#[test]
fn a_store_of_the_released_init_is_known_by_its_rc_block_and_no_other_store_is() {
    let home = after_init();
    std::fs::remove_file(home.root("state/watch-kube-config")).unwrap();
    home.rewrite(USUAL, |config| config.put(&named("desktop")));
    assert_eq!(home.ok("-c scratch list").out, "");
    assert_eq!(home.names(), ["desktop", "old", "unwanted"]);
}

#[test]
fn without_init_nothing_is_watched() {
    let home = with_entries(&["a"]);
    write_config(&home, USUAL, &[named("desktop")]);
    assert_eq!(home.names(), ["a"]);
}

#[test]
fn a_renewal_arrives_for_an_entry_that_came_by_a_list() {
    let mut home = Home::new();
    write_config(&home, USUAL, &[named("a")]);
    write_config(&home, "more.yaml", &[named("b")]);
    home.set("KUBECONFIG", &format!("{}:{}", home.at(USUAL), home.at("more.yaml")));
    home.ok("init --shell bash --yes");
    home.replace(USUAL, "token: A", "token: NEW");
    assert_eq!(home.entries(), ["a a NEW", "b b B"]);
}

#[test]
fn a_newcomer_that_overwrites_a_user_or_cluster_there_changes_no_entry() {
    let over_user = named("lab").user_named("old");
    for newcomer in [over_user.clone(), over_user.cluster_named("old")] {
        let home = after_init();
        home.ok("remove unwanted");
        home.rewrite(USUAL, |config| config.put(&newcomer));
        home.ok("list").err.has("overwritten");
        home.replace(USUAL, "LAB", "NEW");
        assert_eq!(home.entries(), ["lab lab NEW", "old old OLD"]);
    }
}

#[test]
fn of_a_renewal_there_and_one_in_a_copy_the_later_wins() {
    let mut home = after_init();
    let copy = home.switch("set old");
    let renew = |path: &str, context: Context| {
        home.rewrite(path, |config| config.put(&context));
        clock::wait_for_next_tick();
    };
    renew(USUAL, Context::on("old", "old", "EARLIER"));
    renew(&copy, Context::on("old", "old", "LATER"));
    home.next_prompt();
    home.ok("sync");
    assert_eq!(home.context_of("old").token(), "LATER");

    renew(USUAL, Context::on("old", "moved", "EARLIER"));
    home.ok("sync");
    assert_eq!(home.entries()[0], "old moved LATER");

    renew(USUAL, Context::on("old", "moved", "LAST"));
    assert_eq!(home.entries()[0], "old moved LAST");
}
