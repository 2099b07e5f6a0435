//! Setting and removing labels, on all of the entries or on none, and keeping standing rules.

use anyhow::Result;

use super::lookup;
use crate::failure::{fail, usage_error};
use crate::store::labels::{Edit, Labels};
use crate::store::{Entry, Kind, LabelRule, Store, Summary, Target, Transaction};
use crate::{active, text};

pub struct Changes {
    /// As they were typed.
    text: String,
    edits: Vec<Edit>,
}

/// Whether a label may get another value.
#[derive(Clone, Copy, PartialEq)]
pub enum Overwrite {
    Allowed,
    Refused,
}

pub struct Labelled {
    pub name: String,
    pub labels: Labels,
    pub is_changed: bool,
}

impl Changes {
    /// From `key=value,other-`.
    pub fn parse(text: String) -> Result<Self> {
        let form = "write kbs label TARGET key=value,other-";
        if text.is_empty() {
            return Err(usage_error("a target and at least one change are needed", form));
        }
        let edits: Result<Vec<Edit>, _> = text.split(',').map(str::parse).collect();
        let edits = edits.map_err(|cause| usage_error(cause, form))?;
        for (at, edit) in edits.iter().enumerate() {
            let contradicts = |other: &Edit| other.key == edit.key && other.value != edit.value;
            if edits[..at].iter().any(contradicts) {
                let cause = format!("'{}' is changed twice", edit.key);
                return Err(usage_error(cause, "give each key once"));
            }
        }
        Ok(Self { text, edits })
    }

    /// The labels that the changes set.
    pub fn labels(&self) -> Labels {
        self.applied_to(&Labels::new())
    }

    /// A standing rule that makes these changes.
    pub fn rule_for(&self, target: Target) -> Result<LabelRule> {
        if let Some(removal) = self.edits.iter().find(|edit| edit.value.is_none()) {
            return Err(usage_error(
                format!("a rule only sets labels, and '{}-' removes one", removal.key),
                "`kbs label --rules` lists the rules, and `kbs label --forget NUMBER` removes one",
            ));
        }
        let Target { patterns, selector } = target;
        Ok(LabelRule { patterns, selector, labels: self.labels() })
    }

    /// The first label that would get another value, as `key=old`.
    fn overwritten(&self, labels: &Labels) -> Option<String> {
        self.edits.iter().find_map(|Edit { key, value }| {
            let old = labels.get(key)?;
            (value.as_ref()? != old).then(|| format!("{key}={old}"))
        })
    }

    fn applied_to(&self, labels: &Labels) -> Labels {
        let mut labels = labels.clone();
        for Edit { key, value } in &self.edits {
            match value {
                Some(value) => labels.insert(key.clone(), value.clone()),
                None => labels.remove(key),
            };
        }
        labels
    }
}

pub fn apply(
    store: &Store,
    entries: &[Summary],
    changes: &Changes,
    overwrite: Overwrite,
) -> Result<Vec<Labelled>> {
    let lock = active::change(store)?;
    let mut transaction = lock.begin()?;
    let outcomes = change_labels(&mut transaction, entries, changes, overwrite, None)?;
    let names = text::some_of(transaction.changed_names());
    active::commit(transaction, Kind::Change, &format!("label {names} {}", changes.text))?;
    Ok(outcomes)
}

/// Labels the entries that match the rule, and keeps it for those that match later.
pub fn add_rule(
    store: &Store,
    rule: &LabelRule,
    changes: &Changes,
    overwrite: Overwrite,
) -> Result<Vec<Labelled>> {
    let lock = active::change(store)?;
    let mut transaction = lock.begin()?;
    let mut rules = store.label_rules()?;
    if !rules.contains(rule) {
        rules.push(rule.clone());
    }
    transaction.set_label_rules(&rules)?;
    let mut entries = transaction.index.entries.clone();
    entries.retain(|entry| rule.matches(&entry.name, &entry.labels));
    let outcomes = change_labels(&mut transaction, &entries, changes, overwrite, Some(rule))?;
    active::commit(transaction, Kind::Change, &format!("label {rule} --always"))?;
    Ok(outcomes)
}

/// Removes the rule with this number, counted from 1. The labels that it gave stay.
pub fn forget_rule(store: &Store, number: usize) -> Result<LabelRule> {
    let lock = active::change(store)?;
    let mut rules = store.label_rules()?;
    if !(1..=rules.len()).contains(&number) {
        return Err(fail(format!("there is no rule {number}"), "`kbs label --rules` lists them"));
    }
    let rule = rules.remove(number - 1);
    let mut transaction = lock.begin()?;
    transaction.set_label_rules(&rules)?;
    active::commit(transaction, Kind::Change, &format!("forget the rule {rule}"))?;
    Ok(rule)
}

fn change_labels(
    transaction: &mut Transaction,
    entries: &[Summary],
    changes: &Changes,
    overwrite: Overwrite,
    rule: Option<&LabelRule>,
) -> Result<Vec<Labelled>> {
    let mut outcomes = Vec::new();
    for summary in entries {
        let old = lookup::reload(transaction.store(), &summary.reference())?;
        let name = old.name().to_owned();
        if overwrite == Overwrite::Refused
            && let Some(label) = changes.overwritten(&old.labels)
        {
            return Err(fail(
                format!("'{name}' already has {label}; nothing was changed"),
                "pass --overwrite to change the value",
            ));
        }
        let mut entry = Entry { labels: changes.applied_to(&old.labels), ..old.clone() };
        for (key, value) in rule.iter().flat_map(|rule| &rule.labels) {
            entry.offer_label(key, value);
        }
        let is_changed = entry.labels != old.labels;
        outcomes.push(Labelled { name, labels: entry.labels.clone(), is_changed });
        if is_changed || entry.offered != old.offered {
            transaction.put(entry);
        }
    }
    Ok(outcomes)
}
