//! Life beside programs that know nothing of kbs.

mod before;
mod default;
mod groups;
mod linking;
mod once;
mod real;
mod variables;
mod watching;

use crate::support::Home;
use crate::support::contexts::{Context, Kubeconfig};

const USUAL: &str = ".kube/config";

fn named(name: &str) -> Context {
    Context::on(name, name, &name.to_uppercase())
}

/// With an entry of each name, from a file of its own.
fn with_entries(names: &[&str]) -> Home {
    let home = Home::new();
    for name in names {
        home.import_file(&format!("{name}.yaml"), &[named(name)]);
    }
    home
}

/// The first context is current.
fn write_config(home: &Home, path: &str, contexts: &[Context]) {
    let mut config = Kubeconfig::of(contexts);
    config.set_current(&contexts[0].name);
    home.write(path, config.to_yaml());
}
