//! How an entry follows its provider, which is a source like any other.

use jiff::Timestamp;

use crate::kubeconfig::{Config, Context, Part, meaning};
use crate::store::merge::{self, Incoming, MergePolicy, SourceChanges};
use crate::store::{
    Baseline, Discovered, Entry, LastFetched, Origin, Outcome, Result, Status, Transaction,
};
use crate::text;

/// The origin of an entry that the provider has just given this context.
pub fn origin(record: Discovered, context: &Context) -> Origin {
    let given =
        LastFetched { server: text::without_userinfo(context.server()), ..LastFetched::default() };
    Origin::Discovered(Box::new(Discovered { given, ..record }))
}

/// Takes over an imported entry of the same cluster, and changes nothing that kubectl reads.
pub fn adopt(entry: &mut Entry, record: Discovered, context: &Context) -> Outcome {
    let incoming = match Incoming::new(context, &entry.source) {
        Ok(incoming) => incoming,
        Err(error) => return Outcome::skipped(entry.name(), error),
    };
    let is_own = entry.imported_fingerprint() != incoming.context.credential().fingerprint();
    let has_plugin = entry.context.credential().kinds() == ["plugin"];
    let is_renewed_elsewhere = is_own && !has_plugin && entry.source.origin.can_be_read();
    if entry.source.origin.discovered().is_some() || is_renewed_elsewhere {
        return Outcome::new(Status::Unchanged, entry, "recognised; keeps its own source");
    }
    entry.source.origin = origin(record, context);
    entry.baseline = incoming.baseline;
    let note = if is_own { "recognised; keeps its own credential" } else { "recognised" };
    Outcome::new(Status::Unchanged, entry, note)
}

/// Gives the entry what the provider has changed. `is_named` says that the user named the entry.
pub fn update(
    transaction: &mut Transaction,
    mut entry: Entry,
    record: Discovered,
    context: &Context,
    is_named: bool,
) -> Result<Outcome> {
    let mut incoming = match Incoming::new(context, &entry.source) {
        Ok(incoming) => incoming,
        Err(error) => return Ok(Outcome::skipped(entry.name(), error)),
    };
    incoming.context.set_name(&entry.original);
    if !entry.baseline.has_fields() {
        entry.baseline = released_baseline(&entry, &incoming.context);
    }
    let versions = incoming.versions(&entry, &Config::default());
    let new_origin = origin(record, context);
    // minikube puts the time of day in its extensions.
    let edits = versions.base.edits_to(&incoming.context);
    let is_same = edits.iter().all(|edit| edit.field.is_extension());
    if is_same && entry.source.origin == new_origin {
        return Ok(Outcome::new(Status::Unchanged, &entry, ""));
    }
    let policy = MergePolicy { is_named, ..MergePolicy::DISCOVERY };
    let changes = versions.changes_alone(policy);
    let written = Timestamp::now();
    let merge =
        SourceChanges { entry: &entry, incoming: &incoming, changes: &changes, policy, written };
    let baseline = entry.baseline.clone();
    transaction.apply_from_source(&merge, |entry| {
        entry.source.origin = new_origin;
        if !entry.baseline.has_fields() {
            entry.baseline = baseline;
        }
    })
}

/// Released versions kept one digest of the cluster's settings, and the credential's fingerprint.
fn released_baseline(entry: &Entry, incoming: &Context) -> Baseline {
    let given = entry.source.origin.discovered().map(|it| it.given.clone()).unwrap_or_default();
    let mut differences = incoming.edits_to(&entry.context);
    differences.retain(|edit| edit.field.part == Part::Cluster && !edit.field.is_extension());
    let matches = |context: &Context| {
        meaning::digest(&context.cluster.body.filter(|key, _| key != "extensions")) == given.cluster
    };
    let unknown = || merge::common_fields(incoming, &entry.context).cluster.body;
    let mut earlier = incoming.clone();
    earlier.cluster.body =
        merge::search(incoming, &differences, matches).map_or_else(unknown, |it| it.cluster.body);
    if given.credential == entry.imported_fingerprint()
        && given.credential != incoming.credential().fingerprint()
    {
        earlier.set_credential(&entry.context.credential());
    }
    Baseline::of(&earlier)
}
