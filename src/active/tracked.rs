//! What kbs knows to be in a working copy: the content of its `.base` file.
//!
//! That is a YAML document for each context, whose first line has the entry's ID and some flags.

use std::path::Path;

use crate::kubeconfig::{self, Context};
use crate::store::Reference;
use crate::token_cache::CachedPlugin;

const HEADER: &str = "--- # ";
const OWN_NAMESPACE: &str = " own-namespace ";
const OWN_NAME: &str = " own-name ";
const DELETED: &str = " deleted ";
const IN_GROUP: &str = " with ";
const DEFAULT: &str = " default ";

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
        }
    }

    pub fn reference(&self) -> Reference {
        Reference { id: self.id.clone(), name: self.context.name().into() }
    }

    /// The context as the copy has it.
    pub fn as_written(&self) -> Context {
        let mut context = self.context.clone();
        if let Some(cached_plugin) = &self.cached_plugin {
            cached_plugin.put_into_context(&mut context);
        }
        context
    }

    fn to_document(&self) -> String {
        let flags = [
            (OWN_NAMESPACE, self.has_own_namespace),
            (OWN_NAME, self.has_own_name),
            (DELETED, self.is_deleted),
            (IN_GROUP, self.is_in_group),
            (DEFAULT, self.is_default),
        ];
        let flags: String =
            flags.into_iter().filter_map(|(flag, is_set)| is_set.then_some(flag)).collect();
        format!("{HEADER}{}{flags}\n{}", self.id, self.as_written().to_yaml())
    }

    fn from_document(document: &str, folder: &Path) -> Option<Self> {
        let (header, yaml) = document.trim_start_matches(HEADER).split_once('\n')?;
        let config = kubeconfig::read_one(yaml.as_bytes(), folder).ok()?;
        Some(Self {
            has_own_namespace: header.contains(OWN_NAMESPACE),
            has_own_name: header.contains(OWN_NAME),
            is_deleted: header.contains(DELETED),
            is_in_group: header.contains(IN_GROUP),
            is_default: header.contains(DEFAULT),
            ..Self::new(&id_in(header), config.usable().next()?)
        })
    }
}

pub fn base_of(tracked: &[Tracked]) -> String {
    tracked.iter().map(Tracked::to_document).collect()
}

pub(super) fn parse(base: &str, folder: &Path) -> Vec<Tracked> {
    let separator = format!("\n{HEADER}");
    base.split(&separator).filter_map(|document| Tracked::from_document(document, folder)).collect()
}

pub(super) fn ids(base: &str) -> Vec<String> {
    base.lines().filter_map(|line| line.strip_prefix(HEADER)).map(id_in).collect()
}

/// The entry's ID, if `content` is byte for byte what kbs wrote for that entry alone.
pub(super) fn pristine_id(base: &str, content: &[u8]) -> Option<String> {
    let (header, yaml) = base.split_once('\n')?;
    header.strip_prefix(HEADER).filter(|_| yaml.as_bytes() == content).map(id_in)
}

fn id_in(header: &str) -> String {
    header.split(' ').next().unwrap_or_default().into()
}
