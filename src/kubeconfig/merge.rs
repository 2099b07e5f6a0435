//! Joins contexts into one kubeconfig in which each still means what it meant alone.

use std::collections::{HashMap, HashSet};

use super::{Config, Context, meaning};

/// Identical clusters, users and contexts appear once; different ones with the same name get a
/// number. Returns the contexts as they stand in the result, in the order given.
pub fn merge(contexts: impl IntoIterator<Item = Context>) -> (Config, Vec<Context>) {
    merge_by_login(contexts.into_iter().map(|context| (context, String::new())))
}

/// As [`merge`], for a file that programs will write to: identical users appear once only if they
/// come with the same login, since a write to one user is a write for all its contexts.
pub fn merge_by_login(
    contexts: impl IntoIterator<Item = (Context, String)>,
) -> (Config, Vec<Context>) {
    let mut config = Config::default();
    let mut clusters = Names::default();
    let mut users = Names::default();
    let mut names = Names::default();
    let mut merged = Vec::new();
    for (mut context, login) in contexts {
        let mut cluster = context.cluster.clone();
        cluster.name = clusters.claim(&cluster.name, meaning::digest(&cluster.body));
        context.set_cluster(cluster);
        // The name of an undefined user is reserved too, or the context would get another context's
        // user.
        let login = if context.user.is_some() { login } else { String::new() };
        let user = users.claim(context.user_name(), meaning::digest(&context.user_body()) + &login);
        context.own.body.set_or_remove("user", user.as_str());
        if let Some(defined) = &mut context.user {
            defined.name = user;
            config.users.add(defined.clone());
        }
        context.own.name = names.claim(context.name(), meaning::digest(&context.own.body));
        config.clusters.add(context.cluster.clone());
        config.contexts.add(context.own.clone());
        config.adopt_rest(&context.rest);
        merged.push(context);
    }
    (config, merged)
}

#[derive(Default)]
struct Names {
    /// Maps a requested name and an item's content to the name that the item got.
    given: HashMap<(String, String), String>,
    taken: HashSet<String>,
    last_number: HashMap<String, usize>,
}

impl Names {
    fn claim(&mut self, wanted: &str, content: String) -> String {
        let give = || {
            let mut name = wanted.to_owned();
            while !self.taken.insert(name.clone()) {
                let number = self.last_number.entry(wanted.into()).or_insert(1);
                *number += 1;
                name = format!("{wanted}-{number}");
            }
            name
        };
        self.given.entry((wanted.into(), content)).or_insert_with(give).clone()
    }
}
