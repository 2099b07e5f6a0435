//! The shape of `src/`, as docs/architecture.md gives it.

#[path = "structure/imports.rs"]
mod imports;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;
use std::path::Path;

use imports::Sources;

/// From the top. A module may import only from the layers after its own.
const LAYERS: &[&[&str]] = &[
    &["main"],
    &["cli"],
    &["health"],
    &["manage"],
    &["shell"],
    &["ui"],
    &["sources"],
    &["proxy"],
    &["active"],
    &["token_cache"],
    &["store"],
    &["guard"],
    &["cluster"],
    &["kubeconfig"],
    &["root"],
    &["system"],
    &["digest", "failure", "text"],
];
const MOST_FILES: usize = 15;

/// The text of each file, by its path from `src/`.
type Files = BTreeMap<String, String>;
/// The files that each file imports from.
type Graph<'a> = BTreeMap<&'a str, BTreeSet<&'a str>>;

fn top_module(file: &str) -> &str {
    file.split(['/', '.']).next().unwrap()
}

fn layer(file: &str) -> Option<usize> {
    LAYERS.iter().position(|layer| layer.contains(&top_module(file)))
}

fn modules_in_no_layer(files: &Files) -> Vec<String> {
    let strays = files.keys().filter(|file| layer(file).is_none());
    let modules: BTreeSet<_> = strays.map(|file| top_module(file)).collect();
    modules.iter().map(|module| format!("{module} is in no layer")).collect()
}

fn upward_imports(files: &Files) -> Vec<String> {
    let sources = Sources::read(files);
    let mut faults = Vec::new();
    for file in files.keys() {
        for imported in sources.named_by(file) {
            if layer(imported).is_some() && layer(imported) < layer(file) {
                faults.push(format!("{file} imports {imported}"));
            }
        }
    }
    faults
}

/// The shortest circle through each file that is in one.
fn circles(files: &Files) -> Vec<String> {
    let sources = Sources::read(files);
    let graph: Graph = files.keys().map(|file| (file.as_str(), sources.needed_by(file))).collect();
    let mut circles = BTreeSet::new();
    for file in graph.keys().filter(|file| top_module(file) != "kubeconfig") {
        if let Some(mut circle) = shortest_circle(&graph, file) {
            let first = (0..circle.len()).min_by_key(|&at| circle[at]).unwrap();
            circle.rotate_left(first);
            circles.insert(format!("{} > {}", circle.join(" > "), circle[0]));
        }
    }
    circles.into_iter().collect()
}

fn shortest_circle<'a>(graph: &Graph<'a>, start: &'a str) -> Option<Vec<&'a str>> {
    let mut seen = BTreeSet::new();
    let mut routes = VecDeque::from([vec![start]]);
    while let Some(route) = routes.pop_front() {
        for &next in &graph[route.last().unwrap()] {
            if next == start {
                return Some(route);
            }
            if seen.insert(next) {
                routes.push_back([&route[..], &[next]].concat());
            }
        }
    }
    None
}

fn crowded_folders(files: &Files) -> Vec<String> {
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    for file in files.keys() {
        let folder = file.rsplit_once('/').map_or(".", |(folder, _)| folder);
        *counts.entry(folder).or_default() += 1;
    }
    counts.remove("cli/commands");
    counts.retain(|_, count| *count > MOST_FILES);
    counts.iter().map(|(folder, count)| format!("{folder} has {count} files")).collect()
}

fn platform_code_astray(files: &Files) -> Vec<String> {
    let mut faults = Vec::new();
    for (file, text) in files.iter().filter(|(file, _)| !file.starts_with("system/platform/")) {
        for word in ["target_os", "static_glibc"] {
            if text.contains(word) {
                faults.push(format!("{file} has {word}"));
            }
        }
    }
    faults
}

/// Deleting needs a `root::Owned` path or a `files::Permission`, and only `root` names its layout.
fn unchecked_file_calls(files: &Files) -> Vec<String> {
    let allowed = |file: &str| file.starts_with("root/") || file.starts_with("system/");
    let mut faults = Vec::new();
    for (file, text) in files.iter().filter(|(file, _)| !allowed(file)) {
        for call in
            ["remove_file(", "remove_dir(", "remove_dir_all(", "root().join(\"", "root.join(\""]
        {
            if text.contains(call) {
                faults.push(format!("{file} has {call}"));
            }
        }
    }
    faults
}

fn assert_holds(rule: fn(&Files) -> Vec<String>) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut files = Files::new();
    let mut folders = vec![root.clone()];
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            if path.is_dir() {
                folders.push(path);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                let name = path.strip_prefix(&root).unwrap().to_str().unwrap();
                files.insert(name.into(), fs::read_to_string(&path).unwrap());
            }
        }
    }
    assert!(files.contains_key("main.rs"));
    let faults = rule(&files);
    assert!(faults.is_empty(), "in src/:\n  {}\n", faults.join("\n  "));
}

