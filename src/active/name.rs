//! The file name of a shell's working copy: `<slug>.<entry ID>.[<limit>-]<hash>.yaml`.
//!
//! While a copy exists, its record says all this and more. The name is for after that: a shell may
//! inherit the path of a copy that has been removed, and must not get more access from a new one.
//! Proxies of earlier releases also find their copies by `ro-`.

use super::record::Header;
use crate::digest;
use crate::store::{Reference, names};

const NO_CLUSTER: &str = "none";
const PROXIED: &str = "ro-";
const TIME_LIMITED: &str = "for-";
const UNSTORED: &str = "file-";

/// What a file name tells of its copy.
#[derive(Clone, PartialEq)]
pub struct CopyName {
    /// The entry, with only the slug of its name.
    pub made_for: Option<Reference>,
    pub is_proxied: bool,
    pub has_time_limit: bool,
}

/// The name without `.yaml`, which is the same for copies with the same content and limits.
pub fn stem(header: &Header, content: &[u8]) -> String {
    let hash = digest::quick((content, header.deadline, &header.guards)) as u32;
    let limit = match header {
        Header { is_proxied: true, .. } => PROXIED,
        Header { deadline: Some(_), .. } => TIME_LIMITED,
        _ => "",
    };
    let Some(entry) = &header.made_for else { return format!("{NO_CLUSTER}.{limit}{hash:08x}") };
    let unstored = if entry.is_unstored { UNSTORED } else { "" };
    format!("{}.{unstored}{}.{limit}{hash:08x}", names::slug(&entry.name), entry.id)
}

impl CopyName {
    /// `None` if kbs gives no copy this name.
    pub fn parse(file: &str) -> Option<Self> {
        let (entry, last) = file.strip_suffix(".yaml")?.rsplit_once('.')?;
        let hash = last.trim_start_matches(PROXIED).trim_start_matches(TIME_LIMITED);
        // A number follows the hash if two copies would have had one name.
        let (hash, number) = hash.split_once('-').unwrap_or((hash, "1"));
        if !digest::is_hex(hash, 8) || number.parse::<u64>().is_err() {
            return None;
        }
        let made_for = if entry == NO_CLUSTER { None } else { Some(reference(entry)?) };
        let is_proxied = last.starts_with(PROXIED);
        Some(Self { made_for, is_proxied, has_time_limit: last.starts_with(TIME_LIMITED) })
    }

    /// Whether a new copy of the same entry would allow more, or cannot be made at all.
    pub fn is_restricted(&self) -> bool {
        let is_unstored = self.made_for.as_ref().is_some_and(|entry| entry.is_unstored);
        self.is_proxied || self.has_time_limit || is_unstored
    }
}

fn reference(slug_and_id: &str) -> Option<Reference> {
    let (slug, marked) = slug_and_id.rsplit_once('.')?;
    let id = marked.trim_start_matches(UNSTORED);
    let is_unstored = marked.starts_with(UNSTORED);
    digest::is_id(id).then(|| Reference { id: id.into(), name: slug.into(), is_unstored })
}
