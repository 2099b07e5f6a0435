//! Putting a working copy behind the proxies that it needs now.
//!
//! Since the copy was made, its entry may have got a guard, a program may have overwritten it, or
//! its proxy may have died. The copy is rewritten where it is, so that the change also reaches the
//! jobs that have its path, and a `KUBECONFIG` list that holds it.

use std::path::Path;
use std::time::SystemTime;

use anyhow::{Context as _, Result, bail, ensure};

use crate::active::{self, Tracked, WorkingCopy};
use crate::guard::{self, Inputs, Limits, Policy, RecordedGuards, server_digest};
use crate::kubeconfig::{self, Context};
use crate::proxy::{self, Authentication, ProxyHandle};
use crate::shell::session::Session;
use crate::sources::read;
use crate::store::{Entry, Origin, Reference, Store, prepare};
use crate::system::files;
use crate::ui;

/// A context of the copy that needs a new proxy.
struct Need {
    /// As the copy has it.
    context: Context,
    /// With the real cluster and credential, or the reason why kbs no longer has those.
    entry: Result<Entry>,
    policy: Policy,
    deadline: Option<SystemTime>,
    /// The shell's namespace, if the program that overwrote the context left it out.
    lost_namespace: Option<String>,
    cause: Cause,
}

enum Cause {
    GuardAdded,
    Overwritten,
    ProxyEnded(ProxyHandle),
}

/// After an error the copy has less of a guard than it should, so the shell must leave it.
pub fn recheck(store: &Store, copy: &mut WorkingCopy, session: &Session) -> Result<()> {
    let is_own = !copy.kind().is_shared() && copy.root() == store.root();
    if is_own && ui::or_warn(needs(store, copy, session)).is_some_and(|needs| !needs.is_empty()) {
        active::write_back(store, [copy.clone()])?;
        // Another shell may be rewriting this copy, so the needs are found again under the lock.
        let _lock = store.lock()?;
        for need in needs(store, copy, session)? {
            put_behind_proxy(store, copy, &need)?;
        }
    }
    if copy.header.is_proxied {
        // The hook cannot see that a proxy has died, so it runs kbs at every prompt.
        ui::or_warn(copy.request_hook());
    }
    Ok(())
}

/// Goes by what kubectl would read, even if the file is not fit to be written back.
fn needs(store: &Store, copy: &WorkingCopy, session: &Session) -> Result<Vec<Need>> {
    let bytes = files::read(&copy.path).ok().flatten().unwrap_or_default();
    let mut config = kubeconfig::read_as_kubectl(&bytes, copy.folder()).unwrap_or_default();
    config.remove_stale_proxy_marks();
    let tracked = copy.tracked()?;
    let mut needs = Vec::new();
    for context in config.usable() {
        let known = tracked.iter().find(|known| known.context.name() == context.name());
        if known.is_none() && context.is_proxied() {
            continue;
        }
        let id = known.map_or("", |known| &known.id);
        // This replaces the token cache with the real plugin.
        let context = Tracked::new(id, context).context;
        let entry = match context.is_proxied() {
            true => entry_behind_proxy(store, copy, id, &context),
            false => Ok(entry_with(store, id, &context)?),
        };
        needs.extend(need_of(copy, session, id, context, entry));
    }
    Ok(needs)
}

fn need_of(
    copy: &WorkingCopy,
    session: &Session,
    id: &str,
    context: Context,
    entry: Result<Entry>,
) -> Option<Need> {
    let server = entry.as_ref().ok().map(|entry| entry.context.server());
    let recorded =
        RecordedGuards::find(&copy.header.guards, id, context.name(), server).unwrap_or_default();
    // The records of earlier releases have no guards.
    let kept = recorded.policy.or_else(|| Some(ProxyHandle::of(&context)?.policy));
    let had_proxy = kept.is_some();
    let guards = guard::decide(&Inputs {
        labels: entry.as_ref().map(|entry| entry.labels.clone()).unwrap_or_default(),
        session: session.limits(),
        kept: Limits { policy: kept, deadline: copy.header.deadline },
        lifted: recorded.lifted,
        ..Inputs::default()
    });
    let policy = guards.policy?;
    let cause = match ProxyHandle::in_force(&context) {
        None if had_proxy => Cause::Overwritten,
        Some(proxy) if proxy.policy == policy && proxy.is_running(copy.root()) => return None,
        Some(proxy) if proxy.policy == policy => Cause::ProxyEnded(proxy),
        _ => Cause::GuardAdded,
    };
    let has_lost_namespace = matches!(cause, Cause::Overwritten) && context.namespace().is_empty();
    let position =
        session.position.as_ref().filter(|position| has_lost_namespace && position.entry.id == id);
    let lost_namespace = position.and_then(|position| position.namespace.clone());
    Some(Need { context, entry, policy, deadline: guards.deadline, lost_namespace, cause })
}

