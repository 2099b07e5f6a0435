//! The processes of a real cluster.

use std::env;
use std::net::{TcpListener, TcpStream};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use crate::support::Home;

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/it/support/real/run.sh");
const INSTALLED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/target/tools/cluster/bin");
const PATIENCE: Duration = Duration::from_secs(300);

/// They end when this is dropped, or else when the tests' process does.
pub struct Processes {
    script: Child,
    pub port: u16,
}

impl Processes {
    /// They run in `home`, and take it with them when they end.
    pub fn start(home: &Home, flags: &[String]) -> Self {
        let port = free_port();
        let mut command = home.command("bash");
        command.env("ETCD", find("etcd")).env("KUBE_APISERVER", find("kube-apiserver"));
        command.arg(SCRIPT).args(flags).arg(format!("--secure-port={port}"));
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        Self { script: command.process_group(0).spawn().unwrap(), port }
    }

    pub fn wait_until(&self, home: &Home, is_ready: impl Fn() -> bool) {
        let start = Instant::now();
        while TcpStream::connect(("127.0.0.1", self.port)).is_err() || !is_ready() {
            std::thread::sleep(Duration::from_millis(300));
            let log = |name| std::fs::read_to_string(home.at(name)).unwrap_or_default();
            let server = log("server.log");
            let has_failed = server.contains("command failed") || start.elapsed() > PATIENCE;
            assert!(!has_failed, "no API server started:\n{}\n{server}", log("etcd.log"));
        }
    }
}

impl Drop for Processes {
    fn drop(&mut self) {
        // Waiting closes its stdin first.
        let _ = self.script.wait();
    }
}

/// Looks for a program in `KUBEBUILDER_ASSETS`, among those that `scripts/test` installed, and on
/// `PATH`.
pub fn find(program: &str) -> PathBuf {
    let assets = env::var_os("KUBEBUILDER_ASSETS").map(PathBuf::from);
    let path = env::var_os("PATH").unwrap();
    let folders = assets.into_iter().chain([INSTALLED.into()]).chain(env::split_paths(&path));
    let found = folders.map(|folder| folder.join(program)).find(|file| file.is_file());
    let found = found.unwrap_or_else(|| panic!("{program} is missing; scripts/test installs it"));
    std::path::absolute(found).unwrap()
}

/// A port below those that the system hands out, so that no other test takes it meanwhile.
fn free_port() -> u16 {
    let mut ports = std::iter::repeat_with(|| fastrand::u16(15_000..32_000));
    ports.find(|port| TcpListener::bind(("127.0.0.1", *port)).is_ok()).unwrap()
}
