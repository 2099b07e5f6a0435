//! Every event by every road. A result differs between roads only where `store::merge::Policy` does.

use serde_json::json;

use super::roads::Road::{self, *};
use super::roads::{Scenario, part, plugin, put};
use crate::support::contexts::{Context, Kubeconfig};

const DEV: &str = "dev dev ca-dev D";
/// The sources that are kept for their entries, so that a context's name says which entry it is.
const OWN_SOURCES: &[Road] = &[KbsPath, SyncFile, SyncCommand, Discovery];
const COPIES: &[Road] = &[Shell, Path, Link];
const ALL: &[Road] =
    &[Shell, Path, Link, Watched, KbsPath, SyncFile, SyncCommand, Import, Discovery];

struct Event {
    name: &'static str,
    /// Changes the file before kbs first sees it.
    prepare: fn(&mut Kubeconfig),
    happen: fn(&mut Scenario),
    /// The entries afterwards, apart from an unchanged `dev`. A later item overrides an earlier one.
    results: Vec<(&'static [Road], &'static [&'static str])>,
    notices: Vec<(&'static [Road], &'static str)>,
}

fn event(name: &'static str, happen: fn(&mut Scenario), result: &'static [&'static str]) -> Event {
    Event { name, prepare: |_| {}, happen, results: vec![(ALL, result)], notices: Vec::new() }
}

impl Event {
    fn starting_with(self, prepare: fn(&mut Kubeconfig)) -> Self {
        Self { prepare, ..self }
    }

    fn but(mut self, roads: &'static [Road], result: &'static [&'static str]) -> Self {
        self.results.push((roads, result));
        self
    }

    fn says(mut self, roads: &'static [Road], notice: &'static str) -> Self {
        self.notices.push((roads, notice));
        self
    }

    /// Describes what is wrong, if anything is.
    fn run(&self, road: Road) -> Option<String> {
        let mut scenario = Scenario::starting_with(road, self.prepare);
        (self.happen)(&mut scenario);
        let (_, expected) = self.results.iter().rfind(|(roads, _)| roads.contains(&road)).unwrap();
        let mut entries = scenario.entries();
        scenario.take_in();
        let is_settled = scenario.entries() == entries;
        let has_dev = entries.iter().any(|entry| entry.starts_with("dev "));
        entries.retain(|entry| entry != DEV);
        let notice = self.notices.iter().rfind(|(roads, _)| roads.contains(&road));
        let has_notice = notice.is_none_or(|(_, notice)| scenario.said.contains(notice));
        let is_right = entries == *expected && has_dev && has_notice && is_settled;
        (!is_right).then(|| {
            format!(
                "{road:?}, {}:\n  expected {expected:?}, with {:?}\n  got {entries:?}, settled: \
                 {is_settled}\n{}",
                self.name,
                notice.map(|(_, notice)| notice),
                scenario.said
            )
        })
    }
}

fn token(token: &'static str) -> impl Fn(&mut Kubeconfig) {
    move |config| *part(config, "user", "prod") = json!({"token": token})
}

fn cluster_field(field: &'static str, value: &'static str) -> impl Fn(&mut Kubeconfig) {
    move |config| part(config, "cluster", "prod")[field] = value.into()
}

fn new_authority(config: &mut Kubeconfig) {
    cluster_field("certificate-authority-data", "Y2EtbmV3")(config);
}

fn new_address(config: &mut Kubeconfig) {
    cluster_field("server", "https://new.example")(config);
}

fn other_cluster(config: &mut Kubeconfig) {
    put(config, &Context::on("prod", "other", "O"), "ca-other");
}

fn convert_plugin(config: &mut Kubeconfig) {
    *part(config, "user", "prod") = plugin("converted");
}

fn rename_prod(config: &mut Kubeconfig) {
    config.set("context", "mine", config.body("context", "prod").clone());
    config.delete("context", "prod");
    config.set_current("mine");
}

/// What a source or a copy says has changed, and the entry has not.
fn changes_in_the_file() -> Vec<Event> {
    vec![
        event("a new token", |it| it.write(token("P2")), &["prod prod ca-prod P2"]),
        event(
            "a new setting",
            |it| it.write(cluster_field("tls-server-name", "sni")),
            &["prod prod ca-prod P sni"],
        ),
        event("a new CA", |it| it.write(new_authority), &["prod prod ca-new P"]),
        event("a plugin", |it| it.write(convert_plugin), &["prod prod ca-prod converted"]),
        event(
            "a plugin for a shared user",
            |it| it.write(convert_plugin),
            &["dev dev ca-dev converted", "prod prod ca-prod converted"],
        )
        .starting_with(|config| {
            *part(config, "user", "prod") = plugin("original");
            part(config, "context", "dev")["user"] = "prod".into();
            config.delete("user", "dev");
        })
        // In these copies each context has a user of its own.
        .but(&[Shell], &["dev dev ca-dev original", "prod prod ca-prod converted"]),
        event(
            "a deleted user",
            |it| it.write(|config| config.delete("user", "prod")),
            &["prod prod ca-prod P"],
        ),
        event(
            "a deleted context",
            |it| it.write(|config| config.delete("context", "prod")),
            &["prod prod ca-prod P"],
        )
        .says(COPIES, "`kbs remove`"),
        event(
            "a dropped field",
            |it| it.write(cluster_field("proxy-url", "")),
            &["prod prod ca-prod P"],
        )
        .starting_with(|config| cluster_field("proxy-url", "http://proxy")(config))
        .says(&[KbsPath, SyncFile, SyncCommand, Import, Discovery], "loses cluster.proxy-url")
        .but(&[Shell, Path, Link, Watched], &["prod prod ca-prod P http://proxy"]),
        event(
            "an earlier token returns",
            |it| ["P2", "P"].into_iter().for_each(|text| it.write(token(text))),
            &["prod prod ca-prod P2"],
        )
        // There, it is the user who puts a token back.
        .but(&[Shell, Path, Import], &["prod prod ca-prod P"]),
        event(
            "a rename, and then a new token",
            |it| {
                it.write(rename_prod);
                it.write(|config| {
                    let current = config.current_name().to_owned();
                    part(config, "user", &current)["token"] = "P2".into();
                });
            },
            &["prod prod ca-prod P2"],
        )
        .but(&[Link], &["mine prod ca-prod P2"])
        // An import is asked for these names, and a provider lists another cluster.
        .but(&[Import, Discovery], &["mine prod ca-prod P2", "prod prod ca-prod P"]),
    ]
}

fn other_servers_and_contexts() -> Vec<Event> {
    vec![
        event(
            "a new address",
            |it| it.write(new_address),
            &["prod prod ca-prod P", "prod-new new ca-prod P"],
        )
        .but(OWN_SOURCES, &["prod new ca-prod P"])
        .but(&[Watched], &["prod new ca-prod P"]),
        event(
            "a new address for a protected entry",
            |it| {
                it.protect();
                it.write(new_address);
            },
            &["prod prod ca-prod P protected", "prod-new new ca-prod P"],
        )
        .but(OWN_SOURCES, &["prod prod ca-prod P protected"])
        .says(OWN_SOURCES, "`kbs sync prod`"),
        event(
            "another cluster with the same names",
            |it| it.write(other_cluster),
            &["prod prod ca-prod P", "prod-other other ca-other O"],
        )
        .says(ALL, "prod-other")
        .but(OWN_SOURCES, &["prod other ca-other O"])
        .says(OWN_SOURCES, "a new server or CA"),
        event(
            "another cluster with the names of a protected entry",
            |it| {
                it.protect();
                it.write(other_cluster);
            },
            &["prod prod ca-prod P protected", "prod-other other ca-other O"],
        )
        .says(ALL, "prod-other")
        .but(&[Discovery], &["prod prod ca-prod P protected"])
        .says(&[Discovery], "`kbs sync prod`"),
        event(
            "a new context for a protected cluster",
            |it| {
                it.protect();
                it.write(|config| {
                    let body = json!({"cluster": "prod", "user": "prod", "namespace": "shop"});
                    config.set("context", "shop", body);
                });
            },
            &["prod prod ca-prod P protected", "shop prod ca-prod P protected"],
        ),
        event(
            "a new context takes the name of the user",
            |it| it.write(|it| put(it, &Context::on("lab", "lab", "L").user_named("prod"), "ca")),
            &["lab lab ca L", "prod prod ca-prod P"],
        )
        .says(ALL, "overwritten")
        // A provider gives each cluster a kubeconfig of its own, so it has said that this is prod's.
        .but(&[Discovery], &["lab lab ca L", "prod prod ca-prod L"])
        .says(&[Discovery], "updated   prod"),
        event(
            "a new context names no cluster",
            |it| it.write(|config| config.set("context", "lost", json!({"cluster": "nowhere"}))),
            &["prod prod ca-prod P"],
        )
        .says(&[Watched, KbsPath, SyncFile, SyncCommand, Import], "'nowhere' is not defined"),
        event(
            "a new cluster has the name of a removed entry",
            |it| {
                it.write(|config| config.delete("context", "prod"));
                it.home.ok("remove prod --yes");
                it.write(other_cluster);
            },
            &["prod other ca-other O"],
        ),
    ]
}

fn changes_on_both_sides() -> Vec<Event> {
    vec![
        event(
            "the user adds a proxy, and the file a token",
            |it| {
                it.edit(cluster_field("proxy-url", "http://mine"));
                it.write(token("P2"));
            },
            &["prod prod ca-prod P2 http://mine"],
        ),
        event(
            "the user converts the plugin, and the file has a new CA",
            |it| {
                it.edit(convert_plugin);
                it.write(new_authority);
            },
            &["prod prod ca-new converted"],
        )
        .starting_with(|config| *part(config, "user", "prod") = plugin("original")),
        event(
            "the user chooses a tunnel, and the file has a new token",
            |it| {
                it.edit(cluster_field("server", "https://tunnel.example"));
                it.write(token("P2"));
            },
            &["prod tunnel ca-prod P2"],
        ),
        event(
            "both change one field",
            |it| {
                it.edit(cluster_field("proxy-url", "http://mine"));
                it.write(cluster_field("proxy-url", "http://theirs"));
            },
            &["prod prod ca-prod P http://theirs"],
        )
        .says(ALL, "cluster.proxy-url changed both in the entry and in its source")
        // A copy had followed the edit, so this is a later edit and no conflict.
        .says(COPIES, "`kbs undo`"),
        event(
            "the user gives a credential, and the file has another cluster",
            |it| {
                it.edit(token("MINE"));
                it.write(other_cluster);
            },
            &["prod prod ca-prod MINE", "prod-other other ca-other O"],
        )
        .but(OWN_SOURCES, &["prod prod ca-prod MINE"])
        .says(OWN_SOURCES, "its own credential is for the old one"),
    ]
}

fn run_all(road: Road) {
    let events = [changes_in_the_file(), other_servers_and_contexts(), changes_on_both_sides()];
    let faults: Vec<_> = events.iter().flatten().filter_map(|event| event.run(road)).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

macro_rules! roads {
    ($($test:ident: $road:ident),*) => {$(
        #[test]
        fn $test() {
            run_all($road);
        }
    )*};
}

roads! {
    in_a_shells_copy: Shell,
    in_the_file_of_path: Path,
    in_the_linked_file: Link,
    in_the_watched_file: Watched,
    in_a_file_of_kbs_path: KbsPath,
    at_a_sync_of_a_file: SyncFile,
    at_a_sync_of_a_command: SyncCommand,
    at_an_import: Import,
    at_a_sync_of_a_provider: Discovery
}