/// For a context that leads straight to its cluster. The shell stays on that cluster, even if the
/// stored entry has moved.
fn entry_with(store: &Store, id: &str, context: &Context) -> Result<Entry> {
    if let Some(stored) = store.follow(&Reference::stored(id, context.name()))? {
        let mut context = context.clone();
        context.set_name(stored.name());
        return Ok(Entry { context, ..stored });
    }
    let mut entry =
        Entry { id: id.into(), ..Entry::unstored(context.clone(), Origin::WorkingCopy.into()) };
    store.label_unstored(&mut entry)?;
    Ok(entry)
}

fn entry_behind_proxy(
    store: &Store,
    copy: &WorkingCopy,
    id: &str,
    context: &Context,
) -> Result<Entry> {
    let entry = match copy.unstored_entry() {
        Some(_) => entry_with(store, id, &read_again(copy, context.name())?)?,
        None => store
            .follow(&Reference::stored(id, context.name()))?
            .context("its entry was removed")?,
    };
    let is_same_cluster = match ProxyHandle::of(context) {
        Some(proxy) => proxy.leads_to(&entry.context),
        None => server_digest(context.server()) == server_digest(entry.context.server()),
    };
    ensure!(is_same_cluster, "its entry now has another server or CA");
    Ok(entry)
}

/// The real context of a `--file` copy. Only its proxy had the credential.
fn read_again(copy: &WorkingCopy, name: &str) -> Result<Context> {
    let Some(file) = copy.header.file.as_ref().map(Path::new) else {
        bail!("its kubeconfig did not come from a file that can be read again");
    };
    ensure!(file.is_file(), "{} is gone", file.display());
    let origin = Origin::file(file);
    let context = read::origin(&origin)?.configs.iter().find_map(|config| config.context(name));
    let context = context.with_context(|| format!("{origin} no longer has that context"))?;
    Ok(prepare(&context, &origin.into())?.context)
}

fn put_behind_proxy(store: &Store, copy: &mut WorkingCopy, need: &Need) -> Result<()> {
    let name = need.entry.as_ref().map_or(need.context.name(), Entry::name);
    let policy = &need.policy;
    let notice = match (&need.cause, start_proxy(store, copy, need)) {
        (Cause::GuardAdded, Ok(())) => {
            format!("'{name}' is guarded now, and this shell is {policy}")
        }
        (Cause::Overwritten, Ok(())) => format!(
            "a program overwrote the proxy of '{name}' in this shell's kubeconfig; it is {policy} again"
        ),
        (Cause::ProxyEnded(_), Ok(())) => {
            format!("the proxy of '{name}' had ended, and runs again")
        }
        (Cause::ProxyEnded(_), Err(cause)) => format!(
            "the proxy of '{name}' has ended and cannot start again: {cause:#}; \
             commands fail here until you run `kbs set`"
        ),
        (_, Err(cause)) => bail!("cannot make '{name}' {policy} here: {cause:#}"),
    };
    ui::notice(notice);
    Ok(())
}

/// No plugin runs at a prompt. The proxy runs it at the first request.
fn start_proxy(store: &Store, copy: &mut WorkingCopy, need: &Need) -> Result<()> {
    let entry = need.entry.as_ref().map_err(|cause| anyhow::anyhow!("{cause:#}"))?;
    let name = need.context.name();
    let has_ended = matches!(need.cause, Cause::ProxyEnded(_));
    let is_stored = !entry.id.is_empty() && !copy.is_changed();
    ensure!(
        has_ended || is_stored,
        "the store has not taken in what was written to its kubeconfig"
    );
    if need.context.is_proxied() && matches!(need.cause, Cause::Overwritten) {
        // The store takes nothing from a context that is partly a proxy's.
        let kept = store.keep_aside(&files::read(&copy.path)?.unwrap_or_default())?;
        ui::status(format_args!("What the program wrote is kept as {}", kept.display()));
    }
    let proxy =
        proxy::start(store, entry, &need.policy, need.deadline, &Authentication::default())?;
    copy.header.is_proxied = true;
    copy.header.guards.retain(|known| known.name != name);
    copy.header.guards.insert(
        0,
        RecordedGuards {
            id: entry.id.clone(),
            name: name.into(),
            server: server_digest(entry.context.server()),
            policy: Some(need.policy.clone()),
            lifted: None,
        },
    );
    proxy.redirect(copy, |context| context.name() == name, need.lost_namespace.as_deref())?;
    if let Cause::ProxyEnded(ended) = &need.cause {
        proxy.replace(store.root(), ended);
    }
    Ok(())
}
