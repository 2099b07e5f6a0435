//! An entry, and its file: a kubeconfig with one context, whose extension holds kbs's own data.

use std::collections::BTreeSet;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::labels::Labels;
use super::variables::{self, Variables};
use super::{Baseline, Error, Result, Source};
use crate::cluster::Settings;
use crate::kubeconfig::{self, Config, Context, Credential, Map, Value, meaning};
use crate::system::files::{self, Stamp};
use crate::{digest, text};

pub const EXTENSION: &str = "kbs";
pub const FORMAT: u32 = 1;
/// How many of its earlier credentials an entry can recognise.
const MAX_SPENT: usize = 32;
const TICK: SignedDuration = SignedDuration::from_nanos(1);

#[derive(Clone, PartialEq)]
pub struct Entry {
    /// Without kbs's extension.
    pub context: Context,
    /// Stays the same through renames.
    pub id: String,
    /// The context's name in its source.
    pub original: String,
    pub labels: Labels,
    /// Each `key=value` that a rule, its cluster or its source has offered it. None is offered twice.
    pub offered: BTreeSet<String>,
    /// What a shell on this entry has in its environment.
    pub variables: Variables,
    /// The shell command that runs before a switch to this entry; empty if there is none.
    pub before: String,
    pub source: Source,
    /// The context as the source last gave it.
    pub baseline: Baseline,
    /// An ID that entries share if they had the same user in the same source. Empty if unknown.
    pub login: String,
    pub refreshed: Option<Refreshed>,
    /// The file that the entry was read from.
    pub file: Option<EntryFile>,
    /// True for a context from `--file`, which is not in the store.
    pub is_unstored: bool,
}

/// The history of an entry's credential, once another program has renewed it.
#[derive(Clone, PartialEq)]
pub struct Refreshed {
    /// The fingerprint of the credential that was imported, before any renewal.
    pub from: String,
    pub at: Timestamp,
    /// The [`Credential::key`] of each credential that a renewal replaced, the latest first.
    pub spent: Vec<String>,
}

#[derive(Clone, PartialEq)]
pub struct EntryFile {
    pub path: PathBuf,
    pub stamp: Stamp,
    modified: SystemTime,
}

/// Identifies an entry. The name leads to its file at once, and the ID finds it after a rename.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Reference {
    pub id: String,
    pub name: String,
    /// True for a context from `--file`, which is not in the store.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_unstored: bool,
}

impl Reference {
    pub fn stored(id: &str, name: &str) -> Self {
        Self { id: id.into(), name: name.into(), is_unstored: false }
    }
}

impl Entry {
    /// For a context that is used straight from its file.
    pub fn unstored(context: Context, source: Source) -> Self {
        let key = meaning::digest(&source.to_map().with("context", context.name()));
        Self { id: key, is_unstored: true, ..Self::new(context, source) }
    }

    pub fn new(context: Context, source: Source) -> Self {
        Self {
            id: digest::random(),
            original: context.name().into(),
            labels: Labels::new(),
            offered: BTreeSet::new(),
            login: source.origin.login_of(context.user_name()),
            variables: Variables::new(),
            before: String::new(),
            source,
            baseline: Baseline::default(),
            refreshed: None,
            file: None,
            is_unstored: false,
            context,
        }
    }

    pub fn name(&self) -> &str {
        self.context.name()
    }

    pub fn reference(&self) -> Reference {
        Reference { id: self.id.clone(), name: self.name().into(), is_unstored: self.is_unstored }
    }

    /// The client's settings as in a shell that is on this entry.
    pub fn settings(&self, given: &Settings) -> Settings {
        given.with_variables(&self.variables)
    }

    pub fn fingerprint(&self) -> String {
        self.context.credential().fingerprint()
    }

    /// The fingerprint of the credential that was imported, before any renewal.
    pub fn imported_fingerprint(&self) -> String {
        self.refreshed.as_ref().map_or_else(|| self.fingerprint(), |mark| mark.from.clone())
    }

    /// The login's ID. If that is unknown, the entry's ID stands in, so that it shares no login.
    pub fn login_or_id(&self) -> &str {
        if self.login.is_empty() { &self.id } else { &self.login }
    }

    /// Gives the entry a login of its own, so that it shares no credential with later contexts from
    /// its source. Entries that had one login and get the same `salt` still share theirs.
    pub(super) fn leave_sources_login(&mut self, salt: &str) -> bool {
        let is_sources = self.login == self.source.origin.login_of(self.context.user_name());
        if is_sources {
            self.login = digest::stable(format!("{}{salt}", self.login).as_bytes());
        }
        is_sources
    }

