//! What a working copy records of its proxy, in an extension of the cluster.

use std::fs::{self, File};
use std::path::Path;

use super::keys::Keys;
use crate::digest;
use crate::guard::{Allow, Policy, Writes};
use crate::kubeconfig::{Context, Map, PROXY_MARK, Value, encode_base64};
use crate::root::{Owned, Root};

/// One run of a proxy, for one entry.
#[derive(Clone)]
pub struct ProxyHandle {
    pub(super) id: String,
    pub policy: Policy,
    /// A digest of the server and CA that the proxy leads to.
    cluster: String,
}

impl ProxyHandle {
    pub(super) fn new(real: &Context, policy: Policy) -> Self {
        Self { id: digest::random(), policy, cluster: cluster_digest(real) }
    }

    /// `None` if the context leads to its cluster directly.
    pub fn of(context: &Context) -> Option<Self> {
        let record = context.cluster_extension(PROXY_MARK)?;
        let denied = record.get("deny").list().iter().map(|name| name.text().to_owned().into());
        let allowed = record.get("allow").text().split(',').filter_map(Allow::from_name);
        let writes = Writes::from_name(record.get("writes").text()).unwrap_or_default();
        Some(Self {
            id: record.get("id").text().replace('/', ""),
            policy: Policy { writes, allowed: allowed.collect(), denied: denied.collect() },
            cluster: record.get("cluster").text().into(),
        })
    }

    /// As [`Self::of`], but `None` too if a program has replaced the proxy's token.
    pub fn in_force(context: &Context) -> Option<Self> {
        Self::of(context).filter(|_| context.user_body().text("token").starts_with(PROXY_MARK))
    }

    fn record(&self) -> Map {
        let mut record = Map::default().with("id", &*self.id).with("cluster", &*self.cluster);
        record.set("writes", self.policy.writes.name());
        let allowed: Vec<_> =
            self.policy.allowed.iter().map(|exception| exception.name()).collect();
        record.set_or_remove("allow", allowed.join(","));
        let denied = self.policy.denied.iter().map(|denied| Value::from(denied.to_string()));
        record.set_or_remove("deny", denied.collect::<Value>());
        record
    }

    /// Replaces the context's cluster and user with the proxy's, and keeps only their names.
    pub(super) fn install(&self, context: &mut Context, port: u16, keys: &Keys) {
        let server = format!("https://127.0.0.1:{port}");
        let record = self.record().with("server", &*server);
        let extension = Map::default().with("name", PROXY_MARK).with("extension", record);
        context.cluster.body = Map::default()
            .with("server", server)
            .with("certificate-authority-data", encode_base64(keys.authority.as_bytes()))
            // The Python client would send even a request to loopback through `HTTPS_PROXY`.
            .with("proxy-url", "")
            .with("extensions", Value::from_iter([Value::from(extension)]));
        context.set_user_body(Map::default().with("token", &*keys.token));
    }

    pub fn leads_to(&self, real: &Context) -> bool {
        self.cluster == cluster_digest(real)
    }

    pub(super) fn lock_file(&self, root: &Root) -> Owned {
        root.proxies().child(&self.id)
    }

    pub fn is_running(&self, root: &Root) -> bool {
        is_held(&self.lock_file(root))
    }

    pub fn process(&self, root: &Root) -> Option<u32> {
        let pid = fs::read_to_string(self.lock_file(root)).ok()?.trim().parse().ok();
        pid.filter(|_| self.is_running(root))
    }
}

pub(super) fn is_held(lock_file: &Path) -> bool {
    File::open(lock_file).is_ok_and(|file| file.try_lock_shared().is_err())
}

fn cluster_digest(real: &Context) -> String {
    let authority = real.certificate("certificate-authority").unwrap_or_default();
    digest::stable(&[real.server().as_bytes(), b"\n", &authority].concat())
}
