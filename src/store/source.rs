//! An entry's source: where its context came from, and how to read it again.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::kubeconfig::{Map, Value, meaning};
use crate::text;

/// An origin, with the `import` options that apply each time it is read.
#[derive(Clone, Default, PartialEq)]
pub struct Source {
    pub origin: Origin,
    pub embed: bool,
    pub proxy_url: String,
}

#[derive(Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Origin {
    /// One file, or several that are merged as a `KUBECONFIG` list is.
    Files(Vec<PathBuf>),
    Command {
        command: String,
        folder: PathBuf,
    },
    /// One cluster of a provider, reached with one profile.
    Discovered(Box<Discovered>),
    /// Another program added the context to a working copy, or to the linked file.
    WorkingCopy,
    /// `kbs new` built the entry.
    Built,
    /// Stdin, a pipe or one of kbs's own files, under the name that the user gave it.
    Stream(String),
    /// A file that `import --move` deleted.
    Moved(PathBuf),
    /// A former source, as text. The context of that name there now points to another cluster.
    Replaced(String),
    /// A former source, as text. Another context there overwrote this one's cluster or user.
    Overwritten(String),
    /// The entry's file was written by hand.
    #[default]
    Unknown,
}

/// A provider, and what it needs to know before it can list anything.
#[derive(Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(default)]
pub struct ProviderSpec {
    pub name: String,
    /// The ID of the entry whose cluster holds the list.
    pub parent: String,
    /// The arguments of an external provider.
    pub arguments: Vec<String>,
}

/// The provider, account and profile through which a cluster was found. Unused fields are empty.
#[derive(Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(default)]
pub struct Discovered {
    pub provider: ProviderSpec,
    /// The profile, project or subscription that was named to the provider.
    pub profile: String,
    /// The region that was named to it.
    pub region: String,
    /// The account that the profile led to.
    pub account: String,
    /// The user who listed the clusters, for providers that show each user different ones.
    pub login: String,
    /// Unique within the account.
    pub id: String,
    #[serde(skip)]
    pub given: LastFetched,
}

/// What the provider's kubeconfig held the last time.
#[derive(Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LastFetched {
    pub server: String,
    /// A digest of the cluster's settings, in entries from before there were baselines.
    pub cluster: String,
    /// The credential's fingerprint, in those entries too.
    pub credential: String,
}

/// Identifies a discovered cluster, whichever profile it is reached with.
#[derive(PartialEq, Eq, Hash)]
pub struct ClusterKey {
    provider: ProviderSpec,
    account: String,
    id: String,
}

impl Discovered {
    pub fn key(&self) -> ClusterKey {
        let Self { provider, account, id, .. } = self.clone();
        ClusterKey { provider, account, id }
    }

    fn from_value(value: &Value) -> Self {
        let text = |key| value.get(key).text().to_owned();
        let arguments = value.get("arguments").list().iter().map(|word| word.text().into());
        Self {
            provider: ProviderSpec {
                name: text("provider"),
                parent: text("parent"),
                arguments: arguments.collect(),
            },
            profile: text("profile"),
            region: text("region"),
            account: text("account"),
            login: text("login"),
            id: text("id"),
            given: LastFetched {
                server: text("server"),
                cluster: text("cluster"),
                credential: text("credential"),
            },
        }
    }

    fn to_map(&self) -> Map {
        let texts = [
            ("provider", &self.provider.name),
            ("parent", &self.provider.parent),
            ("profile", &self.profile),
            ("region", &self.region),
            ("account", &self.account),
            ("login", &self.login),
            ("id", &self.id),
            ("server", &self.given.server),
            ("cluster", &self.given.cluster),
            ("credential", &self.given.credential),
        ];
        let mut map = Map::default();
        for (key, text) in texts {
            map.set_or_remove(key, text.as_str());
        }
        map.set_or_remove("arguments", self.provider.arguments.iter().cloned().collect::<Value>());
        map
    }
}

impl From<Origin> for Source {
    fn from(origin: Origin) -> Self {
        Self { origin, ..Self::default() }
    }
}

impl Source {
    pub(super) fn from_value(value: &Value) -> Self {
        Self {
            origin: Origin::from_value(value),
            embed: value.get("embed").bool() == Some(true),
            proxy_url: value.get("proxy-url").text().into(),
        }
    }

    /// This source, with the `--embed` and `--proxy-url` of an entry that came from it before.
    pub fn with_options_of(&self, earlier: &Self) -> Self {
        let mut source = self.clone();
        if earlier.origin == self.origin {
            source.embed |= earlier.embed;
            if source.proxy_url.is_empty() {
                source.proxy_url.clone_from(&earlier.proxy_url);
            }
        }
        source
    }

    pub fn to_map(&self) -> Map {
        let text = |path: &PathBuf| path.to_string_lossy().into_owned();
        let mut map = Map::default();
        match &self.origin {
            Origin::Files(files) => map.set("files", files.iter().map(text).collect::<Value>()),
            Origin::Command { command, folder } => {
                map = map.with("command", &**command).with("folder", text(folder));
            }
            Origin::Discovered(cluster) => map.set("discovered", cluster.to_map()),
            Origin::WorkingCopy => map.set("working-copy", true),
            Origin::Built => map.set("built", true),
            Origin::Stream(name) => map.set("stream", &**name),
            Origin::Moved(file) => map.set("moved", text(file)),
            Origin::Replaced(source) => map.set("replaced", &**source),
            Origin::Overwritten(source) => map.set("overwritten", &**source),
            Origin::Unknown => {}
        }
        map.set_or_remove("embed", self.embed);
        map.set_or_remove("proxy-url", &*self.proxy_url);
        map
    }
}

