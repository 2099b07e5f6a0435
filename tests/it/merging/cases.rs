//! What does not fit in the table: habits of single programs, odd input, and released stores.

use std::fs::File;
use std::time::{Duration, SystemTime};

use serde_json::json;

use super::roads::{Road, Scenario, USUAL, part, put};
use crate::support::contexts::{Context, Kubeconfig};
use crate::support::*;

/// As if the file had been written a minute ago.
fn backdate(home: &Home, file: &str) {
    let time = SystemTime::now() - Duration::from_secs(60);
    File::open(home.at(file)).unwrap().set_modified(time).unwrap();
}

#[test]
fn a_chosen_namespace_lasts_when_minikube_writes_its_context_anew() {
    for road in [Road::Shell, Road::Link, Road::Watched, Road::KbsPath, Road::SyncFile] {
        for default in [None, Some("default")] {
            let mut it = Scenario::new(road);
            it.write(|config| part(config, "context", "prod")["namespace"] = "shop".into());
            it.write(|config| {
                let started =
                    json!([{"name": "context_info", "extension": {"last-update": "now"}}]);
                *part(config, "context", "prod") = json!({
                    "cluster": "prod", "user": "prod", "namespace": default, "extensions": started,
                });
            });
            let copy = Kubeconfig::read(&it.home.switch("set prod"));
            assert_eq!(copy.body("context", "prod")["namespace"], "shop", "{road:?} {default:?}");
        }
    }
}

#[test]
fn restore_has_the_version_that_lost_a_conflict() {
    let mut it = Scenario::new(Road::SyncFile);
    it.edit(|config| part(config, "cluster", "prod")["proxy-url"] = "http://mine".into());
    it.write(|config| part(config, "cluster", "prod")["proxy-url"] = "http://theirs".into());
    it.said.has("takes the source's").has("`kbs restore`");
    let list = it.home.ok("restore --list").out;
    let latest = list.lines().find(|line| line.contains("sync")).unwrap();
    it.home.ok(&format!("restore {} --force", latest.split_whitespace().next().unwrap()));
    it.take_in();
    assert_eq!(it.entries()[1], "prod prod ca-prod P http://mine");
}

#[test]
fn restoring_a_merge_that_changed_no_credential_keeps_a_later_one() {
    let mut it = Scenario::new(Road::Watched);
    it.write(|config| config.delete("user", "prod"));
    let list = it.home.ok("restore --list").out;
    let merge = list.lines().find(|line| line.contains("sync prod")).unwrap();
    let copy = it.home.switch("set prod");
    it.home.replace(&copy, "token: P", "token: P2");
    it.home.ok(&format!("restore {} --force", merge.split_whitespace().next().unwrap()));
    assert_eq!(it.entries()[1], "prod prod ca-prod P2");
}

#[test]
fn a_dry_run_shows_the_fields_and_no_secret() {
    let it = Scenario::new(Road::SyncFile);
    it.home.rewrite(&it.file, |config| {
        part(config, "user", "prod")["token"] = "new-secret".into();
        part(config, "cluster", "prod")["proxy-url"] = "http://me:password@proxy".into();
    });
    for line in ["sync", "import sources/team.yaml", "import sources/team.yaml --overwrite"] {
        let said = it.home.ok(&format!("{line} --dry-run")).err;
        said.has("user.token: changed").has("cluster.proxy-url: set to http://");
        said.lacks("new-secret").lacks("password");
    }
    assert_eq!(it.entries()[1], "prod prod ca-prod P");
}

#[test]
fn a_removed_cluster_stays_removed_when_its_token_changes() {
    for road in [Road::Watched, Road::KbsPath, Road::SyncFile] {
        let mut it = Scenario::new(road);
        it.home.ok("remove prod");
        it.write(|config| part(config, "user", "prod")["token"] = "P2".into());
        assert_eq!(it.entries(), ["dev dev ca-dev D"], "{road:?}");
        it.write(|config| put(config, &Context::on("prod", "prod", "P3"), "ca-again"));
        assert_eq!(it.entries()[1], "prod prod ca-again P3", "{road:?}");
    }
}

