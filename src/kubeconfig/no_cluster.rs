//! Making kubectl fail at once on a kubeconfig that has no current context.
//!
//! Without one, client-go takes the cluster whose name is empty, and if there is none it tries
//! `localhost:8080`. So such a file gets a cluster with that name. Its proxy URL is invalid, and
//! the error that every client then prints quotes it.

use super::config::Section;
use super::{Config, Map, Named};

const MESSAGE: &str = "This shell has no cluster. Choose one with `kbs set`.";

impl Config {
    /// Adds that cluster, if the config has no current context.
    pub fn block_default_server(&mut self) {
        if self.current.is_empty() {
            let body = Map::default().with("proxy-url", MESSAGE);
            self.clusters.add(Named::new("", body));
        }
    }

    /// Removes the cluster that [`Self::block_default_server`] added.
    pub fn unblock_default_server(&mut self) {
        if self.clusters.get("").is_none_or(|cluster| cluster.body.text("proxy-url") != MESSAGE) {
            return;
        }
        let mut others = Section::default();
        for cluster in self.clusters.iter().filter(|cluster| !cluster.name.is_empty()) {
            others.add(cluster.clone());
        }
        self.clusters = others;
    }
}