    pub fn refreshed_at(&self) -> Option<Timestamp> {
        self.refreshed.as_ref().map(|mark| mark.at)
    }

    /// Stores the secrets that another program wrote at the time `at`, and records the old ones.
    pub fn refresh(&mut self, credential: &Credential, at: Timestamp) {
        let old = self.context.credential().key();
        let mut spent = self.refreshed.as_ref().map(|mark| mark.spent.clone()).unwrap_or_default();
        spent.retain(|key| *key != old);
        spent.insert(0, old);
        spent.truncate(MAX_SPENT);
        // Clocks and files' times can go back, and the order of renewals must not.
        let earliest = self.refreshed_at().and_then(|last| last.checked_add(TICK).ok());
        let at = earliest.map_or(at, |earliest| at.max(earliest));
        self.refreshed = Some(Refreshed { from: self.imported_fingerprint(), at, spent });
        self.context.take_secrets(credential);
    }

    /// Copies the secrets, and their history, from an entry whose credential was renewed.
    pub fn catch_up_with(&mut self, renewed: &Self) {
        self.refresh(&renewed.context.credential(), renewed.refreshed_at().unwrap_or_default());
        self.add_spent_of(renewed);
        if let Some((ours, theirs)) = self.refreshed.as_mut().zip(renewed.refreshed.as_ref()) {
            ours.at = theirs.at;
        }
    }

    /// Adds the credentials that another entry's renewals have replaced to this entry's list.
    pub fn add_spent_of(&mut self, renewed: &Self) {
        if let Some((ours, theirs)) = self.refreshed.as_mut().zip(renewed.refreshed.as_ref()) {
            ours.spent.retain(|key| !theirs.spent.contains(key));
            ours.spent.splice(..0, theirs.spent.iter().cloned());
            ours.spent.truncate(MAX_SPENT);
        }
    }

    /// Whether renewals have led from `credential` to the entry's own.
    pub fn was_renewed_from(&self, credential: &Credential) -> bool {
        let is_root =
            self.refreshed.is_some() && self.imported_fingerprint() == credential.fingerprint();
        self.has_spent(credential) || is_root && !self.holds(credential)
    }

    /// Like [`Self::was_renewed_from`], but checks only the list of replaced credentials.
    pub fn has_spent(&self, credential: &Credential) -> bool {
        let is_listed = |mark: &Refreshed| mark.spent.contains(&credential.key());
        self.refreshed.as_ref().is_some_and(is_listed) && !self.holds(credential)
    }

    pub fn holds(&self, credential: &Credential) -> bool {
        self.context.credential().same_secrets(credential)
    }

    /// Replaces the context with one that the user edited.
    pub fn edit(&mut self, mut context: Context) {
        context.set_extension(EXTENSION, None);
        if !self.holds(&context.credential()) {
            self.refreshed = None;
        }
        self.context = context;
    }

    /// When its file was last written.
    pub fn modified(&self) -> Timestamp {
        let modified = self.file.as_ref().and_then(|file| file.modified.try_into().ok());
        modified.unwrap_or_default()
    }

    /// Whether its file was written after it was read.
    pub fn is_outdated(&self) -> bool {
        self.file.as_ref().is_some_and(|file| Stamp::at(&file.path) != Some(file.stamp))
    }

    /// A digest of all that the user can change, except the credential.
    pub(super) fn settings_digest(&self) -> String {
        let mut context = self.context.clone();
        context.set_credential_fields(&Map::default());
        let all = (self.name(), &self.labels, meaning::context_digest(&context));
        let mut all = serde_json::json!(all).to_string();
        if !self.variables.is_empty() {
            all += &serde_json::json!(self.variables).to_string();
        }
        all += &self.before;
        digest::stable(all.as_bytes())
    }

