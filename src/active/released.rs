//! Reading what earlier releases wrote about working copies, which open shells may still hold.
//!
//! Their record is a YAML document for each context, and has no header: the rest is in the copy's
//! path and in the time of its `.until` file.

use std::fs;
use std::path::Path;

use super::name::CopyName;
use super::record::{CopyKind, Header, Line};
use crate::root::Location;
use crate::store::Reference;
use crate::system::files;

/// Starts each document, and is followed by the entry's ID and some flags.
const DOCUMENT: &str = "--- # ";

pub fn is_record(text: &str) -> bool {
    text.is_empty() || text.starts_with(DOCUMENT)
}

pub fn header(copy: &Path, location: &Location) -> Option<Header> {
    let file = copy.file_name()?.to_str()?;
    let kind = match (location, file.strip_suffix(".yaml")?) {
        (Location::Shell(folder), _) if folder.name() == "0" => CopyKind::Lasting,
        (Location::Shell(_), _) => CopyKind::Shell,
        (Location::Stable, "all") => CopyKind::AllEntries,
        (Location::Stable, "link") => CopyKind::Link,
        (Location::Stable, id) if crate::digest::is_id(id) => CopyKind::Entry(id.into()),
        (Location::Stable, _) => return None,
    };
    if kind.is_shared() {
        return Some(Header::new(kind));
    }
    let CopyName { made_for, is_proxied, .. } = CopyName::parse(file)?;
    let deadline = files::modified(&files::with_suffix(copy, ".until"));
    Some(Header { made_for, is_proxied, deadline, ..Header::new(kind) })
}

pub fn lines(record: &str) -> Vec<Line> {
    let mut lines: Vec<Line> = Vec::new();
    for text in record.split_inclusive('\n') {
        if let Some(flags) = text.strip_prefix(DOCUMENT) {
            let words: Vec<_> = flags.split_whitespace().collect();
            lines.push(Line {
                id: words.first().unwrap_or(&"").trim_start_matches("file-").into(),
                has_own_namespace: words.contains(&"own-namespace"),
                has_own_name: words.contains(&"own-name"),
                is_deleted: words.contains(&"deleted"),
                is_in_group: words.contains(&"with"),
                is_default: words.contains(&"default"),
                ..Line::default()
            });
        } else if let Some(line) = lines.last_mut() {
            line.yaml += text;
        }
    }
    lines
}

/// For a reference in a shell's session, whose ID told that its entry is not stored.
pub fn upgrade_reference(reference: &mut Reference) {
    if let Some(id) = reference.id.strip_prefix("file-") {
        reference.id = id.into();
        reference.is_unstored = true;
    }
}

/// The files in a shell's folder that held part of what its `owner` file holds.
pub const OWNER_FILES: [&str; 2] = ["launch", "kept-for"];

pub struct ReleasedOwner {
    pub start: u64,
    pub host: String,
    pub fingerprint: Option<String>,
    pub kept_for: Option<i32>,
}

/// `text` is that of the folder's `owner` file: `<start time> <host>`.
pub fn owner(folder: &Path, text: &str) -> Option<ReleasedOwner> {
    let (start, host) = text.strip_suffix('\n')?.split_once(' ')?;
    let [fingerprint, kept_for] =
        OWNER_FILES.map(|name| fs::read_to_string(folder.join(name)).ok());
    let kept_for = kept_for.and_then(|pid| pid.parse().ok());
    Some(ReleasedOwner { start: start.parse().ok()?, host: host.into(), fingerprint, kept_for })
}
