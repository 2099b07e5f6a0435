//! Contexts that a program has just written into a file, and what they have overwritten there.
//!
//! A kubeconfig has one list of users and one of clusters, so a program that writes a user named
//! `admin` replaces any other user of that name.

use super::event::Versions;
use super::policy::{MergePolicy, Moves};
use super::three_way::updated;
use crate::kubeconfig::meaning::{is_alike, same};
use crate::kubeconfig::{Config, Context, Named};
use crate::store::Parts;

/// Whether the context has left the cluster of `before`. A new CA alone is a rotation; but where
/// addresses are reused, a new CA with a new credential is another cluster.
pub fn has_left_cluster(before: &Context, after: &Context) -> bool {
    let has_reusable_address = before.is_local() || before.has_numeric_host();
    let has_other_credential = !before.credential().is_same(&after.credential());
    before.server() != after.server()
        || has_reusable_address && has_other_credential && !before.same_cluster(after)
}

struct NewContext {
    name: String,
    cluster: String,
    user: String,
    /// `None` while its cluster is not written yet.
    context: Option<Context>,
    /// It has a new name, whereas others are known contexts that were pointed elsewhere.
    is_new: bool,
}

pub struct NewContexts {
    list: Vec<NewContext>,
    policy: MergePolicy,
}

impl NewContexts {
    /// The `new` contexts of the file, and the known ones that name other parts or another cluster.
    pub fn among(file: &Config, new: &[&Named], known: &[Versions], policy: MergePolicy) -> Self {
        let of_new = |named: &&Named| NewContext {
            name: named.name.clone(),
            cluster: named.body.text("cluster").into(),
            user: named.body.text("user").into(),
            context: file.resolve(named).ok(),
            is_new: true,
        };
        let mut list: Vec<_> = new.iter().map(of_new).collect();
        let mut moved_with_others = Vec::new();
        for Versions { base, incoming, is_written_again, overwritten, .. } in known {
            let Some(now) = incoming else { continue };
            let new_context = || NewContext {
                name: now.name().into(),
                cluster: now.cluster.name.clone(),
                user: now.user_name().into(),
                context: Some(now.clone()),
                is_new: *is_written_again,
            };
            let has_moved = !overwritten.cluster
                && !is_alike(base, now)
                && has_left_cluster(base, &updated(base, now, policy));
            // If contexts share a moved cluster, the one with a new user is the one that was written.
            let has_new_user = !same(&base.user_body(), &now.user_body());
            if *is_written_again || !now.same_part_names(base) || has_moved && has_new_user {
                list.push(new_context());
            } else if has_moved {
                moved_with_others.push(new_context());
            }
        }
        moved_with_others.retain(|ours| !list.iter().any(|other| other.cluster == ours.cluster));
        list.append(&mut moved_with_others);
        Self { list, policy }
    }

    /// The parts of a context whose changes were written for a new context. `after` is the updated base.
    pub fn overwritten(&self, base: &Context, after: &Context, incoming: &Context) -> Parts {
        let name = incoming.name();
        // A context that was itself written can have been overwritten only by one with a new name.
        let is_written_itself = self.list.iter().any(|other| other.name == name);
        let may_have_overwritten =
            |other: &&NewContext| other.name != name && (!is_written_itself || other.is_new);
        let others = self.list.iter().filter(may_have_overwritten);

        let takes_cluster = |other: &NewContext| {
            let is_elsewhere = |context| has_left_cluster(base, context);
            // A source that is kept for its entries may move a cluster that several of them share.
            let may_overwrite = other.is_new || self.policy.moves != Moves::Always;
            other.cluster == base.cluster.name
                && may_overwrite
                && (is_elsewhere(after) || other.context.as_ref().is_some_and(is_elsewhere))
        };
        let takes_user =
            |other: &NewContext| other.user == base.user_name() && !other.shares_login_with(base);
        Parts {
            cluster: incoming.cluster.name == base.cluster.name
                && !base.same_cluster(after)
                && others.clone().any(takes_cluster),
            user: incoming.user_name() == base.user_name()
                && !same(&base.user_body(), &after.user_body())
                && others.clone().any(takes_user),
        }
    }
}

impl NewContext {
    /// Whether its user is a new login of the one that `old` had, as after `oc login`.
    fn shares_login_with(&self, old: &Context) -> bool {
        self.context.as_ref().is_some_and(|new| {
            let is_same_person = new.credential().same_oidc_subject(&old.credential());
            new.renews(old) && (!has_left_cluster(old, new) || is_same_person)
        })
    }
}
