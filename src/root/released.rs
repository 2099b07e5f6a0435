//! Recognising a root of the releases that wrote no marker, by the content of its files.
//!
//! `lock` and `.gitignore` prove nothing, since those releases also left them in users' folders.

use std::fs;
use std::path::{Path, PathBuf};

use crate::system::files::children;

pub fn is_root(folder: &Path) -> bool {
    let within = |name: &str| children(&folder.join(name));
    let is_entry = |file: PathBuf| has(&file, &["name: kbs\n", " version: 1\n", " id: "]);
    let is_operation = |folder: PathBuf| has(&folder.join("operation.json"), &["\"changes\":"]);
    if within("store").any(is_entry) || within("journal").any(is_operation) {
        return true;
    }
    // The store may be empty, or hold only entries that were written by hand.
    let has_gitignore = fs::read(folder.join(".gitignore")).is_ok_and(|text| text == b"*\n");
    let is_record =
        |file: PathBuf| file.extension() == Some("base".as_ref()) && has(&file, &["--- # "]);
    // The owner's record is `<start time> <host>`.
    let is_owner =
        |text: String| text.split_once(' ').is_some_and(|(start, _)| start.parse::<u64>().is_ok());
    let is_shells = |shell: PathBuf| {
        fs::read_to_string(shell.join("owner")).is_ok_and(is_owner)
            || children(&shell).any(is_record)
    };
    let has_state = || {
        has(&folder.join("state/last"), &["{\"id\":\""])
            || folder.join("state/watch-kube-config").is_file()
            || folder.join("stable/all.yaml.base").is_file()
            || within("active").any(is_shells)
            || within("state/sources").chain(within("settings")).any(|file| has(&file, &["{\""]))
            || within("aside").any(|file| is_named_by_digest(&file))
    };
    has(&folder.join("cache/index"), &["[{\"", "\"stamp\":["]) || has_gitignore && has_state()
}

fn has(file: &Path, parts: &[&str]) -> bool {
    let text = if file.is_file() { fs::read_to_string(file).ok() } else { None };
    text.is_some_and(|text| parts.iter().all(|part| text.contains(part)))
}

fn is_named_by_digest(file: &Path) -> bool {
    file.file_stem().and_then(|stem| stem.to_str()).is_some_and(crate::digest::is_id)
}
