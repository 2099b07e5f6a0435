//! The roads by which a changed context reaches the store, behind one interface.

use serde_json::{Value, json};

use crate::support::contexts::{Context, Kubeconfig};
use crate::support::{Home, base64, clock};

pub const USUAL: &str = ".kube/config";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Road {
    /// A shell's working copy.
    Shell,
    /// The file of `kbs path --all`.
    Path,
    Link,
    /// `~/.kube/config` after `kbs init`.
    Watched,
    KbsPath,
    SyncFile,
    SyncCommand,
    Import,
    Discovery,
}

/// A home with the entries `dev` and `prod`, and the file through which they can change.
pub struct Scenario {
    pub home: Home,
    pub file: String,
    road: Road,
    /// All that kbs has printed since the set-up.
    pub said: String,
}

/// Adds a context on `https://<host>.example`, or overwrites what has its names.
pub fn put(config: &mut Kubeconfig, context: &Context, authority: &str) {
    config.put(context);
    part(config, "cluster", &context.name)["certificate-authority-data"] = base64(authority).into();
}

/// The body of the cluster, user or context that belongs to the named context.
pub fn part<'a>(config: &'a mut Kubeconfig, kind: &str, context: &str) -> &'a mut Value {
    let name = match kind {
        "context" => context.into(),
        _ => config.body("context", context)[kind].clone(),
    };
    let items = config.0[format!("{kind}s")].as_array_mut().unwrap();
    &mut items.iter_mut().find(|item| item["name"] == name).unwrap()[kind]
}

pub fn plugin(command: &str) -> Value {
    json!({"exec": {"apiVersion": "client.authentication.k8s.io/v1beta1", "command": command}})
}

impl Scenario {
    pub fn new(road: Road) -> Self {
        Self::starting_with(road, |_| {})
    }

    pub fn starting_with(road: Road, prepare: fn(&mut Kubeconfig)) -> Self {
        let mut config = Kubeconfig::of([]);
        put(&mut config, &Context::on("dev", "dev", "D"), "ca-dev");
        put(&mut config, &Context::on("prod", "prod", "P"), "ca-prod");
        config.set_current("prod");
        prepare(&mut config);

        let mut home = if road == Road::Discovery { Home::new() } else { Home::in_memory() };
        let is_usual = matches!(road, Road::Link | Road::Watched);
        let mut file = home.at(if is_usual { USUAL } else { "sources/team.yaml" });
        home.write(&file, config.to_yaml());
        match road {
            Road::Shell | Road::Path | Road::SyncFile | Road::Import => {
                home.ok("import sources/team.yaml");
            }
            Road::Link => drop(home.ok("link --yes")),
            Road::Watched => drop(home.ok("init --shell bash --yes")),
            Road::KbsPath => {
                home.set("KBS_PATH", "~/sources");
                home.ok("list");
            }
            Road::SyncCommand => drop(home.ok("import --command 'cat sources/team.yaml'")),
            Road::Discovery => {
                home.program("kbs-discover-test", r#"cat "$HOME/provider/$1$KBS_CLUSTER_ID""#);
                publish(&home, &config);
                home.ok("discover test --yes");
            }
        }
        match road {
            Road::Shell => file = home.switch("set prod --with dev"),
            Road::Path => file = home.path_of("--all"),
            _ => {}
        }
        Self { home, file, road, said: String::new() }
    }

    /// Changes the file as another program would, and lets kbs take the change in.
    pub fn write(&mut self, change: impl FnOnce(&mut Kubeconfig)) {
        clock::wait_for_next_tick();
        self.home.rewrite(&self.file, change);
        self.take_in();
    }

    pub fn take_in(&mut self) {
        let line = match self.road {
            Road::Shell | Road::Path | Road::Link | Road::Watched | Road::KbsPath => "list",
            Road::SyncFile | Road::SyncCommand => "sync",
            Road::Import => "import sources/team.yaml",
            Road::Discovery => {
                publish(&self.home, &Kubeconfig::read(&self.file));
                "sync"
            }
        };
        self.said += &self.home.run(line).err;
    }

    /// Changes `prod` with `kbs edit`.
    pub fn edit(&mut self, change: impl FnOnce(&mut Kubeconfig)) {
        self.home.edit_entry("prod", change);
    }

    pub fn protect(&mut self) {
        self.home.ok("label prod protected=true");
    }

    /// Each entry as `name host CA credential`, followed by its other settings.
    pub fn entries(&self) -> Vec<String> {
        let mut entries: Vec<_> = self.home.entry_files().iter().map(describe).collect();
        entries.sort();
        entries
    }
}

/// Has the provider list one cluster for each context.
fn publish(home: &Home, config: &Kubeconfig) {
    let mut clusters = Vec::new();
    for (name, context) in config.contexts() {
        let mut alone = Kubeconfig::of([]);
        for (kind, name) in
            [("cluster", &context.cluster_name), ("user", &context.user_name), ("context", &name)]
        {
            let body = config.body(kind, name);
            if !body.is_null() {
                alone.set(kind, name, body.clone());
            }
        }
        home.write(&format!("provider/kubeconfig{name}"), alone.to_yaml());
        clusters.push(json!({"name": name}));
    }
    home.write("provider/list", json!({"clusters": clusters}).to_string());
}

fn describe(entry: &Kubeconfig) -> String {
    let context = entry.current().unwrap();
    let cluster = entry.body("cluster", &context.cluster_name);
    let text = |value: &Value| value.as_str().map(String::from);
    let authority = text(&cluster["certificate-authority-data"]).map(|data| {
        let decoded = base64::Engine::decode(&base64::engine::general_purpose::STANDARD, data);
        String::from_utf8(decoded.unwrap()).unwrap()
    });
    let words = [
        Some(context.name.clone()),
        Some(context.server.replace("https://", "").replace(".example", "")),
        authority,
        text(&context.user["token"]),
        text(&context.user["exec"]["command"]),
        text(&cluster["proxy-url"]),
        text(&cluster["tls-server-name"]),
        entry.is_protected().then(|| "protected".into()),
    ];
    words.into_iter().flatten().collect::<Vec<_>>().join(" ")
}
