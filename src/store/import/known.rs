//! Recognises a context as a version of an entry that is stored already.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use crate::digest;
use crate::kubeconfig::Context;
use crate::kubeconfig::meaning::{is_alike, same};
use crate::store::merge::Incoming;
use crate::store::{Entry, Index, Origin, Result, Summary, Transaction};

/// A context's original name, server and user name.
type Identity = [String; 3];

#[derive(Default)]
pub struct KnownEntries {
    by_identity: HashMap<Identity, Vec<Candidate>>,
    /// By the original name and [`crate::store::Baseline::identity`], for entries that were edited.
    by_baseline: HashMap<(String, u64), Vec<Candidate>>,
    /// The entries that this import has given a context to: by ID, with that context.
    touched: HashMap<String, Context>,
}

/// Enough of an entry to rank it without reading its file.
#[derive(Clone)]
struct Candidate {
    name: String,
    id: String,
    authority: Option<String>,
    origin: u64,
    imported_fingerprint: String,
}

impl KnownEntries {
    pub fn of(index: &Index) -> Self {
        let mut known = Self::default();
        for entry in &index.entries {
            known.learn(&entry.original, entry);
            // So that an exported entry is recognised when it comes back.
            if entry.name != entry.original {
                known.learn(&entry.name, entry);
            }
        }
        known
    }

    pub fn learn(&mut self, context: &str, entry: &Summary) {
        let identity = [context.into(), entry.server.clone(), entry.user.clone()];
        let candidate = Candidate {
            name: entry.name.clone(),
            id: entry.id.clone(),
            authority: entry.authority.clone(),
            origin: entry.origin,
            imported_fingerprint: entry.imported_fingerprint().into(),
        };
        if let Some(identity) = entry.identity {
            self.by_baseline.entry((context.into(), identity)).or_default().push(candidate.clone());
        }
        self.by_identity.entry(identity).or_default().push(candidate);
    }

    pub fn touch(&mut self, entry: &Entry, context: &Context) {
        self.touched.insert(entry.id.clone(), context.clone());
    }

    pub fn is_touched(&self, id: &str) -> bool {
        self.touched.contains_key(id)
    }

    pub fn forget_touches(&mut self) {
        self.touched.clear();
    }

    /// The entry that this context is a version of.
    pub fn find(
        &self,
        transaction: &Transaction,
        context: &Context,
        incoming: &Incoming,
        origin: &Origin,
        wanted_name: Option<&str>,
    ) -> Result<Option<Entry>> {
        let Summary { name, server, user, authority, .. } = Summary::of_context(context);
        let as_last_given = incoming
            .baseline
            .identity()
            .and_then(|identity| self.by_baseline.get(&(name.clone(), identity)));
        let as_stored = self.by_identity.get(&[name, server, user]);
        let mut candidates: Vec<_> = as_stored.into_iter().chain(as_last_given).flatten().collect();
        if candidates.is_empty() {
            return Ok(None);
        }
        let mut ids = HashSet::new();
        candidates.retain(|other| ids.insert(&other.id));

        let fingerprint = context.credential().fingerprint();
        let origin = digest::quick(origin);
        let fits = |other: &&Candidate| {
            let is_wanted = |wanted| {
                other.name == wanted
                    || transaction.has(wanted) && other.name.starts_with(&format!("{wanted}-"))
            };
            let may_be_same_cluster =
                authority == other.authority || authority.is_none() || other.authority.is_none();
            (may_be_same_cluster || other.origin == origin)
                && wanted_name.is_none_or(is_wanted)
                // Of two users or settings in one import, neither may silently replace the other.
                && self.touched.get(&other.id).is_none_or(|earlier| is_alike(earlier, context))
        };
        let mut ranked = Vec::new();
        for other in candidates.into_iter().filter(fits) {
            let entry = transaction.get(&other.name)?;
            if let Some(entry) = entry.filter(|entry| incoming.has_cluster_of(entry)) {
                let rank = [
                    wanted_name == Some(&other.name),
                    other.origin == origin,
                    same(&entry.context.user_body(), &context.user_body()),
                    entry.context.same_impersonation(context),
                    other.imported_fingerprint == fingerprint,
                ];
                ranked.push((Reverse(rank), entry));
            }
        }
        Ok(ranked.into_iter().min_by_key(|(rank, _)| *rank).map(|(_, entry)| entry))
    }
}
