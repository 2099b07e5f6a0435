//! Replacing some contexts of a kubeconfig, without changing what the others mean.

mod in_text;

use std::collections::{HashMap, HashSet};

pub use in_text::rewrite_text;

use super::config::Section;
use super::{Config, Context, Named, meaning};
use crate::text;

/// A context that is to take the place of the one named `old`.
pub struct Rewrite {
    pub old: String,
    pub context: Context,
}

impl Config {
    /// Replaces the contexts, and returns them as they were written, in the order given. If another
    /// context still needs the old cluster or user, that stays and the new one gets a numbered
    /// name.
    pub fn rewrite(&mut self, rewrites: Vec<Rewrite>) -> Vec<Context> {
        let replaced: HashSet<_> = rewrites.iter().map(|rewrite| rewrite.old.clone()).collect();
        let mut clusters = UsedNames::default();
        let mut users = UsedNames::default();
        for other in self.contexts.iter().filter(|other| !replaced.contains(&other.name)) {
            clusters.hold(other.body.text("cluster"), &self.clusters);
            users.hold(other.body.text("user"), &self.users);
        }
        let mut placed = Vec::new();
        for Rewrite { old, mut context } in rewrites {
            let cluster = clusters.place(context.cluster.clone(), &mut self.clusters);
            context.set_cluster(cluster);
            if let Some(user) = context.user.take() {
                context.set_user(Some(users.place(user, &mut self.users)));
            }
            if self.current == old {
                self.current = context.name().into();
            }
            self.contexts.replace(&old, context.own.clone());
            placed.push(context);
        }
        placed
    }
}

/// The clusters or users that contexts refer to, by name. `None` marks a name that must stay undefined.
#[derive(Default)]
struct UsedNames(HashMap<String, Option<Named>>);

impl UsedNames {
    fn hold(&mut self, name: &str, section: &Section) {
        self.0.insert(name.into(), section.get(name).cloned());
    }

    fn place(&mut self, item: Named, section: &mut Section) -> Named {
        let is_free = |name: &String| match self.0.get(name) {
            Some(held) => held.as_ref().is_some_and(|held| meaning::same(&held.body, &item.body)),
            None => *name == item.name || section.get(name).is_none(),
        };
        let name = text::numbered(&item.name).find(is_free).expect("numbers do not run out");
        if let Some(Some(held)) = self.0.get(&name) {
            return held.clone();
        }
        let placed = Named { name: name.clone(), ..item };
        section.replace(&name, placed.clone());
        self.0.insert(name, Some(placed.clone()));
        placed
    }
}
