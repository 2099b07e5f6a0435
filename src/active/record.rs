//! What kbs knows of a working copy: its record, in the file `<copy>.base`.
//!
//! A record is lines of JSON. The first is a [`Header`], and each of the others is a [`Line`]: one
//! context as kbs last wrote or saw it in the copy.

use std::path::Path;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use crate::digest;
use crate::guard::RecordedGuards;
use crate::kubeconfig::{self, Context};
use crate::store::{Entry, Reference, Summary};
use crate::token_cache::CachedPlugin;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum CopyKind {
    /// It belongs to one shell, or to one `kbs exec`.
    Shell,
    /// It was made for a shell that an editor started to read its variables, and outlasts that shell.
    Lasting,
    /// The file of `kbs path NAME`, with the ID of its entry.
    Entry(String),
    /// The file of `kbs path --all`.
    AllEntries,
    /// A symlink to the file of `kbs link`.
    Link,
}

impl CopyKind {
    /// Whether this kind of copy belongs to no shell. Such a copy follows every change to the
    /// store, even a new server.
    pub fn is_shared(&self) -> bool {
        !matches!(self, Self::Shell | Self::Lasting)
    }

    pub fn holds_all_entries(&self) -> bool {
        matches!(self, Self::AllEntries | Self::Link)
    }
}

/// What is decided when a copy is made. It changes only when a context is put behind a proxy.
#[derive(Clone, Serialize, Deserialize)]
pub struct Header {
    pub kind: CopyKind,
    /// The entry that a shell was switched to. `None` for no cluster, and in shared copies.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub made_for: Option<Reference>,
    /// Whether any of its contexts leads to a proxy.
    #[serde(default, skip_serializing_if = "is_false")]
    pub is_proxied: bool,
    /// When the time of `--for` is up.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub deadline: Option<SystemTime>,
    /// For each context that has a proxy, or whose guard was lifted.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub guards: Vec<RecordedGuards>,
    /// The kubeconfig of `--file`, from which a new proxy gets the credential.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
}

impl Header {
    pub fn new(kind: CopyKind) -> Self {
        Self {
            kind,
            made_for: None,
            is_proxied: false,
            deadline: None,
            guards: Vec::new(),
            file: None,
        }
    }
}

/// A context of a copy that stands for an entry.
#[derive(Clone)]
pub struct Tracked {
    pub id: String,
    /// With its real plugin.
    pub context: Context,
    /// How the copy runs that plugin through the token cache.
    pub cached_plugin: Option<CachedPlugin>,
    /// Its namespace was set in the copy, and no longer follows the entry's.
    pub has_own_namespace: bool,
    /// Another program named it and will look for that name, so it does not follow a rename.
    pub has_own_name: bool,
    /// Another program has deleted it, and the user was told. It may come back.
    pub is_deleted: bool,
    /// One of the entries that `--with` has put together.
    pub is_in_group: bool,
    /// It was the default entry when the copy was written.
    pub is_default: bool,
    /// Set only for the linked file, and only while its cluster and user there match `context`.
    pub version: Option<EntryVersion>,
}

/// The version of an entry that a context was written from.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct EntryVersion {
    /// As [`Summary::file_version`]. `None` if the context may differ from the entry.
    pub file: Option<u64>,
    /// A digest of the entry's login, which decides with whom the context shares its user.
    pub login: u64,
}

impl EntryVersion {
    pub fn of(summary: &Summary, entry: &Entry) -> Self {
        Self { file: summary.file_version(), login: digest::quick(entry.login_or_id()) }
    }
}

impl Tracked {
    pub fn new(id: &str, mut context: Context) -> Self {
        Self {
            id: id.into(),
            cached_plugin: CachedPlugin::take_from_context(&mut context),
            context,
            has_own_namespace: false,
            has_own_name: false,
            is_deleted: false,
            is_in_group: false,
            is_default: false,
            version: None,
        }
    }

    pub fn reference(&self) -> Reference {
        Reference::stored(&self.id, self.context.name())
    }

    /// The context as the copy has it.
    pub fn as_written(&self) -> Context {
        let mut context = self.context.clone();
        if let Some(cached_plugin) = &self.cached_plugin {
            cached_plugin.put_into_context(&mut context);
        }
        context
    }

    /// Keeps the namespace of the copy's earlier version, if a program had chosen one there.
    pub fn keep_own_namespace_of(&mut self, old: &Self) {
        if old.has_own_namespace {
            self.context.set_namespace(old.context.namespace());
            self.has_own_namespace = true;
        }
    }

    pub fn to_line(&self) -> Line {
        Line {
            id: self.id.clone(),
            has_own_namespace: self.has_own_namespace,
            has_own_name: self.has_own_name,
            is_deleted: self.is_deleted,
            is_in_group: self.is_in_group,
            is_default: self.is_default,
            version: self.version,
            yaml: self.as_written().to_yaml(),
        }
    }
}

/// A [`Tracked`] context as it is written, with its kubeconfig still text.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Line {
    pub id: String,
    #[serde(skip_serializing_if = "is_false")]
    pub has_own_namespace: bool,
    #[serde(skip_serializing_if = "is_false")]
    pub has_own_name: bool,
    #[serde(skip_serializing_if = "is_false")]
    pub is_deleted: bool,
    #[serde(skip_serializing_if = "is_false")]
    pub is_in_group: bool,
    #[serde(skip_serializing_if = "is_false")]
    pub is_default: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub version: Option<EntryVersion>,
    /// It must be the last field, for [`Line::decode_without_yaml`].
    pub yaml: String,
}

impl Line {
    /// Much faster than decoding the whole line, most of which is certificates.
    pub fn decode_without_yaml(json: &[u8]) -> Option<Self> {
        let end = memchr::memmem::find(json, br#","yaml":"#)?;
        serde_json::from_slice(&[&json[..end], b"}"].concat()).ok()
    }

    /// `folder` is where relative paths in the kubeconfig start.
    pub fn parse(&self, folder: &Path) -> Option<Tracked> {
        let config = kubeconfig::read_one(self.yaml.as_bytes(), folder).ok()?;
        Some(Tracked {
            has_own_namespace: self.has_own_namespace,
            has_own_name: self.has_own_name,
            is_deleted: self.is_deleted,
            is_in_group: self.is_in_group,
            is_default: self.is_default,
            version: self.version,
            ..Tracked::new(&self.id, config.usable().next()?)
        })
    }
}

pub fn lines_of(tracked: &[Tracked]) -> Vec<Line> {
    tracked.iter().map(Tracked::to_line).collect()
}

pub fn encode(header: &Header, lines: &[Line]) -> Vec<u8> {
    let mut bytes = serde_json::to_vec(header).unwrap_or_default();
    for line in lines {
        bytes.push(b'\n');
        bytes.extend(serde_json::to_vec(line).unwrap_or_default());
    }
    bytes.push(b'\n');
    bytes
}

/// The lines after the header.
pub fn decode(record: &str) -> Vec<Line> {
    record.lines().skip(1).filter_map(|line| serde_json::from_str(line).ok()).collect()
}

fn is_false(flag: &bool) -> bool {
    !flag
}
