//! The events of each kind of write, without files or shells.

use std::path::Path;

use jiff::Timestamp;
use serde_json::{Value, json};

use super::compare::Differences;
use crate::active::record::Tracked;
use crate::kubeconfig::{self, Config, Context};
use crate::store::merge::{Change, Event, MergePolicy, Side};
use crate::store::{Entry, Origin};

/// A context as `name cluster=server user=credential`. A later cluster or user replaces an earlier
/// one of its name, as in a program's write.
fn config(contexts: &[&str]) -> Config {
    let mut clusters = serde_json::Map::new();
    let mut users = serde_json::Map::new();
    let mut list = Vec::new();
    for context in contexts {
        let words: Vec<_> = context.split(' ').collect();
        let (cluster, server) = words[1].split_once('=').unwrap();
        let (user, credential) = words[2].split_once('=').unwrap();
        clusters.insert(cluster.into(), cluster_body(server));
        users.insert(user.into(), user_body(credential));
        let body = json!({"cluster": cluster, "user": user, "namespace": words.get(3)});
        list.push(json!({"name": words[0], "context": body}));
    }
    let named = |kind: &str, all: serde_json::Map<_, Value>| -> Vec<_> {
        let defined = all.into_iter().filter(|(_, body)| !body.is_null());
        defined.map(|(name, body)| json!({"name": name, kind: body})).collect()
    };
    let file = json!({
        "apiVersion": "v1",
        "kind": "Config",
        "clusters": named("cluster", clusters),
        "users": named("user", users),
        "contexts": list,
    });
    kubeconfig::read_one(file.to_string().as_bytes(), Path::new("/")).unwrap()
}

/// `host`, `host+ca:CA` or `host+sni:NAME`.
fn cluster_body(text: &str) -> Value {
    let (host, setting) = text.split_once('+').unwrap_or((text, ""));
    let mut body = json!({"server": format!("https://{host}")});
    match setting.split_once(':') {
        Some(("ca", ca)) => body["certificate-authority-data"] = base64(ca).into(),
        Some(("sni", name)) => body["tls-server-name"] = name.into(),
        _ => {}
    }
    body
}

fn user_body(text: &str) -> Value {
    match text.split(':').collect::<Vec<_>>()[..] {
        ["none"] => Value::Null,
        ["role", role] => json!({"exec": {"command": "aws", "args": ["--role", role]}}),
        ["as", who, token] => json!({"token": token, "as": who}),
        ["jwt", who, serial] => json!({"token": jwt(who, serial)}),
        ["oidc", who, serial] => json!({"auth-provider": {"name": "oidc", "config": {
            "id-token": jwt(who, serial), "refresh-token": serial, "client-id": "kubernetes",
        }}}),
        _ => json!({"token": text}),
    }
}

fn base64(text: &str) -> String {
    kubeconfig::encode_base64(text.as_bytes())
}

fn jwt(subject: &str, serial: &str) -> String {
    format!("e30.{}.{serial}", base64(&json!({"iss": "issuer", "sub": subject}).to_string()))
}

fn context(text: &str) -> Context {
    config(&[text]).usable().next().unwrap()
}

fn second(number: i64) -> Timestamp {
    Timestamp::from_second(number).unwrap()
}

/// What kbs wrote, and a store that has just that. The copy was written at second 100.
struct Case {
    tracked: Vec<Tracked>,
    stored: Vec<Entry>,
}

fn on(contexts: &[&str]) -> Case {
    let entry = |text: &&str| Entry::new(context(text), Origin::file(Path::new("/a")).into());
    let stored: Vec<_> = contexts.iter().map(entry).collect();
    let track = |entry: &Entry| Tracked::new(&entry.id, entry.context.clone());
    Case { tracked: stored.iter().map(track).collect(), stored }
}

impl Case {
    fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    fn stored_as(self, text: &str) -> Self {
        self.with(|case| case.stored[0].context = context(text))
    }

    fn renewed_in_store(self, credential: &str, at: i64) -> Self {
        let new = context(&format!("x x=x x={credential}")).credential();
        self.with(|case| case.stored[0].refresh(&new, second(at)))
    }

    fn made_in_a_copy(self) -> Self {
        self.with(|case| case.stored[0].source.origin = Origin::WorkingCopy)
    }