#[test]
fn a_list_loses_no_context_to_one_of_the_same_name() {
    let mut home = Home::new();
    home.write("a", simple("admin", "a", "A").to_string());
    home.write("b", simple("admin", "b", "B").to_string());
    home.set("KUBECONFIG", &format!("{}:{}", home.at("a"), home.at("b")));
    for line in ["import", "import", "sync"] {
        home.ok(line);
        let entries = home.entries();
        assert!(entries.len() == 2 && entries[0].ends_with(" a A"), "{line}: {entries:?}");
        assert!(entries[1].ends_with(" b B"), "{line}: {entries:?}");
    }
    home.replace("b", "\"B\"", "\"B2\"");
    home.ok("sync");
    let entries = home.entries();
    assert!(entries[0].ends_with(" a A") && entries[1].ends_with(" b B2"), "{entries:?}");
}

#[test]
fn a_context_without_its_cluster_is_reported_once_and_arrives_with_it() {
    let mut it = Scenario::new(Road::Watched);
    it.write(|config| config.set("context", "late", json!({"cluster": "late"})));
    it.write(|config| part(config, "user", "prod")["token"] = "P2".into());
    assert_eq!(it.said.matches("is not defined").count(), 1, "{}", it.said);
    it.write(|config| config.set("cluster", "late", json!({"server": "https://late.example"})));
    assert_eq!(it.entries()[1], "late late");
}

#[test]
fn a_warning_that_tab_or_a_silent_command_would_hide_comes_with_the_next_command() {
    for line in ["complete bash -- 'kbs set '", "--silent list"] {
        let it = Scenario::new(Road::Watched);
        it.home.rewrite(USUAL, |config| put(config, &Context::on("prod", "other", "O"), "ca"));
        it.home.ok(line).out.has("prod-other");
        it.home.ok("set dev").err.has("leads to another cluster or user");
        it.home.ok("list").err.lacks("another cluster");
    }
}

#[test]
fn each_entry_follows_its_own_cluster_when_two_files_take_turns() {
    let mut it = Scenario::new(Road::Watched);
    for round in 1..3 {
        it.write(|config| put(config, &Context::on("prod", "other", &format!("O{round}")), "ca"));
        it.write(|config| {
            put(config, &Context::on("prod", "prod", &format!("P{round}")), "ca-prod")
        });
        let expected =
            [format!("prod prod ca-prod P{round}"), format!("prod-other other ca O{round}")];
        assert_eq!(it.entries()[1..], expected);
    }
}

#[test]
fn a_token_without_a_final_newline_is_collected_and_a_cut_off_one_is_not() {
    let renewed = |change: fn(&str) -> String, is_old: bool| {
        let mut home = Home::new();
        home.import(&config(
            "a",
            json!({"server": "https://a.example"}),
            json!({"token": "first"}),
        ));
        let copy = home.switch("set a");
        home.write(&copy, change(home.read(&copy).trim_end()));
        if is_old {
            backdate(&home, &copy);
        }
        home.context_of("a").token().to_owned()
    };
    assert_eq!(renewed(|text| text.replace("first", "second"), true), "second");
    assert_eq!(renewed(|text| text.replace("first", "\"second\""), false), "second");
    assert_eq!(renewed(|text| text.replace("first", "fir"), true), "first");
}

#[test]
fn a_token_without_a_final_newline_is_collected_when_its_command_ends() {
    let home = Home::new();
    home.import(&simple("a", "a", "first"));
    home.write(
        "login",
        r#"text=$(sed s/first/second/ "$KUBECONFIG"); printf %s "$text" >"$KUBECONFIG""#,
    );
    home.ok("exec a -- sh login");
    assert_eq!(home.context_of("a").token(), "second");
}

#[test]
fn a_file_that_is_saved_beside_the_watched_one_appears() {
    let it = Scenario::new(Road::Watched);
    let home = &it.home;
    home.write(".kube/lab.yaml", simple("lab", "lab", "L").to_string());
    home.write(".kube/cache/other.yaml", simple("cached", "cached", "C").to_string());
    home.write(".kube/kubectx", "prod\n");
    home.write(".kube/config-of-last-year", home.read(USUAL).replace("token: P", "token: STALE"));
    assert_eq!(home.ok("list").err, "kbs: imported lab from ~/.kube\n");
    assert_eq!(it.entries(), ["dev dev ca-dev D", "lab lab L", "prod prod ca-prod P"]);
}

