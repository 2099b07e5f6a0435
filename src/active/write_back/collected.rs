//! The result of collecting from one copy.

use crate::active::record::Tracked;
use crate::kubeconfig::{Config, Context, Rewrite};

pub struct Collected {
    pub tracked: Vec<Tracked>,
    /// The copy's new content, if a program had overwritten part of a context.
    pub repaired: Option<Config>,
    /// Why the copy is to be set aside.
    pub problems: Vec<String>,
}

/// Gives an overwritten context of `config` the cluster, user and namespace of `own`, and
/// returns it as it then is.
pub fn repair_context(config: &mut Config, mut context: Context, own: &Context) -> Context {
    context.cluster.body = own.cluster.body.clone();
    context.set_user_body(own.user_body());
    context.set_namespace(own.namespace());
    let old = context.name().into();
    config.rewrite(vec![Rewrite { old, context }]).remove(0)
}
