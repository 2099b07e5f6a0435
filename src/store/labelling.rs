//! The labels that entries get without being named: from standing rules, from the other entries of
//! their cluster, and from the file that they are imported from.
//!
//! Each such label is offered to an entry once, and [`Entry::offered`] records that. Whatever the
//! user does with the label afterwards therefore lasts. Every commit applies the rules, so a switch
//! reads an entry's labels and never the rules.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use serde::{Deserialize, Serialize};
use wildmatch::WildMatch;

use super::Store;
use super::entry::{EXTENSION, Entry};
use super::error::Result;
use super::labels::{self, Labels, Selector};
use super::summary::Summary;
use super::transaction::Transaction;
use crate::guard::origin_and_path;
use crate::kubeconfig::{Context, Map, Value};
use crate::text;

const SETTING: &str = "label-rules";
/// Starts the names of the contexts that kcp's plugin makes for the workspaces of one server.
const KCP_WORKSPACE: &str = "workspace.kcp.io/";

/// From `kbs label TARGET KEY=VALUE --always`.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct LabelRule {
    pub patterns: Vec<String>,
    pub selector: Option<Selector>,
    pub labels: Labels,
}

impl LabelRule {
    pub fn matches(&self, name: &str, labels: &Labels) -> bool {
        let matches = |pattern: &str| WildMatch::new(pattern).matches(name);
        let mut excluded = self.patterns.iter().filter_map(|pattern| pattern.strip_prefix('!'));
        let mut included = self.patterns.iter().filter(|it| !it.starts_with('!')).peekable();
        (included.peek().is_none() || included.any(|pattern| matches(pattern)))
            && !excluded.any(matches)
            && self.selector.as_ref().is_none_or(|selector| selector.matches(labels))
    }

    /// The target as one would type it.
    pub fn target(&self) -> String {
        let selector = self.selector.iter().map(|it| format!("-l {}", text::shell_word(it.text())));
        let patterns = self.patterns.iter().map(|pattern| text::shell_word(pattern));
        patterns.chain(selector).collect::<Vec<_>>().join(" ")
    }
}

impl fmt::Display for LabelRule {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} {}", self.target(), labels::join(&self.labels))
    }
}

impl Entry {
    /// Gives the entry a label, unless it was offered before or the user chose another value.
    /// A guard is never switched off. Returns whether the labels changed.
    pub fn offer_label(&mut self, key: &str, value: &str) -> bool {
        if !self.offered.insert(format!("{key}={value}")) {
            return false;
        }
        let is_guarded = labels::GUARDS.contains(&key) && labels::is_true(&self.labels, key);
        let is_free = self.labels.get(key).is_none_or(|current| {
            current != value && !is_guarded && self.offered.contains(&format!("{key}={current}"))
        });
        if is_free {
            self.labels.insert(key.into(), value.into());
        }
        is_free
    }

    /// Takes the labels that `kbs export` wrote into the context, as far as a file may set them.
    /// Returns a sentence about what it passed over, if there is any such thing.
    pub fn take_labels_of(&mut self, context: &Context) -> Option<String> {
        let own = context.extension(EXTENSION).and_then(Value::map)?;
        let fields = |name| own.get(name).map().into_iter().flat_map(Map::iter);
        let mut passed_over = Vec::new();
        for (key, value) in fields("labels") {
            let pair = format!("{key}={}", value.text());
            match labels::parse_pair(&pair) {
                Ok((key, value)) if labels::may_come_from_a_file(&key, &value) => {
                    self.offer_label(&key, &value);
                }
                _ if self.labels.get(key).is_some_and(|own| own == value.text()) => {}
                _ => passed_over.push(format!("the label {pair}")),
            }
        }
        let variables = fields("env").filter(|(name, _)| !self.variables.contains_key(*name));
        passed_over.extend(variables.map(|(name, _)| format!("the variable {name}")));
        if own.has("before") {
            passed_over.push("its --before command".into());
        }
        (!passed_over.is_empty()).then(|| {
            let (name, what) = (self.name(), text::some_of(passed_over));
            format!("'{name}': passed over {what}; a file may only describe or guard an entry")
        })
    }

