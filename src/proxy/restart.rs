//! A new proxy in the place of one that has died, with the same policy and the same cluster.

use anyhow::{Result, bail};

use super::handle::ProxyHandle;
use super::launch::{Authentication, StartedProxy, start};
use super::lifetime::copies_behind;
use crate::active::Tracked;
use crate::active::{Reading, WorkingCopy};
use crate::kubeconfig::Rewrite;
use crate::store::{Error, Store};

/// What was done about one dead proxy.
pub struct Restart {
    pub name: String,
    pub outcome: Result<()>,
}

/// Replaces the dead proxies of this copy, in every copy that led to them.
pub fn restart_dead(store: &Store, copy: &WorkingCopy) -> Result<Vec<Restart>> {
    if !copy.header.is_proxied || dead_in(store, copy)?.is_empty() {
        return Ok(Vec::new());
    }
    // Another shell may be at it too.
    let _lock = store.lock()?;
    let revival = |(known, handle): (Tracked, ProxyHandle)| Restart {
        name: known.context.name().into(),
        outcome: replace(store, copy, &known, &handle),
    };
    Ok(dead_in(store, copy)?.into_iter().map(revival).collect())
}

/// By what kbs wrote, so that no edit of the copy changes the policy.
fn dead_in(store: &Store, copy: &WorkingCopy) -> Result<Vec<(Tracked, ProxyHandle)>> {
    let with_gate = |known: Tracked| ProxyHandle::of(&known.context).map(|handle| (known, handle));
    let gated = copy.tracked()?.into_iter().filter_map(with_gate);
    Ok(gated.filter(|(_, handle)| !handle.is_running(store.root())).collect())
}

fn replace(store: &Store, copy: &WorkingCopy, known: &Tracked, dead: &ProxyHandle) -> Result<()> {
    let Some(entry) = store.follow(&known.reference())? else { bail!("its entry was removed") };
    if !dead.leads_to(&entry.context) {
        bail!("its entry now has another server or CA");
    }
    let started =
        start(store, &entry, &dead.policy, copy.header.deadline, &Authentication::default())?;
    redirect(copy, dead, &started)?;
    for other in copies_behind(store.root(), &dead.id) {
        // One that is busy is seen to at its own shell's prompt.
        let _ = redirect(&other, dead, &started);
    }
    Ok(())
}

fn redirect(copy: &WorkingCopy, dead: &ProxyHandle, started: &StartedProxy) -> Result<()> {
    let busy = || Error::Busy(copy.path.to_path_buf());
    let Reading::Ready(mut snapshot) = copy.read()? else { bail!(busy()) };
    let has_news = copy.is_changed();
    let mut tracked = copy.tracked()?;
    for known in &mut tracked {
        if ProxyHandle::of(&known.context).is_none_or(|handle| handle.id != dead.id) {
            continue;
        }
        started.install(&mut known.context);
        if let Some(mut now) = snapshot.config.context(known.context.name()) {
            started.install(&mut now);
            let old = now.name().into();
            snapshot.config.rewrite(vec![Rewrite { old, context: now }]);
        }
    }
    if !copy.save(Some(snapshot.stamp), snapshot.config, &tracked)? {
        bail!(busy());
    }
    if has_news {
        copy.mark_changed()?;
    }
    Ok(())
}
