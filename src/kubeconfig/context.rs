//! One context with its cluster and user: all that kubectl needs to reach a cluster.

use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::{GeneralPurpose, GeneralPurposeConfig, STANDARD};
use url::{Host, Url};

use super::{Error, Map, Named, Value, config, read_file};

/// The fields that name a certificate file. Each has a `-data` form too.
const CERTIFICATE_FIELDS: [&str; 3] = ["certificate-authority", "client-certificate", "client-key"];

/// Marks a context that leads to one of kbs's proxies. It is the token's prefix, and the name of a
/// cluster extension.
pub const PROXY_MARK: &str = "kbs-read-only";
/// Host names that mean this machine.
const LOCAL_HOSTS: [&str; 3] = ["localhost", "kubernetes.docker.internal", "host.docker.internal"];

#[derive(Clone, Default, PartialEq)]
pub struct Context {
    pub(super) own: Named,
    pub cluster: Named,
    /// Without a user, kubectl connects anonymously.
    pub user: Option<Named>,
    pub(super) rest: Map,
}

impl Context {
    pub fn name(&self) -> &str {
        &self.own.name
    }

    pub fn set_name(&mut self, name: &str) {
        self.own.name = name.into();
    }

    /// Empty if none is set.
    pub fn namespace(&self) -> &str {
        self.own.body.text("namespace")
    }

    pub fn set_namespace(&mut self, namespace: &str) {
        self.own.body.set_or_remove("namespace", namespace);
    }

    /// The user that the context names, even if it is not defined.
    pub fn user_name(&self) -> &str {
        self.own.body.text("user")
    }

    pub fn user_body(&self) -> Map {
        self.user.as_ref().map(|user| user.body.clone()).unwrap_or_default()
    }

    pub fn set_user(&mut self, user: Option<Named>) {
        self.own.body.set_or_remove("user", user.as_ref().map_or("", |user| &user.name));
        self.user = user;
    }

    /// Replaces the user's fields; a context without a user gets one named after itself.
    pub fn set_user_body(&mut self, body: Map) {
        match &mut self.user {
            Some(user) => user.body = body,
            None if body.iter().next().is_none() => {}
            None => {
                let name = if self.user_name().is_empty() { self.name() } else { self.user_name() };
                self.set_user(Some(Named::new(name, body)));
            }
        }
    }

    pub fn set_cluster(&mut self, cluster: Named) {
        self.own.body.set("cluster", cluster.name.as_str());
        self.cluster = cluster;
    }

    pub fn server(&self) -> &str {
        self.cluster.body.text("server")
    }

    /// The server as kubectl reads it: without a scheme it is plain HTTP.
    pub fn url(&self) -> Option<Url> {
        let scheme = if self.server().contains("://") { "" } else { "http://" };
        Url::parse(&format!("{scheme}{}", self.server())).ok().filter(Url::has_host)
    }

    /// Whether the server is on this machine, by its name alone.
    pub fn is_local(&self) -> bool {
        match self.url().as_ref().and_then(Url::host) {
            Some(Host::Domain(name)) => LOCAL_HOSTS.contains(&name) || name.ends_with(".localhost"),
            Some(Host::Ipv4(address)) => address.is_loopback() || address.is_unspecified(),
            Some(Host::Ipv6(address)) => address.is_loopback() || address.is_unspecified(),
            None => false,
        }
    }

    /// Whether its host is an IP address, which another cluster may be given later.
    pub fn has_numeric_host(&self) -> bool {
        self.url().is_some_and(|url| !matches!(url.host(), Some(Host::Domain(_))))
    }

    /// Whether the address or the token belongs to one of kbs's proxies, and so is useless without
    /// that proxy.
    pub fn is_proxied(&self) -> bool {
        self.cluster_extension(PROXY_MARK).is_some()
            || self.user_body().text("token").starts_with(PROXY_MARK)
    }

    /// Whether both contexts use the same names for their cluster and user.
    pub fn same_part_names(&self, other: &Self) -> bool {
        self.cluster.name == other.cluster.name && self.user_name() == other.user_name()
    }

