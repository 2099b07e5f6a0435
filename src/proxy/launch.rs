//! Starting a proxy.
//!
//! The socket listens and the lock is held before the process exists, so nobody waits for it to be
//! ready. The process gets the socket as stdout and the lock file as stderr. Its secrets come
//! through stdin, and never through a file.

use std::io::{self, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::ops::Range;
use std::os::fd::OwnedFd;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{ChildStdin, Command, Stdio};
use std::time::SystemTime;

use anyhow::{Context as _, Result};
use serde::{Deserialize, Serialize};

use super::handle::ProxyHandle;
use super::keys::Keys;
use crate::cluster::plugin::ExecCredential;
use crate::cluster::{Connection, Settings};
use crate::digest;
use crate::guard::Policy;
use crate::kubeconfig::Context;
use crate::store::{Entry, Reference, Store};
use crate::system::{child, files};

/// Below the ports that systems hand out by themselves, and below Kubernetes' node ports.
const PORTS: Range<u16> = 20_000..30_000;
const PORT_TRIES: usize = 32;

/// How a proxy gets the entry's credential.
#[derive(Default)]
pub struct Authentication {
    pub settings: Settings,
    /// What the entry's plugin printed. Without it, the proxy runs the plugin at the first request.
    pub reply: Option<ExecCredential>,
}

/// What the proxy's process reads from stdin.
#[derive(Serialize, Deserialize)]
pub(super) struct ProxyConfig {
    pub root: PathBuf,
    pub entry: Reference,
    /// The entry's own context, in YAML.
    pub real: String,
    pub handle: String,
    pub policy: Policy,
    pub deadline: Option<SystemTime>,
    pub keys: Keys,
    /// What the plugin printed at the switch.
    pub reply: Option<Vec<u8>>,
    pub variables: Vec<(String, String)>,
}

/// A new proxy. It runs at least until this value is dropped, even if no copy leads to it.
pub struct StartedProxy {
    port: u16,
    handle: ProxyHandle,
    keys: Keys,
    /// The proxy does not look for its copies until this is closed.
    _stdin: ChildStdin,
}

impl StartedProxy {
    /// Makes a context of the proxy's entry lead to the proxy.
    pub fn install(&self, context: &mut Context) {
        self.handle.install(context, self.port, &self.keys);
    }
}

/// Starts a proxy for the entry.
pub fn start(
    store: &Store,
    entry: &Entry,
    policy: &Policy,
    deadline: Option<SystemTime>,
    authentication: &Authentication,
) -> Result<StartedProxy> {
    let Authentication { settings, reply } = authentication;
    let settings = &entry.settings(settings);
    // A context that the proxy cannot use fails the switch, and not each later request.
    Connection::new(&entry.context, settings)
        .with_context(|| format!("cannot start a proxy for '{}'", entry.name()))?;
    let handle = ProxyHandle::new(&entry.context, policy.clone());
    let listener = listen(entry).context("cannot listen on 127.0.0.1")?;
    let port = listener.local_addr()?.port();
    let config = ProxyConfig {
        root: store.root().to_path_buf(),
        entry: entry.reference(),
        real: entry.context.to_yaml(),
        handle: handle.id.clone(),
        policy: policy.clone(),
        deadline,
        keys: Keys::generate()?,
        reply: reply.as_ref().map(|reply| reply.raw.clone()),
        variables: settings.variables.clone(),
    };
    let mut stdin = spawn(store, &handle, listener).context("cannot start the proxy")?;
    let line = serde_json::to_string(&config)? + "\n";
    stdin.write_all(line.as_bytes()).context("the proxy ended as it started")?;
    Ok(StartedProxy { port, handle, keys: config.keys, _stdin: stdin })
}

/// kubectl caches discovery by address, so an entry gets the same port whenever that is free.
fn listen(entry: &Entry) -> io::Result<TcpListener> {
    let cluster = digest::quick((&entry.id, entry.context.server()));
    let ports = PORTS.cycle().skip(cluster as usize % PORTS.len()).take(PORT_TRIES);
    let addresses: Vec<_> =
        ports.chain([0]).map(|port| (Ipv4Addr::LOCALHOST, port).into()).collect();
    TcpListener::bind(&addresses[..])
}

fn spawn(store: &Store, handle: &ProxyHandle, listener: TcpListener) -> Result<ChildStdin> {
    store.root().create()?;
    let lock = files::open(&handle.lock_file(store.root()))?;
    lock.lock()?;
    let mut command = Command::new(std::env::current_exe()?);
    command.arg0("kbs").arg("read-only-proxy").current_dir("/");
    // Remove the variables that name a working copy, or the proxy would keep that copy from being
    // deleted.
    let copies = store.root().shells().to_string_lossy().into_owned();
    for (name, value) in std::env::vars_os() {
        if value.to_string_lossy().contains(&copies) {
            command.env_remove(name);
        }
    }
    command.stdin(Stdio::piped()).stdout(OwnedFd::from(listener)).stderr(lock.try_clone()?);
    let mut child = child::spawn(&mut command)?;
    writeln!(&lock, "{}", child.id())?;
    child.stdin.take().context("it has no input")
}