#[test]
fn importing_a_file_again_adds_no_entry_however_odd_its_names_are() {
    let names = ["", " ", "default", "a\tb", "a\nb", "a\u{1b}b", "-", ".", "x/y", "*", "a-2", "é"];
    let mut files: Vec<String> = Vec::new();
    let with_host = |(at, name): (usize, &&str)| simple(name, &format!("h{at}"), &format!("t{at}"));
    files.push(joined(names.iter().enumerate().map(with_host)).to_string());
    files.push(joined(names.iter().map(|name| simple(name, "same", "t"))).to_string());
    // Documents that use one name for several clusters, users and namespaces.
    let mut in_namespace = simple("a", "one", "t");
    in_namespace["contexts"][0]["context"]["namespace"] = "other".into();
    let namesakes =
        [simple("a", "one", "t"), simple("a", "two", "t"), simple("a", "one", "u"), in_namespace];
    files.push(namesakes.map(|config| config.to_string()).join("\n---\n"));
    let odd_servers = ["", "no-scheme:1", "https://me:secret@host", "HTTPS://HOST/"];
    let on = |(at, server)| config(&format!("c{at}"), json!({"server": server}), json!({}));
    files.push(joined(odd_servers.into_iter().enumerate().map(on)).to_string());
    for text in files {
        for first in ["import odd", "import -", "import odd --short"] {
            let home = Home::in_memory();
            home.write("odd", &text);
            home.write("copy", &text);
            home.pipe(&text, first);
            let before = home.names();
            assert!(before.len() > 2, "{text}");
            for line in [first, "import odd", "import -", "import copy", "sync"] {
                home.pipe(&text, line);
                assert_eq!(home.names(), before, "`{first}`, then `{line}`: {text}");
            }
        }
    }
}

#[test]
fn a_file_with_too_many_values_is_refused_and_read_only_once() {
    let mut home = Home::new();
    home.write("watched/huge.yaml", format!("[{}a]", "a,".repeat(2_000_000)));
    backdate(&home, "watched/huge.yaml");
    home.set("KBS_PATH", "~/watched");
    home.ok("list").err.has("huge.yaml").has("more values than the limit of 2000000");
    home.ok("list").err.lacks("huge.yaml");
}

#[test]
fn kcp_workspaces_of_a_protected_entry_share_one_protected_entry() {
    const CURRENT: &str = "workspace.kcp.io/current";
    for road in [Road::Shell, Road::Link, Road::Watched, Road::KbsPath] {
        let mut it = Scenario::new(road);
        it.protect();
        for workspace in ["a", "a:b", "c"] {
            it.write(|config| {
                let mut cluster = part(config, "cluster", "prod").clone();
                cluster["server"] = format!("https://prod.example/clusters/{workspace}").into();
                config.set("cluster", CURRENT, cluster);
                config.set("context", CURRENT, json!({"cluster": CURRENT, "user": "prod"}));
                config.set_current(CURRENT);
            });
            let entered = format!("{CURRENT} prod/clusters/{workspace} ca-prod P protected");
            let expected = ["prod prod ca-prod P protected", &entered];
            assert_eq!(it.entries()[1..], expected, "{road:?}: {}", it.said);
        }
    }
}