#[test]
fn every_module_is_in_a_layer() {
    assert_holds(modules_in_no_layer);
}

#[test]
fn imports_point_down_the_layers() {
    assert_holds(upward_imports);
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    assert_holds(circles);
}

#[test]
fn folders_stay_small() {
    assert_holds(crowded_folders);
}

#[test]
fn what_differs_between_systems_is_in_one_folder() {
    assert_holds(platform_code_astray);
}

#[test]
fn only_the_root_and_system_modules_delete_files() {
    assert_holds(unchecked_file_calls);
}

mod each_rule_can_fail {
    use super::*;

    fn files(files: &[(&str, &str)]) -> Files {
        files.iter().map(|(name, text)| (name.to_string(), text.to_string())).collect()
    }

    #[test]
    fn on_a_module_in_no_layer() {
        let files = files(&[("text.rs", ""), ("util.rs", ""), ("misc/mod.rs", "")]);
        assert_eq!(modules_in_no_layer(&files), ["misc is in no layer", "util is in no layer"]);
    }

    #[test]
    fn on_an_upward_import_however_it_is_written() {
        let faults = |text| {
            let others = [("main.rs", ""), ("ui/mod.rs", "fn warn() {}"), ("text.rs", "")];
            upward_imports(&files(&[&others[..], &[("store/mod.rs", text)]].concat()))
        };
        for text in [
            "use crate::ui;",
            "use crate::ui::*;",
            "pub(crate) use crate::ui::warn;",
            "use crate::{text, ui::{self as screen}};",
            "use super::ui::warn;",
            "fn f() { crate::ui::warn('\"') }",
            "fn f<'a>(q: &'a str) { g('\"', r#\"\"\"#, \"\\\"\"); crate :: ui :: warn() }",
            "mod tests { use super::super::ui; }",
        ] {
            assert_eq!(faults(text), ["store/mod.rs imports ui/mod.rs"], "{text}");
        }
        for text in [
            "use crate::text;",
            "// crate::ui::warn\n/* use crate::ui; */",
            "const A: &str = \"crate::ui\";",
            "mod tests { use super::*; }",
        ] {
            assert_eq!(faults(text), [""; 0], "{text}");
        }
    }

    #[test]
    fn on_a_circle_through_re_exports() {
        let faults = |folder: &str, last: &str| {
            let files = [
                ("mod.rs", "mod a; mod b; mod c; pub use a::A as First; pub use b::*;".into()),
                ("a.rs", format!("use crate::{folder}; pub struct A({folder}::B);")),
                ("b.rs", "pub struct B(super::c::C);".into()),
                ("c.rs", last.into()),
            ];
            let mut files =
                Files::from(files.map(|(name, text)| (format!("{folder}/{name}"), text)));
            files.insert("main.rs".into(), String::new());
            circles(&files)
        };
        let closing = "use super::First; pub struct C(First);";
        assert_eq!(faults("ui", closing), ["ui/a.rs > ui/b.rs > ui/c.rs > ui/a.rs"]);
        assert_eq!(faults("ui", "pub struct C;"), [""; 0]);
        assert_eq!(faults("kubeconfig", closing), [""; 0]);
    }

    #[test]
    fn on_a_circle_of_a_parent_and_its_child() {
        let files = files(&[
            ("ui/mod.rs", "mod a; pub use a::A; pub struct Parent(A);"),
            ("ui/a.rs", "use super::Parent; pub struct A;"),
        ]);
        assert_eq!(circles(&files), ["ui/a.rs > ui/mod.rs > ui/a.rs"]);
    }

    #[test]
    fn on_a_deletion_in_another_module() {
        let text = "fs::remove_dir_all(path)";
        let files = files(&[("root/owned.rs", text), ("active/sweep.rs", text)]);
        assert_eq!(unchecked_file_calls(&files), ["active/sweep.rs has remove_dir_all("]);
    }

    #[test]
    fn on_a_crowded_folder() {
        let faults = |folder: &str, count: usize| {
            let file = |number| (format!("{folder}/{number}.rs"), String::new());
            crowded_folders(&(0..count).map(file).collect())
        };
        assert_eq!(faults("store", 16), ["store has 16 files"]);
        assert_eq!(faults("store", 15), [""; 0]);
        assert_eq!(faults("cli/commands", 16), [""; 0]);
    }

    #[test]
    fn on_platform_code_in_another_folder() {
        let text = "#[cfg(all(target_os = \"linux\", static_glibc))]";
        let files = files(&[("system/platform/linux.rs", text), ("system/files.rs", text)]);
        assert_eq!(
            platform_code_astray(&files),
            ["system/files.rs has target_os", "system/files.rs has static_glibc"]
        );
    }
}
