//! The remembered searches.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::list::Query;
use crate::store::labels::Labels;
use crate::store::{Discovered, Kind, Result, Store, Transaction};
use crate::{active, text};

const SETTING: &str = "searches";

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Search {
    /// The number that `--list` shows and `--forget` takes.
    pub number: u32,
    #[serde(rename = "question")]
    pub query: Query,
    /// Labels for the entries that the search adds.
    pub labels: Labels,
    /// The account that each profile led to.
    pub(super) accounts: BTreeMap<String, String>,
    /// The clusters that the search has offered. One that has no entry was left out or removed on
    /// purpose.
    pub(super) seen: BTreeSet<Discovered>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Searches(pub Vec<Search>);

impl Search {
    pub fn new(query: Query, labels: Labels) -> Self {
        Self { query, labels, ..Self::default() }
    }
}

impl Searches {
    pub fn of(store: &Store) -> Result<Self> {
        store.setting(SETTING)
    }

    /// Changes the remembered searches as part of the transaction.
    pub(super) fn change(
        transaction: &mut Transaction,
        change: impl FnOnce(&mut Self),
    ) -> Result<()> {
        let old = Self::of(transaction.store())?;
        let mut new = old.clone();
        change(&mut new);
        if new != old {
            transaction.put_setting(SETTING, &new)?;
        }
        Ok(())
    }

    /// Forgets the searches with these numbers, as one operation. Their entries stay.
    pub fn forget(store: &Store, numbers: &[u32]) -> Result<()> {
        let lock = active::change(store)?;
        let mut transaction = lock.begin()?;
        let is_kept = |search: &Search| !numbers.contains(&search.number);
        Self::change(&mut transaction, |searches| searches.0.retain(is_kept))?;
        let numbers = text::some_of(numbers.iter().map(u32::to_string));
        active::commit(transaction, Kind::Change, &format!("discover --forget {numbers}"))
    }

    pub(super) fn find(&mut self, query: &Query) -> Option<&mut Search> {
        self.0.iter_mut().find(|search| search.query == *query)
    }

    /// Adds the search. If it is remembered already, only its labels are taken, if it has any.
    pub(super) fn remember(&mut self, new: &Search) {
        let number = self.0.iter().map(|search| search.number).max().unwrap_or(0) + 1;
        match self.find(&new.query) {
            Some(_) if new.labels.is_empty() => {}
            Some(old) => old.labels.clone_from(&new.labels),
            None => self.0.push(Search { number, ..new.clone() }),
        }
    }

    pub(super) fn seen(&self) -> impl Iterator<Item = &Discovered> {
        self.0.iter().flat_map(|search| &search.seen)
    }

    /// Makes these clusters count as new if they are listed again.
    pub(super) fn forget_seen(&mut self, is_gone: impl Fn(&Discovered) -> bool) {
        for search in &mut self.0 {
            search.seen.retain(|cluster| !is_gone(cluster));
        }
    }
}
