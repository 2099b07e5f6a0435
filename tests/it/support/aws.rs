//! The real `aws`, against a stand-in for AWS on loopback. An access key is its account's number.

use std::collections::BTreeMap;
use std::os::unix::fs::symlink;
use std::sync::{Arc, LazyLock, Mutex};

use serde_json::json;

use super::server::{Request, Server, answer};
use super::{Home, base64};

const AWS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/target/tools/aws/bin/aws");
pub const FIRST: &str = "111111111111";
pub const SECOND: &str = "222222222222";

/// Cluster names by `ACCOUNT/REGION`. A page holds one, and the name `denied` refuses its page.
type Clusters = Arc<Mutex<BTreeMap<String, Vec<&'static str>>>>;

/// Every cluster's server is below this address.
static REFUSING: LazyLock<String> = LazyLock::new(super::server::refusing);

pub struct Cloud {
    pub home: Home,
    clusters: Clusters,
    _server: Server,
}

impl Cloud {
    pub fn at(mut home: Home) -> Self {
        let clusters = Clusters::default();
        let served = clusters.clone();
        let server = Server::with("http", "127.0.0.1", move |request| respond(&served, request));
        assert!(std::fs::exists(AWS).unwrap(), "scripts/test installs aws");
        symlink(AWS, home.at("bin/aws")).unwrap();
        home.set("AWS_ENDPOINT_URL", &server.url);
        home.set("AWS_EC2_METADATA_DISABLED", "true");
        home.set("AWS_MAX_ATTEMPTS", "1");
        let cloud = Self { home, clusters, _server: server };
        cloud.log_in(&[("default", FIRST)]);
        cloud
    }

    pub fn log_in(&self, profiles: &[(&str, &str)]) {
        let section = |(name, account): &(&str, &str)| {
            format!("[{name}]\naws_access_key_id={account}\naws_secret_access_key=s\n")
        };
        self.home.write(".aws/credentials", profiles.iter().map(section).collect::<String>());
    }

    pub fn has(&self, account: &str, region: &str, names: &[&'static str]) {
        self.clusters.lock().unwrap().insert(format!("{account}/{region}"), names.into());
    }
}

fn xml(body: String) -> String {
    format!("HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len())
}

fn respond(clusters: &Clusters, request: &Request) -> String {
    let scope = request.header("authorization").split_once("Credential=").unwrap().1;
    let [account, _, region, service, ..] = scope.split('/').collect::<Vec<_>>()[..] else {
        panic!("{scope}")
    };
    let names = clusters.lock().unwrap().get(&format!("{account}/{region}")).cloned();
    let names = names.unwrap_or_default();
    match (service, request.path.strip_prefix("/clusters/")) {
        ("sts", _) => xml(format!(
            "<R><GetCallerIdentityResult><Account>{account}</Account></GetCallerIdentityResult></R>"
        )),
        ("ec2", _) => xml("<R><regionInfo><item><regionName>eu-west-1</regionName></item>\
             <item><regionName>us-east-1</regionName></item></regionInfo></R>"
            .into()),
        (_, Some(name)) => {
            let cluster = json!({
                "name": name,
                "arn": format!("arn:aws:eks:{region}:{account}:cluster/{name}"),
                "status": if name == "young" { "CREATING" } else { "ACTIVE" },
                "endpoint": format!("{}/{name}.{account}.{region}", *REFUSING),
                "certificateAuthority": {"data": base64(name)},
            });
            answer(200, "", json!({"cluster": cluster}))
        }
        (_, None) => {
            let page = request.path.split_once("nextToken=").map_or(0, |(_, n)| n.parse().unwrap());
            let next = (page + 1 < names.len()).then(|| (page + 1).to_string());
            match names.get(page) {
                Some(&"denied") => answer(
                    403,
                    "x-amzn-ErrorType: AccessDeniedException\r\n",
                    json!({"message": "no"}),
                ),
                name => {
                    answer(200, "", json!({"clusters": Vec::from_iter(name), "nextToken": next}))
                }
            }
        }
    }
}
