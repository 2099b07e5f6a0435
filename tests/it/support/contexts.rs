//! Kubeconfigs as another program reads and writes them.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::fs;

use serde_json::{Value, json};

use super::Home;

/// A context, with the cluster and the user that it names.
#[derive(Clone, Debug, PartialEq)]
pub struct Context {
    pub name: String,
    pub cluster_name: String,
    pub user_name: String,
    pub server: String,
    pub user: Value,
}

impl Context {
    /// Its cluster and user are named as it is.
    pub fn new(name: &str, server: &str, user: Value) -> Self {
        Self {
            name: name.into(),
            cluster_name: name.into(),
            user_name: name.into(),
            server: server.into(),
            user,
        }
    }

    /// With a token, on `https://<host>.example`.
    pub fn on(name: &str, host: &str, token: &str) -> Self {
        Self::new(name, &format!("https://{host}.example"), json!({"token": token}))
    }

    pub fn cluster_named(self, name: &str) -> Self {
        Self { cluster_name: name.into(), ..self }
    }

    pub fn user_named(self, name: &str) -> Self {
        Self { user_name: name.into(), ..self }
    }

    pub fn with_user(self, user: Value) -> Self {
        Self { user, ..self }
    }

    /// The bearer token, or the OIDC refresh token.
    pub fn token(&self) -> &str {
        let refresh_token = &self.user["auth-provider"]["config"]["refresh-token"];
        self.user["token"].as_str().or(refresh_token.as_str()).unwrap_or_default()
    }
}

/// A user whose tokens kubectl refreshes in place.
pub fn oidc(refresh_token: &str) -> Value {
    json!({"auth-provider": {"name": "oidc", "config": {
        "client-id": "kubernetes",
        "idp-issuer-url": "https://auth.example",
        "id-token": format!("id-of-{refresh_token}"),
        "refresh-token": refresh_token,
    }}})
}

pub struct Kubeconfig(pub Value);

impl Kubeconfig {
    pub fn of<'a>(contexts: impl IntoIterator<Item = &'a Context>) -> Self {
        let mut config = Self(json!({"apiVersion": "v1", "kind": "Config"}));
        for context in contexts {
            config.put(context);
        }
        config
    }

    #[track_caller]
    pub fn read(path: &str) -> Self {
        let text = fs::read_to_string(path).unwrap_or_else(|error| panic!("{path}: {error}"));
        // The model test reads the same files after every step, and an unoptimised parser is slow.
        thread_local!(static PARSED: RefCell<HashMap<String, Value>> = RefCell::default());
        PARSED.with_borrow_mut(|parsed| {
            let value = parsed.entry(text).or_insert_with_key(|text| {
                serde_yaml_ng::from_str(text).unwrap_or_else(|error| panic!("{path}: {error}"))
            });
            Self(value.clone())
        })
    }

    pub fn to_yaml(&self) -> String {
        serde_yaml_ng::to_string(&self.0).unwrap()
    }

    pub fn current_name(&self) -> &str {
        self.0["current-context"].as_str().unwrap_or_default()
    }

    pub fn current(&self) -> Option<Context> {
        self.contexts().remove(self.current_name())
    }

    pub fn set_current(&mut self, name: &str) {
        self.0["current-context"] = name.into();
    }

    pub fn contexts(&self) -> BTreeMap<String, Context> {
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        let mut contexts = BTreeMap::new();
        for item in self.items("context") {
            let cluster_name = text(&item["context"]["cluster"]);
            let user_name = text(&item["context"]["user"]);
            let context = Context {
                name: text(&item["name"]),
                server: text(&self.body("cluster", &cluster_name)["server"]),
                user: self.body("user", &user_name).clone(),
                cluster_name,
                user_name,
            };
            contexts.insert(context.name.clone(), context);
        }
        contexts
    }

    /// As cloud CLIs merge: what has one of its three names is overwritten.
    pub fn put(&mut self, context: &Context) {
        let names = json!({"cluster": context.cluster_name, "user": context.user_name});
        self.set("cluster", &context.cluster_name, json!({"server": context.server}));
        self.set("user", &context.user_name, context.user.clone());
        self.set("context", &context.name, names);
    }

    /// `kind` is `cluster`, `user` or `context`.
    pub fn set(&mut self, kind: &str, name: &str, body: Value) {
        self.delete(kind, name);
        let items = self.0[format!("{kind}s")].as_array_mut().unwrap();
        items.push(json!({"name": name, kind: body}));
    }

    pub fn delete(&mut self, kind: &str, name: &str) {
        let others = self.items(kind).iter().filter(|item| item["name"] != name);
        self.0[format!("{kind}s")] = others.cloned().collect();
    }

    pub fn body(&self, kind: &str, name: &str) -> &Value {
        let item = self.items(kind).iter().find(|item| item["name"] == name);
        item.map_or(&Value::Null, |item| &item[kind])
    }

    fn items(&self, kind: &str) -> &[Value] {
        self.0[format!("{kind}s")].as_array().map_or(&[], Vec::as_slice)
    }

    /// The ID that kbs gave the entry whose file this is.
    pub fn entry_id(&self) -> String {
        self.own_data()["id"].to_string()
    }

    pub fn is_protected(&self) -> bool {
        self.own_data()["labels"]["protected"] == "true"
    }

    fn own_data(&self) -> &Value {
        let extensions = self.0["contexts"][0]["context"]["extensions"].as_array().unwrap();
        let own = extensions.iter().find(|extension| extension["name"] == "kbs").unwrap();
        &own["extension"]
    }
}

impl Home {
    /// Writes the contexts to a file, and imports it.
    #[track_caller]
    pub fn import_file(&self, file: &str, contexts: &[Context]) {
        self.write(file, Kubeconfig::of(contexts).to_yaml());
        self.ok(&format!("import {file}"));
    }

    /// Changes a kubeconfig in place, in one write.
    pub fn rewrite(&self, path: &str, change: impl FnOnce(&mut Kubeconfig)) {
        let mut config = Kubeconfig::read(&self.at(path));
        change(&mut config);
        self.write(path, config.to_yaml());
    }

    /// Changes an entry with `kbs edit`.
    #[track_caller]
    pub fn edit_entry(&self, entry: &str, change: impl FnOnce(&mut Kubeconfig)) {
        self.write("edited.yaml", self.stored(entry));
        self.rewrite("edited.yaml", change);
        let mut edit = self.kbs(&format!("edit '{entry}'"));
        super::Output::of(edit.env("EDITOR", "cp edited.yaml"), "").ok();
    }

    /// The files in `store/`, read without kbs, which might first change them.
    pub fn entry_files(&self) -> Vec<Kubeconfig> {
        let paths = self.tree(&self.root("store")).into_keys();
        let entries = paths.filter(|path| path.ends_with(".yaml"));
        entries.map(|path| Kubeconfig::read(&path)).collect()
    }
}
