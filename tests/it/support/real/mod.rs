//! A real kube-apiserver on loopback, with RBAC, client certificates, service-account tokens, an
//! audit log and an OIDC issuer. It has no controllers and no nodes.

mod issuer;
mod process;

use std::os::unix::fs::symlink;
use std::sync::LazyLock;

use rcgen::KeyPair;
use serde_json::{Value, json};

pub use self::issuer::Login;
use self::issuer::{CLIENT, Issuer};
use self::process::Processes;
use super::server::Authority;
use super::{Home, Output, base64, config};

const FLAGS: &str = "--bind-address=127.0.0.1 --advertise-address=127.0.0.1 \
    --endpoint-reconciler-type=none --service-cluster-ip-range=10.96.0.0/24 --cert-dir=. \
    --tls-cert-file=server.crt --tls-private-key-file=server.key --client-ca-file=ca.crt \
    --authorization-mode=RBAC --disable-admission-plugins=ServiceAccount \
    --service-account-issuer=kbs-tests --service-account-key-file=accounts.pub \
    --service-account-signing-key-file=accounts.key \
    --audit-policy-file=audit.json --audit-log-path=audit.log --audit-log-maxsize=0 \
    --oidc-ca-file=issuer.crt --oidc-username-prefix=-";

#[derive(Clone, Copy, PartialEq)]
pub enum Anonymous {
    Allowed,
    Refused,
}

pub struct Real {
    processes: Processes,
    pub url: String,
    pub authority: Authority,
    pub issuer: Issuer,
    /// The server's folder, and the administrator's home.
    home: Home,
}

impl Real {
    /// One for all tests, so each names its users and objects after itself.
    pub fn shared() -> &'static Self {
        static SHARED: LazyLock<Real> = LazyLock::new(|| Real::start(Anonymous::Allowed));
        &SHARED
    }

    /// One of a test's own, which takes some seconds.
    pub fn start(anonymous: Anonymous) -> Self {
        let home = Home::new();
        let authority = Authority::new();
        let issuer = Issuer::start();
        write_settings(&home, &authority, &issuer);
        let mut flags: Vec<_> = FLAGS.split_whitespace().map(String::from).collect();
        flags.push(format!("--anonymous-auth={}", anonymous == Anonymous::Allowed));
        flags.push(format!("--oidc-issuer-url={}", issuer.server.url));
        flags.push(format!("--oidc-client-id={CLIENT}"));
        let processes = Processes::start(&home, &flags);
        let url = format!("https://127.0.0.1:{}", processes.port);
        let real = Self { processes, url, authority, issuer, home };
        real.home.write(".kube/config", real.config("admin", real.admin("fixture")).to_string());
        real.processes.wait_until(&real.home, || real.is_ready());
        real
    }

    fn is_ready(&self) -> bool {
        let by_oidc = format!("get --raw /api --token {}", self.issuer.id_token("fixture", 600));
        self.kubectl("get --raw /readyz").status == 0
            && self.kubectl("get --raw /api/v1/namespaces/default").status == 0
            && self.home.kubectl(&format!("{by_oidc} {}", self.without_kubeconfig())).status == 0
    }

    fn without_kubeconfig(&self) -> String {
        format!("--kubeconfig /dev/null --server {} --certificate-authority ca.crt", self.url)
    }

    /// The fields of a kubeconfig's cluster.
    pub fn cluster(&self) -> Value {
        json!({"server": self.url, "certificate-authority-data": base64(self.authority.pem())})
    }

    pub fn config(&self, name: &str, user: Value) -> Value {
        config(name, self.cluster(), user)
    }

    /// The fields of a kubeconfig's user who may do anything.
    pub fn admin(&self, name: &str) -> Value {
        self.authority.user(name, "system:masters", 4000)
    }

    /// The fields of a kubeconfig's user who is known, and may do nothing until [`Self::grant`].
    pub fn user(&self, name: &str) -> Value {
        self.authority.user(name, "tests", 4000)
    }

    /// Makes the user `system:serviceaccount:default:NAME`, and returns its token.
    pub fn service_account(&self, name: &str) -> String {
        self.kubectl(&format!("create serviceaccount {name}")).ok();
        self.kubectl(&format!("create token {name}")).ok().out.trim().into()
    }

    /// Binds a cluster role, such as `cluster-admin`, and waits until that holds. Without
    /// controllers, `view` and `edit` are empty.
    pub fn grant(&self, user: &str, role: &str) {
        let binding = format!("'{user}-{role}' --user '{user}' --clusterrole {role}");
        let rules = || self.kubectl(&format!("auth can-i --list --as '{user}'")).ok().out;
        let before = rules();
        self.kubectl(&format!("create clusterrolebinding {binding}")).ok();
        assert!(super::eventually(|| rules() != before), "{role} gives {user} nothing new");
    }

    /// As the administrator `fixture`.
    pub fn kubectl(&self, line: &str) -> Output {
        self.home.kubectl(line)
    }

    /// The audit events of the requests that came from this user, logged before they were served.
    pub fn audit(&self, user: &str) -> Vec<Value> {
        let log = self.home.read("audit.log");
        let whole_lines = log.split_inclusive('\n').filter(|line| line.ends_with('\n'));
        let events = whole_lines.map(|line| serde_json::from_str::<Value>(line).unwrap());
        events.filter(|event| event["user"]["username"] == user).collect()
    }
}

fn write_settings(home: &Home, authority: &Authority, issuer: &Issuer) {
    let (certificate, key) = authority.issue("127.0.0.1", 4000);
    home.write("server.crt", certificate.pem());
    home.write("server.key", key.serialize_pem());
    home.write("ca.crt", authority.pem());
    home.write("issuer.crt", issuer.server.authority.pem());
    let accounts = KeyPair::generate().unwrap();
    home.write("accounts.key", accounts.serialize_pem());
    home.write("accounts.pub", accounts.public_key_pem());
    let policy = json!({
        "apiVersion": "audit.k8s.io/v1", "kind": "Policy",
        "omitStages": ["ResponseStarted", "ResponseComplete"],
        "rules": [{"level": "None", "users": ["system:apiserver", "fixture"]}, {"level": "Metadata"}],
    });
    home.write("audit.json", policy.to_string());
}

impl Home {
    /// Puts Helm on `PATH`.
    pub fn add_helm(&self) {
        symlink(process::find("helm"), self.at("bin/helm")).unwrap();
    }
}
