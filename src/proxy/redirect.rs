//! Rewriting working copies so that their contexts lead to a new proxy.

use anyhow::{Result, bail};

use super::handle::ProxyHandle;
use super::launch::StartedProxy;
use super::lifetime::copies_behind;
use crate::active::{Reading, WorkingCopy};
use crate::kubeconfig::{Context, Rewrite};
use crate::root::Root;
use crate::store::Error;

impl StartedProxy {
    /// Makes the chosen contexts of the copy lead to this proxy, and gives them `namespace` if that
    /// is set. The caller holds the store's lock.
    pub fn redirect(
        &self,
        copy: &WorkingCopy,
        is_chosen: impl Fn(&Context) -> bool,
        namespace: Option<&str>,
    ) -> Result<()> {
        let change = |context: &mut Context| {
            self.install(context);
            if let Some(namespace) = namespace {
                context.set_namespace(namespace);
            }
        };
        let busy = || Error::Busy(copy.path.to_path_buf());
        let Reading::Ready(mut snapshot) = copy.read()? else { bail!(busy()) };
        let was_changed = copy.is_changed();
        let mut tracked = copy.tracked()?;
        for known in tracked.iter_mut().filter(|known| is_chosen(&known.context)) {
            change(&mut known.context);
            known.cached_plugin = None;
            if let Some(mut context) = snapshot.config.context(known.context.name()) {
                change(&mut context);
                let old = context.name().into();
                let placed = snapshot.config.rewrite(vec![Rewrite { old, context }]);
                known.context.take_part_names(&placed[0]);
            }
        }
        if !copy.save(Some(snapshot.stamp), snapshot.config, &tracked)? {
            bail!(busy());
        }
        if was_changed {
            copy.mark_changed()?;
        }
        Ok(())
    }

    /// Takes the place of a proxy that has ended, in the copies of all shells.
    pub fn replace(&self, root: &Root, ended: &ProxyHandle) {
        let leads_there =
            |context: &Context| ProxyHandle::of(context).is_some_and(|proxy| proxy.id == ended.id);
        for copy in copies_behind(root, &ended.id) {
            // A copy that is busy gets another proxy at its own shell's next prompt.
            let _ = self.redirect(&copy, leads_there, None);
        }
    }
}
