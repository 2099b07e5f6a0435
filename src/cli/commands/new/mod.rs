mod credential;

mod trust;

use anyhow::Result;
use clap::Args;

use crate::cli::invocation::Invocation;
use crate::cli::{args, complete, entries};
use crate::failure::usage_error;
use crate::kubeconfig::{Context, Named};
use crate::shell::dialect::typed;
use crate::store::{Entry, Kind, Origin, labels};
use crate::{active, cluster, ui};

#[derive(Args)]
#[command(
    after_help = "Certificate and key files are copied into the entry; a token file stays a file.

Examples:
  kbs new lab --server https://lab.example:6443 --certificate-authority ca.crt --token-stdin
  kbs new sso --server https://k8s.example --fetch-ca \\
      --oidc-issuer-url https://auth.example --oidc-client-id kubernetes -- --grant-type=device-code
  kbs new prod-web --from prod --namespace web
  kbs new prod-viewer --from prod --user-from staging-viewer"
)]
pub struct New {
    /// A name that no entry has
    #[arg(value_parser = args::entry_name)]
    name: String,
    /// The API server's URL
    #[arg(long, value_name = "URL", required_unless_present = "from")]
    server: Option<String>,
    /// Start from this entry, with its labels and variables
    #[arg(long, value_name = "ENTRY", add = complete::entries())]
    from: Option<String>,
    /// The namespace
    #[arg(short, long, value_name = "NS", value_parser = args::namespace)]
    namespace: Option<String>,
    /// Labels for the entry
    #[arg(short, long, value_name = "K=V", value_delimiter = ',', value_parser = labels::parse_pair, add = complete::labels())]
    labels: Vec<(String, String)>,
    /// Reach the cluster through this http, https or socks5 proxy
    #[arg(short, long, value_name = "URL")]
    proxy_url: Option<String>,
    #[command(flatten)]
    trust: trust::TrustArgs,
    #[command(flatten)]
    credential: credential::CredentialArgs,
}

impl New {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        labels::misspellings(&self.labels).for_each(ui::warn);
        let store = invocation.store()?;
        let base = self.from.as_deref().map(|name| entries::find(&store, name)).transpose()?;
        entries::require_free(&store, &self.name)?;
        let user_from = self.credential.user_from.as_deref();
        let user_from = user_from.map(|name| entries::find(&store, name)).transpose()?;
        let context = self.context(base.as_ref(), user_from.as_ref())?;
        let mut entry = Entry::new(context, Origin::Built.into());
        // Variables such as AWS_PROFILE choose whom a plugin logs in, so they go with the user.
        if let Some(user) = user_from.as_ref().or(base.as_ref()) {
            entry.variables = user.variables.clone();
            entry.refreshed =
                user.refreshed.clone().filter(|_| user.fingerprint() == entry.fingerprint());
        }
        if let Some(base) = base {
            entry.labels = base.labels;
            entry.before = base.before;
        }
        entry.labels.extend(self.labels);

        let lock = active::change(&store)?;
        let mut transaction = lock.begin()?;
        entries::require_free(&store, &self.name)?;
        let findings = cluster::inspect(&entry.context, &entry.settings(&Default::default()));
        let is_anonymous = entry.context.credential().kinds().is_empty();
        transaction.put(entry);
        active::commit(transaction, Kind::Change, &format!("new {}", self.name))?;
        for finding in findings {
            ui::warn(finding.message);
        }
        if is_anonymous {
            ui::warn("it has no credential, so kubectl connects anonymously");
        }
        ui::status(format_args!("Added {}. Next: kbs set {}", self.name, typed(&self.name)));
        Ok(())
    }

    fn context(&self, base: Option<&Entry>, user_from: Option<&Entry>) -> Result<Context> {
        let mut context = base.map(|base| base.context.clone()).unwrap_or_default();
        context.set_name(&self.name);
        if let Some(server) = &self.server {
            let is_plain = |url: url::Url| {
                ["http", "https"].contains(&url.scheme()) && url.has_host() && url.query().is_none()
            };
            if !server.parse().is_ok_and(is_plain) || server.contains(char::is_whitespace) {
                return Err(usage_error(
                    "--server is not an http or https URL",
                    "write one such as https://k8s.example:6443",
                ));
            }
            context.set_cluster(Named::new(
                &self.name,
                context.cluster.body.clone().with("server", &**server),
            ));
        }
        if let Some(proxy) = &self.proxy_url {
            args::check_proxy_url(proxy)?;
            context.cluster.body.set("proxy-url", &**proxy);
        }
        if let Some(namespace) = &self.namespace {
            context.set_namespace(namespace);
        }
        if let Some(other) = user_from {
            context.set_user(Some(Named::new(&self.name, other.context.user_body())));
        }
        if let Some(fields) = self.credential.fields()? {
            context.set_user(Some(Named::new(&self.name, context.user_body())));
            context.set_credential_fields(&fields);
        }
        self.trust.apply(&mut context)?;
        match cluster::validation_errors(&context)[..] {
            [] => Ok(context),
            ref faults => anyhow::bail!("kubectl would refuse the entry: {}", faults.join("; ")),
        }
    }
}
