//! A home with open copies, which can be put back as it was and looked at without kbs.

use std::collections::BTreeMap;
use std::fs;
use std::time::SystemTime;

use crate::support::Home;
use crate::support::contexts::{Context, Kubeconfig};

pub const MOVED: &str = "moved.yaml";
const LINKED: &str = ".kube/config";

pub struct Fixture {
    pub home: Home,
    /// A shell's copy of `a`.
    pub copy: String,
    /// What each file that other programs read is, and its path.
    watched: Vec<(&'static str, String)>,
}

/// For the store and for each watched file, `name server token` of every context.
pub type State = BTreeMap<&'static str, Vec<String>>;

pub struct Saved(Vec<(String, Vec<u8>, SystemTime)>);

/// `a` and `b`, which share a login.
pub fn team(token: &str) -> Vec<Context> {
    ["a", "b"].map(|name| Context::on(name, name, token).user_named("me")).into()
}

impl Fixture {
    pub fn new() -> Self {
        let mut home = Home::in_memory();
        home.import_file("team.yaml", &team("OLD"));
        let other = home.switch("set b");
        let copy = home.switch("set a");
        let path = |line| home.ok(line).out.trim_end().to_owned();
        let watched = vec![
            ("the copy of a", copy.clone()),
            ("the copy of b", other),
            ("the path of a", path("path a")),
            ("the path of all", path("path --all")),
        ];
        Self { home, copy, watched }
    }

    pub fn with_link(mut self) -> Self {
        self.home.ok("link --yes");
        self.watched.push(("the linked file", self.home.at(LINKED)));
        self
    }

    pub fn state(&self) -> State {
        let mut state = State::from([("the store", describe(&self.home.entry_files()))]);
        for (what, path) in &self.watched {
            state.insert(what, describe(&[Kubeconfig::read(path)]));
        }
        state
    }

    /// Locks and half-written files.
    pub fn leftovers(&self) -> Vec<String> {
        let paths = self.home.tree(&self.home.root("")).into_keys();
        let paths = paths.chain(self.home.tree(".kube").into_keys());
        paths.filter(|path| path.ends_with(".yaml.lock") || path.ends_with(".tmp")).collect()
    }

    pub fn save(&self) -> Saved {
        let mut files = self.home.tree(&self.home.root(""));
        if self.home.exists(MOVED) {
            files.insert(self.home.at(MOVED), self.home.read(MOVED).into());
        }
        let dated = |(path, bytes)| {
            let time = fs::metadata(&path).unwrap().modified().unwrap();
            (path, bytes, time)
        };
        Saved(files.into_iter().map(dated).collect())
    }

    pub fn restore(&self, saved: &Saved) {
        fs::remove_dir_all(self.home.root("")).unwrap();
        for (path, bytes, time) in &saved.0 {
            if path.ends_with("stable/link.yaml") {
                fs::remove_dir_all(self.home.at(".kube")).unwrap();
                self.home.write(LINKED, "");
                fs::create_dir_all(self.home.root("stable")).unwrap();
                std::os::unix::fs::symlink(self.home.at(LINKED), path).unwrap();
            }
            self.home.write(path, bytes);
            self.home.chmod(path, 0o600);
            fs::File::open(path).unwrap().set_modified(*time).unwrap();
        }
    }
}

fn describe(files: &[Kubeconfig]) -> Vec<String> {
    let contexts = files.iter().flat_map(|file| file.contexts().into_values());
    let mut lines: Vec<_> =
        contexts.map(|it| format!("{} {} {}", it.name, it.server, it.token())).collect();
    lines.sort();
    lines
}