    pub fn read(path: &Path) -> Result<Option<Self>> {
        let damaged = |cause: String| Error::Damaged { path: path.into(), cause };
        let (bytes, metadata) = match files::read_with_metadata(path) {
            Ok(Some(file)) => file,
            Ok(None) => return Ok(None),
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                return Err(damaged("you may not read it".into()));
            }
            Err(error) => return Err(error.into()),
        };
        let config = kubeconfig::read_one(&bytes, path.parent().unwrap_or(path))
            .map_err(|error| damaged(error.to_string()))?;
        for version in config.contexts.iter().filter_map(|context| version_of(&context.body)) {
            match version.parse::<u64>() {
                Ok(number) if number > FORMAT.into() => return Err(Error::Newer(path.into())),
                Ok(_) => {}
                Err(_) => return Err(damaged("its version is no number".into())),
            }
        }
        let mut entry = Self::from_context(Self::only_context(&config).map_err(damaged)?);
        let modified = metadata.modified().unwrap_or(SystemTime::UNIX_EPOCH);
        entry.file = Some(EntryFile { path: path.into(), stamp: Stamp::of(&metadata), modified });
        Ok(Some(entry))
    }

    /// Returns the file's single context, or the reason why the file cannot be an entry.
    pub fn only_context(config: &Config) -> std::result::Result<Context, String> {
        let [context] = config.contexts.iter().collect::<Vec<_>>()[..] else {
            let found = text::count(config.contexts.iter().count(), "context");
            return Err(format!("it holds {found}, and an entry is one"));
        };
        super::names::validate(&context.name)?;
        config.resolve(context).map_err(|problem| problem.to_string())
    }

    fn from_context(mut context: Context) -> Self {
        let own = context.extension(EXTENSION).and_then(Value::map).cloned().unwrap_or_default();
        context.set_extension(EXTENSION, None);
        // A file that was written, or copied and renamed, by hand is an entry of its own.
        let id = own.text("id");
        let name = context.name();
        let id = match digest::is_id(id) && own.text("name") == name {
            true => id.into(),
            false => digest::stable(format!("{id}{name}").as_bytes()),
        };
        let labels = own.get("labels").map().into_iter().flat_map(Map::iter);
        let source = Source::from_value(own.get("source"));
        let login = match own.text("login") {
            "" => source.origin.login_of(context.user_name()),
            login => login.into(),
        };
        let named = own.get("env").map().into_iter().flat_map(Map::iter);
        let allowed = named.filter(|(name, _)| variables::check_name(name).is_ok());
        Self {
            id,
            original: match own.get("context") {
                Value::Null => name.into(),
                original => original.text().into(),
            },
            labels: labels.map(|(key, value)| (key.into(), value.text().into())).collect(),
            offered: own.text("offered-labels").split_whitespace().map(Into::into).collect(),
            source,
            login,
            variables: allowed.map(|(name, value)| (name.into(), value.text().into())).collect(),
            before: own.text("before").into(),
            baseline: Baseline::from_extension(&own),
            refreshed: Refreshed::from_value(own.get("refreshed")),
            file: None,
            is_unstored: false,
            context,
        }
    }

    pub fn to_yaml(&self) -> String {
        let mut own = Map::default()
            .with("version", Value::Literal(FORMAT.to_string().into()))
            .with("id", &*self.id)
            .with("name", self.name())
            .with("context", &*self.original);
        if !self.labels.is_empty() {
            own.set("labels", self.labels.iter().map(|(k, v)| (k, v.as_str())).collect::<Map>());
        }
        own.set_or_remove("offered-labels", Vec::from_iter(self.offered.iter().cloned()).join(" "));
        let variables = self.variables.iter().map(|(name, value)| (name, value.as_str()));
        own.set_or_remove("env", variables.collect::<Map>());
        own.set_or_remove("before", &*self.before);
        own.set_or_remove("source", self.source.to_map());
        self.baseline.write_to_extension(&mut own);
        if self.login != self.source.origin.login_of(self.context.user_name()) {
            own.set_or_remove("login", &*self.login);
        }
        if let Some(mark) = &self.refreshed {
            own.set("refreshed", mark.to_map());
        }
        let mut context = self.context.clone();
        context.set_extension(EXTENSION, Some(own));
        context.to_yaml()
    }
}

impl Refreshed {
    fn from_value(value: &Value) -> Option<Self> {
        Some(Self {
            from: value.get("from").text().into(),
            at: value.get("at").text().parse().ok()?,
            spent: value.get("spent").text().split_whitespace().map(Into::into).collect(),
        })
    }

    fn to_map(&self) -> Map {
        let mut map = Map::default().with("from", &*self.from).with("at", self.at.to_string());
        map.set_or_remove("spent", self.spent.join(" "));
        map
    }
}

fn version_of(context: &Map) -> Option<&str> {
    let extensions = context.get("extensions").list();
    let own = extensions.iter().find(|item| item.get("name").text() == EXTENSION)?;
    Some(own.get("extension").get("version").text()).filter(|version| !version.is_empty())
}