    #[track_caller]
    fn gives(&self, copy: &[&str], expected: &str) {
        let now = &config(copy);
        let events = Differences::between(&self.tracked, now).events(
            &self.stored,
            MergePolicy::WORKING_COPY,
            second(100),
        );
        let found: Vec<_> = events.iter().flat_map(|event| self.describe(event)).collect();
        assert_eq!(found.join(", "), expected, "{copy:?}");
    }

    fn describe(&self, event: &Event) -> Vec<String> {
        let (at, changes) = match event {
            Event::Changed { at, changes, .. } => (*at, changes),
            Event::Added(context) => return vec![format!("{} added", context.name())],
            Event::Recreated(_, context) => return vec![format!("{} recreated", context.name())],
            Event::NotUnderstood { name, .. } => return vec![format!("{name} not understood")],
        };
        let word = |change: &Change| match change {
            Change::Renewed(_) => "renewed",
            Change::Edited(_) => "edited",
            Change::Conflict(_, Side::Incoming) => "wins",
            Change::Conflict(_, Side::Stored) => "loses",
            Change::Outdated => "outdated",
            Change::Moved => "moved",
            Change::Held(_) => "held",
            Change::Renamed(_) => "renamed",
            Change::NamespaceSet(_) => "namespace set",
            Change::NamespaceDropped { .. } => "namespace dropped",
            Change::Deleted => "deleted",
            Change::Overwritten(_) => "overwritten",
            Change::Repointed => "repointed",
        };
        let name = self.tracked[at].context.name();
        changes.iter().map(|change| format!("{name} {}", word(change))).collect()
    }
}

#[test]
fn a_change_to_one_context() {
    let table = [
        ("a c=one u=T", "a c=one u=T", ""),
        ("a c=one u=T", "a c=one u=T web", "a namespace set"),
        ("a c=one u=T", "a c=one u=NEW", "a renewed"),
        ("a c=one u=T", "a c=one+sni:x u=NEW", "a renewed, a edited"),
        ("a c=one u=oidc:me:1", "a c=one u=oidc:me:2", "a renewed"),
        ("a c=one u=jwt:me:1", "a c=one u=jwt:me:2", "a renewed"),
        ("a c=one u=jwt:me:1", "a c=one u=jwt:root:2", "a edited"),
        ("a c=one u=role:ro", "a c=one u=role:admin", "a edited"),
        ("a c=one u=T", "a c=one u=role:admin", "a edited"),
        ("a c=one u=T", "a c=one u=as:root:T", "a edited"),
        ("a c=one u=T", "a c=one u=as:root:NEW", "a edited"),
        ("a c=one u=none", "a c=one u=T", "a edited"),
        ("a c=one+ca:1 u=T", "a c=one+ca:2 u=NEW", "a edited"),
        ("a c=10.0.0.1+ca:1 u=T", "a c=10.0.0.1+ca:2 u=T", "a edited"),
        ("a c=10.0.0.1+ca:1 u=T", "a c=10.0.0.1+ca:2 u=NEW", "a repointed, a added"),
        ("a c=one u=T", "a c=two u=NEW", "a repointed, a added"),
        ("a c=one u=T", "a c=one root=R", "a repointed, a added"),
        ("a c=one u=T", "a d=one v=T", ""),
        ("a c=one u=T", "b c=one u=T", "a renamed"),
        ("a c=one u=T", "b c=one u=NEW", "a renamed, a renewed"),
        ("a c=one u=T", "b c=two u=NEW", "a deleted, b added"),
        ("a c=one u=T", "a c=one u=none", "a deleted"),
        ("a c=one u=T", "a c=one u=REDACTED", "a not understood"),
        ("a c=one u=T", "a c=127.0.0.1 u=kbs-read-only.1", "a not understood, a outdated"),
        ("a c=localhost:1 u=kbs-read-only.1", "a c=localhost:2 u=kbs-read-only.2", "a outdated"),
    ];
    for (before, now, expected) in table {
        on(&[before]).gives(&[now], expected);
    }
    on(&["a c=one u=T"]).gives(&[], "a deleted");
    on(&["a c=one u=T"]).with(|case| case.tracked[0].is_deleted = true).gives(&[], "");
}

