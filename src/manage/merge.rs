//! `kbs merge`, which joins several kubeconfigs into one without touching the store.

use anyhow::Result;

use super::export::Bundle;
use crate::failure::fail;
use crate::kubeconfig::{Config, Context, Named};
use crate::sources::Input;
use crate::store::{EXTENSION, Origin};
use crate::{text, ui};

/// One of the kubeconfigs in a file.
struct InputConfig<'a> {
    origin: &'a Origin,
    config: &'a Config,
}

/// Fails if there is no usable context. The first `current-context` among the inputs stays current.
pub fn merge(inputs: &[Input]) -> Result<Bundle> {
    let mut parts = Vec::new();
    for input in inputs {
        let origin = &input.update.origin;
        parts
            .extend(input.update.found.configs.iter().map(|config| InputConfig { origin, config }));
    }
    // A cluster or user that no context in its own file uses may belong to a context in another file.
    let mut spare = Config::default();
    for part in &parts {
        spare.add_missing(part.config.leftovers());
    }
    let mut bundle = Bundle::default();
    for part in &parts {
        part.add_to(&mut bundle, &spare);
    }
    for part in &parts {
        part.warn_of_unused(&bundle.contexts);
    }
    if bundle.contexts.is_empty() {
        let hint = "each needs a context with its cluster";
        return Err(fail("the files hold no usable context", hint));
    }
    Ok(bundle)
}

impl InputConfig<'_> {
    fn add_to(&self, bundle: &mut Bundle, spare: &Config) {
        let mut filled = self.config.clone();
        filled.add_missing(spare.clone());
        for named in self.config.contexts.iter() {
            let mut context = match filled.resolve(named) {
                Ok(context) => context,
                Err(problem) => {
                    ui::warn(format_args!(
                        "{}: cannot use '{}': {problem}",
                        self.origin, named.name
                    ));
                    continue;
                }
            };
            context.set_extension(EXTENSION, None);
            if bundle.current.is_none() && named.name == self.config.current {
                bundle.current = Some(bundle.contexts.len());
            }
            bundle.contexts.push(context);
        }
    }

    fn warn_of_unused(&self, contexts: &[Context]) {
        let is_used_cluster = |cluster: &Named| contexts.iter().any(|c| c.cluster == *cluster);
        let is_used_user = |user: &Named| contexts.iter().any(|c| c.user.as_ref() == Some(user));
        let left = self.config.leftovers();
        let clusters = left.clusters.iter().filter(|cluster| !is_used_cluster(cluster));
        let users = left.users.iter().filter(|user| !is_used_user(user));
        let unused: Vec<_> = clusters.chain(users).map(|unused| &unused.name).collect();
        if !unused.is_empty() {
            ui::warn(format_args!(
                "{}: left out the clusters and users that no context uses: {}",
                self.origin,
                text::some_of(unused)
            ));
        }
    }
}