#[test]
fn later_changes_of_a_teams_file_merge_with_a_colleagues_credential() {
    let mut owner = Scenario::new(Road::SyncFile);
    owner.protect();
    let export = |owner: &Scenario| owner.home.ok("export --all --no-credentials").out;
    let mut colleagues = [Home::new(), Home::new(), Home::new()];
    colleagues[0].set("KBS_PATH", "~/team.yaml");
    let lines = ["list", "import team.yaml", "sync"];
    for (at, home) in colleagues.iter_mut().enumerate() {
        home.write("team.yaml", export(&owner));
        home.ok(lines[at.min(1)]);
        home.edit_entry("dev", |config| config.set("user", "dev", json!({"token": "MY-D"})));
        let copy = home.switch("set prod --yes");
        home.rewrite(&copy, |config| config.set("user", "prod", json!({"token": "MY-P"})));
        home.ok("list");
    }
    owner.write(|config| {
        put(config, &Context::on("lab", "lab", "L"), "ca-lab");
        put(config, &Context::on("prod", "prod", "P"), "ca-new");
        part(config, "cluster", "dev")["tls-server-name"] = "sni".into();
    });
    owner.home.ok("label dev read-only=true");
    for (home, line) in colleagues.iter().zip(lines) {
        home.write("team.yaml", export(&owner));
        home.ok(line);
        assert_eq!(home.entries(), ["dev dev MY-D", "lab lab ", "prod prod MY-P"], "{line}");
        home.read(&home.root("store/dev.yaml")).has("sni");
        home.read(&home.root("store/prod.yaml")).has(&base64("ca-new"));
        assert_eq!(home.entry("dev")["labels"]["read-only"], "true", "{line}");
        assert_eq!(home.entry("prod")["labels"]["protected"], "true", "{line}");
    }
}

/// Released versions kept at most one digest of the source's context. Here even that is unknown.
#[test]
fn the_first_merge_of_an_entry_without_a_baseline_drops_nothing() {
    for road in [Road::Watched, Road::KbsPath, Road::SyncFile, Road::Import] {
        let mut it = Scenario::new(road);
        it.edit(|config| part(config, "cluster", "prod")["proxy-url"] = "http://mine".into());
        it.home.rewrite(&it.home.root("store/prod.yaml"), |config| {
            let own = &mut part(config, "context", "prod")["extensions"][0]["extension"];
            own.as_object_mut().unwrap().remove("baseline").unwrap();
        });
        it.write(|config| {
            part(config, "user", "prod")["token"] = "P2".into();
            part(config, "cluster", "prod")["tls-server-name"] = "sni".into();
        });
        assert_eq!(it.entries()[1], "prod prod ca-prod P2 http://mine sni", "{road:?}");
    }
}

#[test]
fn a_protected_entry_that_waits_to_move_never_gets_a_new_contexts_credential() {
    for road in [Road::KbsPath, Road::SyncFile, Road::SyncCommand] {
        let mut it = Scenario::starting_with(road, |config| {
            *part(config, "cluster", "prod") = json!({"server": "https://prod.example"});
        });
        it.protect();
        it.write(|config| part(config, "cluster", "prod")["server"] = "https://new.example".into());
        it.write(|config| {
            put(config, &Context::on("lab", "lab", "L").user_named("prod"), "ca-lab")
        });
        it.home.run("sync");
        let others = ["dev dev ca-dev D", "lab lab ca-lab L"];
        assert_eq!(it.entries(), [others[0], others[1], "prod prod P protected"], "{road:?}");
        it.home.ok("sync prod");
        assert_eq!(it.entries(), [others[0], others[1], "prod new P protected"], "{road:?}");
    }
}

#[test]
fn restore_puts_back_no_token_from_before_a_login() {
    for later in ["remove prod --yes", "sync"] {
        let mut it = Scenario::new(Road::SyncFile);
        it.home.ok("label prod team=shop");
        it.write(|config| part(config, "user", "prod")["token"] = "P2".into());
        let copy = it.home.switch("set prod");
        it.home.replace(&copy, "token: P2", "token: P3");
        it.home.ok("list");
        clock::wait_for_next_tick();
        it.home.replace(&it.file, "P2", "P4");
        it.home.ok(later);
        it.home.ok("restore 2 --force");
        assert_eq!(it.entries()[1], "prod prod ca-prod P3", "{later}");
    }
}

#[test]
fn a_protected_entry_that_waits_to_move_keeps_a_refresh_from_the_same_merge() {
    let mut it = Scenario::starting_with(Road::SyncFile, |config| {
        for name in ["dev", "prod"] {
            *part(config, "user", name) = contexts::oidc("first-token");
        }
    });
    it.protect();
    it.write(|config| {
        *part(config, "user", "dev") = contexts::oidc("second-token");
        part(config, "cluster", "prod")["server"] = "https://new.example".into();
        put(config, &Context::on("lab", "lab", "L").user_named("prod"), "ca-lab");
    });
    it.home.stored("prod").has("https://prod.example").has("second-token").lacks("first-token");
}