    /// Renames the cluster and the user to the names that they have in `other`.
    pub fn take_part_names(&mut self, other: &Self) {
        self.set_cluster(Named { name: other.cluster.name.clone(), ..self.cluster.clone() });
        self.own.body.set_or_remove("user", other.user_name());
        if let Some(user) = &mut self.user {
            user.name = other.user_name().into();
        }
    }

    /// Whether both lead to the same cluster. The address alone does not say so: every k3s
    /// cluster is at 127.0.0.1.
    pub fn same_cluster(&self, other: &Self) -> bool {
        let ours = &self.cluster.body;
        let theirs = &other.cluster.body;
        let same_field = |key| ours.text(key) == theirs.text(key);
        let authority = |context: &Self| context.certificate("certificate-authority").ok();
        let same_authority = || {
            same_field("certificate-authority") && same_field("certificate-authority-data")
                || authority(self).is_some_and(|ours| Some(ours) == authority(other))
        };
        same_field("server") && same_authority()
    }

    /// Whether both have a CA, and it is the same one.
    pub fn shares_authority_with(&self, other: &Self) -> bool {
        let authority = |context: &Self| context.certificate("certificate-authority").ok();
        authority(self).is_some_and(|ours| !ours.is_empty() && Some(ours) == authority(other))
    }

    /// Whether this is a context that kcp rewrites when the user enters a workspace, and `other`
    /// has the same host. A workspace is a path under kcp's server.
    pub fn is_workspace_on_host_of(&self, other: &Self) -> bool {
        let host = |context: &Self| context.url().map(|url| url.origin());
        self.name().starts_with("workspace.kcp.")
            && host(self).is_some_and(|ours| Some(ours) == host(other))
    }

    pub fn extension(&self, name: &str) -> Option<&Value> {
        extension(&self.own.body, name)
    }

    pub fn cluster_extension(&self, name: &str) -> Option<&Value> {
        extension(&self.cluster.body, name)
    }

    pub fn set_extension(&mut self, name: &str, value: Option<Map>) {
        let all = self.own.body.get("extensions").list();
        let others = all.iter().filter(|item| item.get("name").text() != name).cloned();
        let item = value.map(|value| Map::default().with("name", name).with("extension", value));
        let all: Value = others.chain(item.map(Value::from)).collect();
        self.own.body.set_or_remove("extensions", all);
    }

    fn holder(&self, field: &str) -> Map {
        if field == "certificate-authority" { self.cluster.body.clone() } else { self.user_body() }
    }

    /// A certificate or key, from its `-data` field or its file. Empty if there is neither.
    pub fn certificate(&self, field: &str) -> Result<Vec<u8>, Error> {
        let holder = self.holder(field);
        match (holder.text(&format!("{field}-data")), holder.text(field)) {
            ("", "") => Ok(Vec::new()),
            ("", path) => read_file(Path::new(path)),
            (data, _) => Ok(decode_base64(data).unwrap_or_default()),
        }
    }

