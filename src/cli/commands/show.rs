use anyhow::Result;
use clap::Args;
use console::Style;

use crate::cli::entries::{self, or_default};
use crate::cli::invocation::Invocation;
use crate::cli::{complete, details};
use crate::cluster;
use crate::kubeconfig::Context;
use crate::proxy::{ProxyHandle, refusals};
use crate::shell::position;
use crate::store::{Entry, Store, labels};
use crate::text::without_userinfo;
use crate::ui::{self, table};

#[derive(Args)]
#[command(after_help = "Secrets are not shown. `kbs export NAME` prints the whole entry.")]
pub struct Show {
    /// The entry [default: this shell's]
    #[arg(add = complete::entries())]
    name: Option<String>,
}

impl Show {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let store = invocation.store()?;
        let entry = entries::named_or_current(&store, self.name.as_deref())?;
        let context = store.as_last_used(&entry);
        let mut rows = Vec::new();
        for (title, fact) in facts(&store, &entry, &context) {
            if !fact.is_empty() {
                rows.push(vec![format!("{title}:"), fact]);
            }
        }
        rows.extend(refusal_rows(&store, &entry));
        let style = |_, column| if column == 0 { Style::new().bold() } else { Style::new() };
        table::print(&[], &rows, None, style)?;
        for finding in cluster::inspect(&context, &cluster::Settings::default()) {
            ui::warn(finding.message);
        }
        Ok(())
    }
}

/// Each under its title, and empty if it does not apply.
fn facts(store: &Store, entry: &Entry, context: &Context) -> Vec<(&'static str, String)> {
    let cluster = &context.cluster.body;
    let origin = &entry.source.origin;
    let gone = if origin.has_vanished() { " (gone)" } else { "" };
    let refreshed = entry.refreshed.as_ref().map(|mark| details::ago(mark.at.as_second()));
    let file = entry.file.as_ref().map(|file| file.path.display().to_string());
    vec![
        ("Name", entry.name().into()),
        ("Labels", labels::join(&entry.labels)),
        ("Variables", Vec::from_iter(entry.variables.keys().cloned()).join(", ")),
        ("Before", entry.before.clone()),
        ("This shell", limit_here(store, entry).unwrap_or_default()),
        ("Namespace", or_default(context.namespace()).into()),
        ("Cluster", context.cluster.name.clone()),
        ("Server", without_userinfo(context.server())),
        ("Trusts", details::trust(context).into()),
        ("TLS name", cluster.text("tls-server-name").into()),
        ("Proxy", without_userinfo(cluster.text("proxy-url"))),
        ("User", context.user_name().into()),
        ("Credential", details::credential(context)),
        ("Expires", details::expires(context)),
        ("Refreshed", refreshed.unwrap_or_default()),
        ("Acts as", context.user_body().text("as").into()),
        ("Source", format!("{origin}{gone}")),
        ("Context", entry.original.clone()),
        ("Last used", details::last_use(store.usage(&entry.id).used)),
        ("File", file.unwrap_or_default()),
    ]
}

fn limit_here(store: &Store, entry: &Entry) -> Option<String> {
    let known =
        position::working_copy()?.tracked().ok()?.into_iter().find(|known| known.id == entry.id)?;
    let proxy = ProxyHandle::of(&known.context)?;
    Some(match proxy.process(store.root()) {
        Some(pid) => format!("{} (proxy: process {pid})", proxy.policy),
        None => format!("{} (the proxy has ended)", proxy.policy),
    })
}

fn refusal_rows(store: &Store, entry: &Entry) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for refused in refusals::of_entry(store.root(), &entry.id) {
        let title = if rows.is_empty() { "Refused:" } else { "" };
        let times = if refused.times > 1 {
            format!("{} times, last ", refused.times)
        } else {
            String::new()
        };
        let fact = format!("{} ({times}{})", refused.request, details::ago(refused.at));
        rows.push(vec![title.into(), fact]);
    }
    rows
}