#[test]
fn a_newcomer_takes_only_what_it_brought() {
    let table = [
        ("a c=one u=T", "b d=two v=B", "b added"),
        ("a c=one u=T", "b c=one u=T web", "b added"),
        ("a c=one u=T", "b d=two u=B", "a overwritten, b added"),
        ("a c=one u=T", "b c=two v=B", "a overwritten, b added"),
        ("a c=one u=T", "b c=two u=B", "a overwritten, b added"),
        ("a c=localhost+ca:1 u=T", "b c=localhost+ca:2 v=B", "a overwritten, b added"),
        ("a c=one u=T", "b c=one u=NEW", "a renewed, b added"),
        ("a c=one u=role:ro", "b c=one u=role:admin", "a overwritten, b added"),
        ("a c=one u=T", "b c=one u=as:root:T", "a overwritten, b added"),
        ("a c=one u=oidc:me:1", "b d=two u=oidc:me:2", "a renewed, b added"),
        ("a c=one u=oidc:me:1", "b d=two u=oidc:you:2", "a overwritten, b added"),
        ("a c=one u=T", "b d=localhost v=kbs-read-only.1", ""),
        ("a c=one u=T", "b d=two v=REDACTED", "b not understood"),
    ];
    for (before, new_context, expected) in table {
        on(&[before]).gives(&[before, new_context], expected);
    }
    let renewed_and_overwritten = ["a c=one u=NEW", "b c=two v=B"];
    on(&["a c=one u=T"]).gives(&renewed_and_overwritten, "a overwritten, a renewed, b added");
}

#[test]
fn a_context_that_moves_takes_no_other_along() {
    let one_user = on(&["a c=one u=T", "b d=two u=T"]);
    one_user.gives(&["a c=one u=NEW", "b d=two u=NEW"], "a renewed, b renewed");
    one_user.gives(&["b d=two u=T", "a c=three u=X"], "a repointed, b overwritten, a added");
    let one_cluster = on(&["a c=one u=A", "b c=one v=B"]);
    one_cluster.gives(&["b c=one v=B", "a c=two u=X"], "a repointed, b overwritten, a added");
}

#[test]
fn a_server_is_replaced_only_on_evidence() {
    let kind = "k k=127.0.0.1:1 k=A";
    let again = "k k=127.0.0.1:2 k=B";
    on(&[kind]).made_in_a_copy().gives(&[again], "k repointed, k recreated");
    let elsewhere = |case: Case| case.with(|case| case.tracked.clear());
    elsewhere(on(&[kind]).made_in_a_copy()).gives(&[again], "k recreated");
    elsewhere(on(&[kind])).gives(&[again], "k added");
    elsewhere(on(&[kind]).made_in_a_copy()).gives(&["k k=remote k=B"], "k added");
    elsewhere(on(&[kind]).made_in_a_copy()).gives(&["k k=127.0.0.1:2 other=B"], "k added");
    let protect = |case: &mut Case| {
        case.stored[0].labels.insert("protected".into(), "true".into());
    };
    elsewhere(on(&[kind]).made_in_a_copy().with(protect)).gives(&[again], "k added");
}

#[test]
fn when_the_store_has_changed_too() {
    let token = || on(&["a c=one u=T"]);
    let renewed = ["a c=one u=NEW"];
    token().renewed_in_store("NEW", 50).gives(&renewed, "a outdated");
    token().renewed_in_store("NEW", 50).renewed_in_store("LATER", 60).gives(&renewed, "a outdated");
    token().renewed_in_store("OTHER", 50).gives(&renewed, "a wins");
    token().renewed_in_store("OTHER", 150).gives(&renewed, "a loses");
    token().stored_as("a c=two u=X").gives(&renewed, "a renewed");
    token().stored_as("a c=one u=role:admin").gives(&renewed, "a renewed");
    token().with(|case| case.stored.clear()).gives(&renewed, "a renewed");

    let edited = ["a c=one+sni:x u=T"];
    token().renewed_in_store("NEW", 150).gives(&edited, "a edited");
    token().stored_as("a c=one+sni:y u=T").gives(&edited, "a wins");
    token().stored_as("a c=two u=T").gives(&edited, "a loses");
}

#[test]
fn a_spent_refresh_token_is_never_a_renewal() {
    let up_to_date = |case: &mut Case| case.tracked[0].context = case.stored[0].context.clone();
    let oidc = on(&["a c=one u=oidc:me:1"]).renewed_in_store("oidc:me:2", 50).with(up_to_date);
    oidc.gives(&["a c=one u=oidc:me:1"], "a outdated");
    let token = on(&["a c=one u=T"]).renewed_in_store("NEW", 50).with(up_to_date);
    token.gives(&["a c=one u=T"], "a renewed");
}
