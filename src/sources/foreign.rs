//! The stores of konf and of kubeconfig-bikeshed.

use std::fs;
use std::path::{Path, PathBuf};

use crate::store::labels::Labels;
use crate::system::files;

/// Where bikeshed's `active` file goes, since kbs needs that name for a folder.
pub const BIKESHED_ASIDE: &str = "active.bikeshed";

pub struct ForeignStore {
    pub files: Vec<ForeignFile>,
    /// The file last chosen there.
    pub last: Option<PathBuf>,
}

pub struct ForeignFile {
    pub path: PathBuf,
    /// What the other tool calls it, if that is not its context's name.
    pub name: Option<String>,
    pub labels: Labels,
}

impl ForeignStore {
    pub fn at(folder: &Path) -> Option<Self> {
        Self::konf(folder).or_else(|| Self::bikeshed(folder))
    }

    /// konf's `active` folder holds stale copies, so only `store` is read.
    fn konf(folder: &Path) -> Option<Self> {
        let is_konf = |folder: &&Path| {
            let marked = folder.join("latestkonf").is_file() || folder.ends_with("konfs");
            marked && folder.join("store").is_dir()
        };
        let parent = folder.parent().filter(|_| folder.ends_with("store"));
        let folder = std::iter::once(folder).chain(parent).find(is_konf)?;
        let store = folder.join("store");
        let file = |path| ForeignFile { path, name: None, labels: Labels::new() };
        Some(Self {
            files: with_extension(&store, "yaml").into_iter().map(file).collect(),
            last: first_line(&folder.join("latestkonf")).map(|id| store.join(format!("{id}.yaml"))),
        })
    }

    fn bikeshed(folder: &Path) -> Option<Self> {
        let metadata = fs::read(folder.join("metadata.json")).unwrap_or_default();
        let metadata: serde_json::Value = serde_json::from_slice(&metadata).unwrap_or_default();
        let is_marked = metadata["kubeconfigs"].is_object() || folder.join("active").is_file();
        is_marked.then(|| Self::bikeshed_with(folder, &metadata))
    }

    /// Recognises bikeshed's store in kbs's own root, where `.kubeconfig` files are enough
    /// evidence.
    pub fn bikeshed_at_root(root: &Path) -> Option<Self> {
        let unmarked = || Some(Self::bikeshed_with(root, &serde_json::Value::Null));
        Self::bikeshed(root).or_else(|| unmarked().filter(|store| !store.files.is_empty()))
    }

    fn bikeshed_with(folder: &Path, metadata: &serde_json::Value) -> Self {
        let file = |path: PathBuf| {
            let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            let labels = metadata["kubeconfigs"][&name]["labels"].as_object().into_iter().flatten();
            let labels =
                labels.filter_map(|(key, value)| Some((key.clone(), value.as_str()?.into())));
            ForeignFile { labels: labels.collect(), name: Some(name), path }
        };
        let last = first_line(&folder.join("active"));
        Self {
            files: with_extension(folder, "kubeconfig").into_iter().map(file).collect(),
            last: last.map(|name| folder.join(format!("{name}.kubeconfig"))),
        }
    }
}

fn with_extension(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let fits = |path: &PathBuf| path.extension() == Some(extension.as_ref()) && path.is_file();
    let mut paths: Vec<_> = files::children(folder).filter(fits).collect();
    paths.sort();
    paths
}

fn first_line(path: &Path) -> Option<String> {
    Some(fs::read_to_string(path).ok()?.lines().next()?.trim().into())
}
