//! Guards: read-only, confirm-writes, time limits, and the labels and rules that set them.

mod confirming;
mod credentials;
mod keeping;
mod kubelet;
mod labels;
mod lifetime;
mod model;
mod real;
mod rechecking;
mod requests;
#[cfg(target_os = "linux")]
mod sandbox;
mod sessions;
mod time_limits;

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Arc;

use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};

use crate::support::live_shell::LiveShell;
use crate::support::server::{Server, kubernetes};
use crate::support::{Home, Output, load};

/// Shell commands that succeed if a read, or a write, gets through.
const READ: &str = "kubectl get --raw /api/v1/namespaces >/dev/null";
const WRITE: &str = "kubectl delete --raw /api/v1/namespaces/web >/dev/null";

/// With the entries `prod` and `dev`, and a program `can` that prints what the shell may do.
fn two_entries() -> (Home, Server) {
    let home = Home::new();
    let server = Server::start(kubernetes);
    home.import(&server.config("prod", "real-prod"));
    home.import(&server.config("dev", "real-dev"));
    add_can(&home);
    (home, server)
}

/// With the entries `live` and `dev` on a server each, and the program `can`.
fn two_clusters() -> (Home, Server, Server) {
    let home = Home::new();
    let (live, dev) = (Server::start(kubernetes), Server::start(kubernetes));
    home.import(&live.config("live", "real-live"));
    home.import(&dev.config("dev", "real-dev"));
    add_can(&home);
    (home, live, dev)
}

/// Without a current context, kubectl would try `localhost:8080`, which is no server of the test's.
fn add_can(home: &Home) {
    let has_context = "kubectl config current-context >/dev/null || { echo no; exit; }";
    let can = format!("if {WRITE}; then echo write; elif {READ}; then echo read; else echo no; fi");
    home.program("can", &format!("exec 2>/dev/null; {has_context}; {can}"));
}

fn can(shell: &mut LiveShell) -> String {
    shell.run("can").1
}

/// Runs the prompt hook and returns what it printed, which fish does not pass on from an event.
fn prompt(shell: &mut LiveShell) -> String {
    shell.run("_kbs_hook").1
}

fn in_shell(home: &Home, shell: &str, script: &str) -> Output {
    home.script(shell, &format!("{}\n{script}", load(shell, "shellwrapper")))
}

/// The words that a bash script prints, on one line.
#[track_caller]
fn says(home: &Home, script: &str) -> String {
    in_shell(home, "bash", script).ok().out.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A client of the proxy that a working copy leads to, which sends whatever it is given.
struct Client {
    address: String,
    token: String,
    config: Arc<ClientConfig>,
}

impl Client {
    fn of(home: &Home, copy: &str) -> Self {
        let text = home.read(copy);
        let field = |key: &str| {
            let value = text.lines().find_map(|line| line.trim().strip_prefix(key));
            value.unwrap().trim_matches([' ', '"']).to_owned()
        };
        let engine = base64::engine::general_purpose::STANDARD;
        let pem = base64::Engine::decode(&engine, field("certificate-authority-data:")).unwrap();
        let mut roots = RootCertStore::empty();
        roots.add(CertificateDer::from_pem_slice(&pem).unwrap()).unwrap();
        let provider = rustls::crypto::aws_lc_rs::default_provider().into();
        let builder =
            ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
        let config = builder.unwrap().with_root_certificates(roots).with_no_client_auth();
        let address = field("server:").replace("https://", "");
        Self { address, token: field("token:"), config: config.into() }
    }

    /// `headers` each end in CRLF.
    fn open(&self, line: &str, headers: &str) -> impl Read + Write + use<> {
        let tls = ClientConnection::new(self.config.clone(), "127.0.0.1".try_into().unwrap());
        let mut stream = StreamOwned::new(tls.unwrap(), TcpStream::connect(&self.address).unwrap());
        let head = format!("{line} HTTP/1.1\r\nHost: a\r\nConnection: close\r\n{headers}\r\n");
        stream.write_all(head.as_bytes()).unwrap();
        stream
    }

    fn authorization(&self) -> String {
        format!("Authorization: Bearer {}\r\n", self.token)
    }

    fn ask(&self, line: &str, headers: &str) -> String {
        self.ask_without_token(line, &(self.authorization() + headers))
    }

    fn ask_without_token(&self, line: &str, headers: &str) -> String {
        let mut answer = Vec::new();
        let _ = self.open(line, headers).read_to_end(&mut answer);
        String::from_utf8(answer).unwrap()
    }
}