    /// The certificate fields that are given both as a file and as data, which kubectl refuses.
    pub fn doubled_fields(&self) -> impl Iterator<Item = &'static str> {
        CERTIFICATE_FIELDS.into_iter().filter(|field| {
            let holder = self.holder(field);
            holder.has(field) && holder.has(&format!("{field}-data"))
        })
    }

    /// The files that it names and that do not exist, each with its field.
    pub fn missing_files(&self) -> Vec<(&'static str, String)> {
        let fields = CERTIFICATE_FIELDS.into_iter().chain(["tokenFile"]);
        let named = fields.map(|field| (field, self.holder(field).text(field).to_owned()));
        let plugin = self.plugin().filter(|command| command.contains('/'));
        let named = named.chain(plugin.map(|command| ("exec.command", command.to_owned())));
        named.filter(|(_, path)| !path.is_empty() && !Path::new(path).exists()).collect()
    }

    /// The program that kubectl would run for a credential.
    pub fn plugin(&self) -> Option<&str> {
        let user = &self.user.as_ref()?.body;
        let provider = user.get("auth-provider").get("config").get("cmd-path");
        [user.get("exec").get("command"), provider]
            .map(Value::text)
            .into_iter()
            .find(|c| !c.is_empty())
    }

    /// The plugin with its subcommand. Other arguments may be secrets.
    pub fn plugin_call(&self) -> Option<String> {
        let plugin = self.plugin()?;
        let user = self.user_body();
        // Of other programs, even the first argument may be a secret.
        let has_subcommands =
            ["kubectl", "kubelogin", "aws", "gcloud", "doctl", "tsh"].contains(&plugin);
        let first = user.get("exec").get("args").list().first().map(Value::text);
        Some(match first.filter(|word| has_subcommands && !word.starts_with('-')) {
            Some(subcommand) => format!("{plugin} {subcommand}"),
            None => plugin.into(),
        })
    }

    /// Replaces certificate and key files with their contents.
    pub fn embed_certificates(&mut self) -> Result<(), Error> {
        for field in CERTIFICATE_FIELDS {
            let mut holder = self.holder(field);
            if holder.has(field) {
                holder.set(&format!("{field}-data"), encode_base64(&self.certificate(field)?));
                holder.remove(field);
                match field {
                    "certificate-authority" => self.cluster.body = holder,
                    _ => self.set_user_body(holder),
                }
            }
        }
        Ok(())
    }

    /// Replaces every file but a plugin with its contents, for use on another machine.
    pub fn make_portable(&mut self) -> Result<(), Error> {
        let mut user = self.user_body();
        if user.has("tokenFile") {
            user.set("token", self.token()?);
            user.remove("tokenFile");
            self.set_user_body(user);
        }
        self.embed_certificates()
    }

    /// The bearer token. A token file, if it can be read, beats the `token` field.
    pub fn token(&self) -> Result<String, Error> {
        let user = self.user_body();
        let file = user.has("tokenFile").then(|| read_file(Path::new(user.text("tokenFile"))));
        match file {
            Some(Ok(bytes)) => Ok(String::from_utf8_lossy(&bytes).trim().to_owned()),
            Some(Err(error)) if !user.has("token") => Err(error),
            _ => Ok(user.text("token").to_owned()),
        }
    }

    /// A kubeconfig with this context alone.
    pub fn to_yaml(&self) -> String {
        use std::slice::from_ref;
        let sections = [from_ref(&self.cluster), from_ref(&self.own), self.user.as_slice()];
        config::write(self.name(), sections, &self.rest)
    }
}

impl super::Config {
    /// `kubectl config set-cluster` keeps a cluster's extensions. A cluster that it has given
    /// another address is no longer a proxy's, so this removes the extension that says it is.
    pub fn remove_stale_proxy_marks(&mut self) {
        for (_, cluster) in self.clusters.bodies_mut() {
            let address =
                extension(cluster, PROXY_MARK).map_or("", |mark| mark.get("server").text());
            if address.is_empty() || address == cluster.text("server") {
                continue;
            }
            let all = cluster.get("extensions").list().iter();
            let others: Value =
                all.filter(|item| item.get("name").text() != PROXY_MARK).cloned().collect();
            cluster.set_or_remove("extensions", others);
            if !cluster.has("proxy-url") {
                cluster.remove("proxy-url");
            }
        }
    }
}

fn extension<'a>(holder: &'a Map, name: &str) -> Option<&'a Value> {
    let mut all = holder.get("extensions").list().iter();
    all.find(|item| item.get("name").text() == name).map(|item| item.get("extension"))
}

/// Decodes as Go does, and also past any white space.
pub fn decode_base64(text: &str) -> Option<Vec<u8>> {
    const LENIENT: GeneralPurpose = GeneralPurpose::new(
        &base64::alphabet::STANDARD,
        GeneralPurposeConfig::new().with_decode_allow_trailing_bits(true),
    );
    let without_spaces = || LENIENT.decode(text.split_whitespace().collect::<String>());
    LENIENT.decode(text).or_else(|_| without_spaces()).ok()
}

pub fn encode_base64(bytes: &[u8]) -> String {
    STANDARD.encode(bytes)
}