    /// Applies the rules until none adds a label, since one rule's label may match another's
    /// selector. Returns each label that was added, with its rule.
    fn follow_rules<'a>(&mut self, rules: &'a [LabelRule]) -> Vec<(String, &'a LabelRule)> {
        let mut added = Vec::new();
        loop {
            let before = added.len();
            for rule in rules {
                if rule.matches(self.name(), &self.labels) {
                    let labels = rule.labels.iter().filter(|(k, v)| self.offer_label(k, v));
                    added.extend(labels.map(|(key, value)| (format!("{key}={value}"), rule)));
                }
            }
            if added.len() == before {
                return added;
            }
        }
    }

    /// Returns each guard that was added, with the entry that it comes from.
    fn follow_cluster<'a>(&mut self, guarded: &GuardedEntries<'a>) -> Vec<(String, &'a str)> {
        let mut added = Vec::new();
        if guarded.0.is_empty() {
            return added;
        }
        for other in guarded.of_cluster(&Summary::of(self)) {
            for guard in labels::GUARDS {
                if labels::is_true(&other.labels, guard) && self.offer_label(guard, "true") {
                    added.push((format!("{guard}=true"), other.name.as_str()));
                }
            }
        }
        added
    }
}

/// The entries that have a guard, by the scheme, host and port of their server.
struct GuardedEntries<'a>(HashMap<String, Vec<&'a Summary>>);

impl<'a> GuardedEntries<'a> {
    fn among(entries: &'a [Summary]) -> Self {
        let mut by_origin: HashMap<_, Vec<_>> = HashMap::new();
        for entry in entries {
            if labels::GUARDS.iter().any(|guard| labels::is_true(&entry.labels, guard)) {
                by_origin.entry(origin_and_path(&entry.server).0).or_default().push(entry);
            }
        }
        Self(by_origin)
    }

    /// Only CAs that are known to differ tell two clusters at one address apart, as with k3s.
    fn of_cluster(&self, entry: &Summary) -> Vec<&'a Summary> {
        let (origin, path) = origin_and_path(&entry.server);
        let is_same_cluster = |other: &&Summary| {
            let is_workspace =
                entry.original.starts_with(KCP_WORKSPACE) && entry.fingerprint == other.fingerprint;
            let authorities = entry.authority.as_ref().zip(other.authority.as_ref());
            (is_workspace || origin_and_path(&other.server).1 == path)
                && authorities.is_none_or(|(ours, theirs)| ours == theirs)
        };
        let others = self.0.get(&origin).into_iter().flatten().copied();
        others.filter(|other| other.id != entry.id).filter(is_same_cluster).collect()
    }
}

impl Store {
    pub fn label_rules(&self) -> Result<Vec<LabelRule>> {
        self.setting(SETTING)
    }

    /// The names of the entries that lack this guard, though one of `labelled` is on their cluster.
    pub fn neighbours_without(&self, guard: &str, labelled: &[String]) -> Result<Vec<String>> {
        let index = self.index()?;
        let guarded = GuardedEntries::among(&index.entries);
        let lacks_it = |entry: &&Summary| {
            !labels::is_true(&entry.labels, guard)
                && guarded.of_cluster(entry).iter().any(|other| labelled.contains(&other.name))
        };
        Ok(index.entries.iter().filter(lacks_it).map(|entry| entry.name.clone()).collect())
    }

    /// Gives a context that is used without being stored the labels that an import would.
    pub fn label_unstored(&self, entry: &mut Entry) -> Result<()> {
        entry.follow_cluster(&GuardedEntries::among(&self.index()?.entries));
        entry.follow_rules(&self.label_rules()?);
        Ok(())
    }
}

impl Transaction<'_> {
    pub fn set_label_rules(&mut self, rules: &[LabelRule]) -> Result<()> {
        self.put_setting(SETTING, &rules)
    }

    /// Labels the entries that this transaction puts, and tells the user. Each commit calls this.
    pub fn add_due_labels(&mut self) -> Result<()> {
        if self.changes.is_empty() {
            return Ok(());
        }
        let (store, index) = (self.store(), self.index.clone());
        let rules = match self.settings.get(SETTING) {
            Some(json) => {
                json.as_ref().and_then(|it| serde_json::from_slice(it).ok()).unwrap_or_default()
            }
            None => store.label_rules()?,
        };
        let guarded = GuardedEntries::among(&index.entries);
        let mut names_by_notice: BTreeMap<String, Vec<String>> = BTreeMap::new();
        for entry in self.changes.values_mut().flatten() {
            let server = text::without_userinfo(entry.context.server());
            let mut notices = Vec::new();
            if index.by_id(&entry.id).is_none_or(|old| old.server != server) {
                for (label, other) in entry.follow_cluster(&guarded) {
                    notices.push(format!("{label}, like '{other}' on the same cluster"));
                }
            }
            for (label, rule) in entry.follow_rules(&rules) {
                notices.push(format!("{label}, by the rule for {}", rule.target()));
            }
            for notice in notices {
                names_by_notice.entry(notice).or_default().push(format!("'{}'", entry.name()));
            }
        }
        for (notice, names) in names_by_notice {
            store.status(format_args!("Labelled {} {notice}", text::some_of(names)));
        }
        Ok(())
    }
}
