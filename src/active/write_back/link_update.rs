//! Updating the linked file at a cost that follows what changed.
//!
//! The record says which version of its entry each context was written from. Only the entries with
//! another version are read, and their items are replaced in the file's text. In every other case,
//! such as a new or removed entry, `stable::write_all` writes the file anew.

use std::collections::HashMap;

use crate::active::copy::WorkingCopy;
use crate::active::record::{EntryVersion, Line, Tracked};
use crate::active::stable;
use crate::kubeconfig::{self, Context};
use crate::store::{Result, Store, Summary};
use crate::system::files::{self, Stamp};

/// With more changed entries than this, writing the file anew is about as fast.
const MAX_CHANGED: usize = 100;

/// Returns whether the file was saved, or `None` if it has to be written anew.
pub fn changed_entries_only(store: &Store, copy: &WorkingCopy) -> Result<Option<bool>> {
    // `WorkingCopy::read` reports a file that cannot be read.
    let Ok(Some((text, metadata))) = files::read_with_metadata(&copy.path) else { return Ok(None) };
    let Some(record) = files::read(&copy.record_file())? else { return Ok(None) };
    let time =
        metadata.modified().ok().filter(|time| files::modified(&copy.record_file()) == Some(*time));
    let Some(time) = time else { return Ok(None) };

    let mut lines = split_lines(&record);
    let index = store.index()?;
    let Some(outdated) = outdated_lines(&lines, &index.entries) else { return Ok(None) };
    let mut replacements = Vec::new();
    let mut new_lines = Vec::new();
    for (at, summary) in outdated {
        let Some((old, new)) = old_and_new(store, copy, lines[at], summary)? else {
            return Ok(None);
        };
        new_lines.push((at, serde_json::to_vec(&new.to_line()).unwrap_or_default()));
        replacements.push((old, new.context));
    }
    if replacements.is_empty() {
        return Ok(Some(true));
    }
    let public_path = copy.public_path();
    let new_text = kubeconfig::rewrite_text(&text, files::folder_of(&public_path), &replacements);
    let Some(new_text) = new_text else { return Ok(None) };

    for (at, line) in &new_lines {
        lines[*at] = line;
    }
    // The record ends with a line end.
    lines.push(b"");
    let record = lines.join(&b'\n');
    if new_text == text {
        copy.write_record(&record, time)?;
        return Ok(Some(true));
    }
    copy.save_bytes(Some(Stamp::of(&metadata)), &new_text, &record).map(Some)
}

fn split_lines(record: &[u8]) -> Vec<&[u8]> {
    let mut lines = Vec::new();
    let mut start = 0;
    for end in memchr::memchr_iter(b'\n', record) {
        lines.push(&record[start..end]);
        start = end + 1;
    }
    lines
}

/// The numbers of the lines whose entry may have changed, each with that entry. `None` unless the
/// record has one line, with a version, for each entry that belongs in the file.
fn outdated_lines<'a>(
    lines: &[&[u8]],
    entries: &'a [Summary],
) -> Option<Vec<(usize, &'a Summary)>> {
    let entries = entries.iter().filter(|entry| stable::may_hold(&entry.labels));
    let mut unmatched: HashMap<_, _> = entries.map(|entry| (&*entry.id, entry)).collect();
    let mut outdated = Vec::new();
    // The first line is the header.
    for (at, json) in lines.iter().enumerate().skip(1) {
        let line = Line::decode_without_yaml(json).filter(|line| !line.is_deleted)?;
        let entry = unmatched.remove(&*line.id)?;
        let file = line.version?.file;
        if file.is_none() || file != entry.file_version() {
            outdated.push((at, entry));
        }
    }
    (unmatched.is_empty() && outdated.len() <= MAX_CHANGED).then_some(outdated)
}

/// The context as the file has it, and as it is to be tracked. `None` if the entry has another login.
fn old_and_new(
    store: &Store,
    copy: &WorkingCopy,
    json: &[u8],
    summary: &Summary,
) -> Result<Option<(Context, Tracked)>> {
    let line = serde_json::from_slice::<Line>(json).ok();
    let Some(old) = line.and_then(|line| line.parse(copy.folder())) else { return Ok(None) };
    let entry = store.load(summary)?;
    let version = EntryVersion::of(summary, &entry);
    if old.version.is_none_or(|old| old.login != version.login) {
        return Ok(None);
    }
    let mut new = Tracked { version: Some(version), ..Tracked::new(&entry.id, entry.context) };
    new.context.take_part_names(&old.context);
    new.keep_own_namespace_of(&old);
    Ok(Some((old.context, new)))
}
