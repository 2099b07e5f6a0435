//! The proxy's process.

use std::fs::File;
use std::io::{self, BufRead};
use std::net::TcpListener;
use std::os::fd::{AsFd, AsRawFd, RawFd};
use std::path::{Path, PathBuf};
use std::thread;

use anyhow::{Context, Result};
use nix::unistd::{close, dup2_stderr, dup2_stdout, setsid};

use super::confirm::Confirmations;
use super::launch::ProxyConfig;
use super::lifetime;
use super::server::Server;
use super::upstream::Upstream;
use crate::root::Root;
use crate::system::{child, files};

/// Runs until no process uses a copy that leads here. `quote` writes a name as one would type it.
pub fn serve(quote: fn(&str) -> String) -> Result<()> {
    let listener = io::stdout().as_fd().try_clone_to_owned().map(TcpListener::from)?;
    listener.local_addr().context("only `kbs set --read-only` and `kbs exec` start this")?;
    let lock = io::stderr().as_fd().try_clone_to_owned()?;
    detach([listener.as_raw_fd(), lock.as_raw_fd()])?;

    let mut line = String::new();
    io::stdin().lock().read_line(&mut line)?;
    let config: ProxyConfig = serde_json::from_str(&line)?;
    let root = Root::open(&config.root)?;
    let upstream = Upstream::new(&root, &config, quote)?;
    let ProxyConfig { handle: id, policy, keys, deadline, .. } = config;
    let server =
        Server { id: id.clone(), keys, policy, upstream, confirmations: Confirmations::default() };
    thread::Builder::new().spawn(move || {
        // The starter closes stdin once it has written the copy.
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        lifetime::wait_until_unneeded(&root, &id, deadline);
        signal_hook::low_level::exit(0)
    })?;
    match server.serve(listener)? {}
}

/// Closes the terminal, and any pipe whose reader would wait for this process.
fn detach(kept: [RawFd; 2]) -> Result<()> {
    setsid()?;
    let number = |path: PathBuf| path.file_name()?.to_str()?.parse().ok();
    let open: Vec<RawFd> = files::children(Path::new("/dev/fd")).filter_map(number).collect();
    for descriptor in open {
        if descriptor > 2 && !kept.contains(&descriptor) {
            let _ = close(descriptor);
        }
    }
    let null = File::options().write(true).open("/dev/null")?;
    dup2_stdout(&null)?;
    dup2_stderr(&null)?;
    // Each watch needs two descriptors.
    child::raise_file_limit();
    Ok(())
}
