//! Files of the user's that are named like kbs's own, inside the root and outside it.

use std::collections::BTreeMap;
use std::os::unix::fs::symlink;
use std::path::Path;

use crate::support::Home;

/// Above any real process ID.
const NO_PROCESS: &str = "99999999";
const COPY: &str = "prod.0123456789abcdef.0a1b2c3d.yaml";

/// Each path, with the content that it must keep.
#[derive(Default)]
pub struct Decoys(BTreeMap<String, String>);

impl Decoys {
    pub fn plant_outside(&mut self, home: &Home) {
        for file in [
            format!("clusters/active/{NO_PROCESS}/{COPY}"),
            format!("clusters/active/{NO_PROCESS}/{COPY}.base"),
            format!("clusters/active/{NO_PROCESS}/owner"),
            "clusters/stable/all.yaml".into(),
            "clusters/journal/1.change/operation.json".into(),
            format!("clusters/tokens/0123456789abcdef/{}", "0".repeat(64)),
        ] {
            self.plant(home, home.at(&file));
        }
    }

    /// Does nothing until kbs has made its root, and adds a file beside each shell's copies.
    pub fn plant_inside(&mut self, home: &Home) {
        if !home.exists(&home.root(".kbs-root")) {
            return;
        }
        for file in [
            format!("active/{NO_PROCESS}/{COPY}"),
            format!("active/{NO_PROCESS}/{COPY}.base"),
            format!("active/{NO_PROCESS}/owner"),
            format!("active/{NO_PROCESS}/notes/plan.txt"),
            "active/0/mine.yaml".into(),
            "stable/mine.yaml".into(),
            "stable/mine.yaml.base".into(),
            "stable/.kbs-mine.tmp".into(),
            "journal/staging/notes.txt".into(),
            "journal/0.change/notes.txt".into(),
            "journal/2024/notes.txt".into(),
            "cache/tokens/notes/plan.txt".into(),
            "proxies/notes.txt".into(),
            "store/notes.txt".into(),
        ] {
            self.plant(home, home.root(&file));
        }
        for (link, target) in [
            (format!("active/{NO_PROCESS}9"), format!("clusters/active/{NO_PROCESS}")),
            ("cache/tokens/0123456789abcdef".into(), "clusters/tokens".into()),
        ] {
            if !Path::new(&home.root(&link)).is_symlink() {
                symlink(home.at(&target), home.root(&link)).unwrap();
            }
        }
        for shell in std::fs::read_dir(home.root("active")).unwrap() {
            let shell = shell.unwrap().path();
            if shell.join("seen").exists() {
                self.plant(home, format!("{}/{COPY}~", shell.display()));
            }
        }
    }

    fn plant(&mut self, home: &Home, path: String) {
        self.0.entry(path).or_insert_with_key(|path| {
            let content = format!("the user wrote {path}\n");
            home.write(path, &content);
            content
        });
    }

    /// The first one that is gone or changed, or a new file among those outside the root.
    pub fn first_harmed(&self, home: &Home) -> Option<String> {
        let is_intact =
            |path: &String| std::fs::read_to_string(path).ok().as_ref() == self.0.get(path);
        let mut paths = self.0.keys().cloned().chain(home.tree("clusters").into_keys());
        paths.find(|path| !is_intact(path))
    }
}