impl Origin {
    /// What a discovered origin starts with as text.
    pub const DISCOVERED: &str = "discovered: ";

    fn from_value(value: &Value) -> Self {
        let has = |key| !value.get(key).is_empty();
        let text = |key| value.get(key).text().to_owned();
        let files = value.get("files").list();
        if !files.is_empty() {
            Self::Files(files.iter().map(|file| file.text().into()).collect())
        } else if !text("command").is_empty() {
            Self::Command { command: text("command"), folder: text("folder").into() }
        } else if has("discovered") {
            Self::Discovered(Box::new(Discovered::from_value(value.get("discovered"))))
        } else if has("working-copy") {
            Self::WorkingCopy
        } else if has("built") {
            Self::Built
        } else if has("stream") {
            Self::Stream(text("stream"))
        } else if has("moved") {
            Self::Moved(text("moved").into())
        } else if has("replaced") {
            Self::Replaced(text("replaced"))
        } else if has("overwritten") {
            Self::Overwritten(text("overwritten"))
        } else {
            Self::from_released(&text("other"))
        }
    }

    /// Released versions stored an origin that cannot be read again as the text that they printed.
    fn from_released(text: &str) -> Self {
        if let Some(file) = text.strip_suffix(" (moved in)") {
            return Self::Moved(file.into());
        }
        if let Some(source) = text.strip_suffix(" (since replaced)") {
            return Self::Replaced(source.into());
        }
        if let Some(source) = text.strip_suffix(" (since overwritten)") {
            return Self::Overwritten(source.into());
        }
        match text {
            "" => Self::Unknown,
            "a working copy" => Self::WorkingCopy,
            "kbs new" => Self::Built,
            name => Self::Stream(name.into()),
        }
    }

    /// The login of this source's user. It is empty for an origin such as stdin, which stands for
    /// many sources. Stored logins are compared with it, so its method must not change.
    pub(super) fn login_of(&self, user: &str) -> String {
        let source = match self {
            Self::Moved(_) => Map::default().with("other", self.to_string()),
            _ if self.has_address() => Source::from(self.clone()).to_map(),
            _ => return String::new(),
        };
        meaning::digest(&source.with("user", user))
    }

    pub fn file(path: &Path) -> Self {
        Self::Files(vec![path.into()])
    }

    pub fn files(&self) -> &[PathBuf] {
        if let Self::Files(files) = self { files } else { &[] }
    }

    pub fn discovered(&self) -> Option<&Discovered> {
        if let Self::Discovered(cluster) = self { Some(cluster) } else { None }
    }

    pub fn has_vanished(&self) -> bool {
        matches!(self, Self::Files(files) if !files.iter().any(|file| file.exists()))
    }

    /// Whether it names files, a command or a provider, which could be asked again.
    pub fn has_address(&self) -> bool {
        matches!(self, Self::Files(_) | Self::Command { .. } | Self::Discovered(_))
    }

    /// Whether this was `origin` until another cluster took the context's name there.
    pub fn is_replaced(&self, origin: &Self) -> bool {
        matches!(self, Self::Replaced(source) if *source == origin.to_string())
    }

    pub fn can_be_read(&self) -> bool {
        self.has_address() && !self.has_vanished()
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Files(files) => {
                let files: Vec<_> = files.iter().map(|file| file.to_string_lossy()).collect();
                f.write_str(&files.join(":"))
            }
            Self::Command { command, .. } => {
                write!(f, "command: {}", text::without_secrets(command))
            }
            Self::Discovered(cluster) => {
                write!(f, "{}{} {}", Self::DISCOVERED, cluster.provider.name, cluster.id)?;
                match cluster.profile.as_str() {
                    "" => Ok(()),
                    profile => write!(f, " ({profile})"),
                }
            }
            Self::WorkingCopy => f.write_str("a working copy"),
            Self::Built => f.write_str("kbs new"),
            Self::Stream(name) => f.write_str(name),
            Self::Moved(file) => write!(f, "{} (moved in)", file.display()),
            Self::Replaced(source) => write!(f, "{source} (since replaced)"),
            Self::Overwritten(source) => write!(f, "{source} (since overwritten)"),
            Self::Unknown => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_released_origin_prints_as_it_did_and_survives_being_stored_again() {
        let table = [
            ("", Origin::Unknown),
            ("stdin", Origin::Stream("stdin".into())),
            ("kbs new", Origin::Built),
            ("a working copy", Origin::WorkingCopy),
            ("/a.yaml (moved in)", Origin::Moved("/a.yaml".into())),
            ("/a.yaml (since replaced)", Origin::Replaced("/a.yaml".into())),
            ("/a.yaml (since overwritten)", Origin::Overwritten("/a.yaml".into())),
        ];
        for (text, origin) in table {
            let source = Source::from_value(&Map::default().with("other", text).into());
            assert!(source.origin == origin, "{text}");
            assert_eq!(origin.to_string(), text);
            assert!(Source::from_value(&source.to_map().into()) == source, "{text}");
        }
    }
}
