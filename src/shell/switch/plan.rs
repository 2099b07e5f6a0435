//! Deciding what a switch does. Nothing here reads or writes anything.

use std::time::SystemTime;

use super::request::{EntryRequest, NamespacePicker, Reason, Request, Situation};
use crate::active::WorkingCopy;
use crate::cluster::Settings;
use crate::guard::{self, Flags, Guards, Inputs, Limits, Policy, Writes};
use crate::kubeconfig::Context;
use crate::shell::dialect::typed;
use crate::store::{Entry, Reference};

pub enum Plan<'a> {
    /// Make a working copy from the store.
    CheckOut(Box<CheckOut<'a>>),
    /// Make a working copy from another one, with the same guards.
    Derive {
        from: WorkingCopy,
        entry: Reference,
        context: Box<Context>,
    },
    /// Use this copy, or a duplicate of it if it is another shell's.
    Adopt(WorkingCopy),
    /// Leave this copy, whose time is up, for no cluster.
    Expire(WorkingCopy),
    Files {
        kubeconfig: String,
        copies: Vec<WorkingCopy>,
    },
    NoCluster {
        notice: Option<String>,
    },
    Stay,
}

/// What a new working copy is to hold.
pub struct CheckOut<'a> {
    pub main: GuardedEntry,
    pub others: Vec<GuardedEntry>,
    /// The time limit that the main entry was under before, even if it has ended or is lifted.
    pub earlier_deadline: Option<SystemTime>,
    pub flags: Flags,
    pub(super) runs_before_commands: bool,
    pub(super) settings: Settings,
    pub(super) namespace_picker: Option<NamespacePicker<'a>>,
}

pub struct GuardedEntry {
    pub entry: Entry,
    /// The entry's context, in the namespace that the copy starts in.
    pub context: Context,
    pub guards: Guards,
}

pub fn decide<'a>(request: Request<'a>, situation: &Situation) -> Plan<'a> {
    let has_expired =
        |copy: &WorkingCopy| copy.header.deadline.is_some_and(|end| end <= situation.now);
    match request {
        Request::Entry(request) => match refusal_at_start(&request, situation) {
            Some(notice) => Plan::NoCluster { notice: Some(notice) },
            None => Plan::CheckOut(plan_check_out(*request, situation).into()),
        },
        Request::Namespace { from, .. } if has_expired(&from) => Plan::Expire(from),
        Request::Namespace { from, entry, context } => Plan::Derive { from, entry, context },
        Request::Copy(copy) if has_expired(&copy) => Plan::Expire(copy),
        Request::Copy(copy) => Plan::Adopt(copy),
        // Without the expired copy, kubectl would use the current context of another file.
        Request::Files { kubeconfig, copies } => match copies.iter().find(|copy| has_expired(copy))
        {
            Some(copy) => Plan::Expire(copy.clone()),
            None => Plan::Files { kubeconfig, copies },
        },
        Request::NoCluster { notice } => Plan::NoCluster { notice },
        Request::Stay => Plan::Stay,
    }
}

/// A shell never starts by itself on a protected entry, or on one whose time limit has ended.
fn refusal_at_start(request: &EntryRequest, situation: &Situation) -> Option<String> {
    let entry = &request.main.0;
    let name = entry.name();
    let cause = if request.reason != Reason::Start {
        return None;
    } else if guard::labels::is_protected(&entry.labels) {
        format!("'{name}' is protected")
    } else if request.last_limits.deadline.is_some_and(|end| end <= situation.now) {
        format!("the time on '{name}' is up")
    } else {
        return None;
    };
    Some(format!("{cause}, so this shell has no cluster; `kbs set {}` goes there", typed(name)))
}

/// Gives each entry of the request its guards.
pub fn plan_check_out<'a>(request: EntryRequest<'a>, situation: &Situation) -> CheckOut<'a> {
    let EntryRequest {
        reason,
        runs_before_commands,
        main,
        others,
        names_others,
        last_limits,
        flags,
        settings,
        namespace_picker,
    } = request;
    let held = |entry: &Entry| situation.held.get(&entry.id).cloned().unwrap_or_default();
    let guarded = |(entry, context): (Entry, Context), kept: Limits, flags: Flags| {
        let labels = entry.labels.clone();
        let inputs =
            Inputs { labels, session: situation.session.clone(), kept, lifted: None, flags };
        let mut guards = guard::decide(&inputs);
        if reason == Reason::Exec && guards.deadline.is_some() {
            // A command has no prompt hook, so only a proxy can end its access.
            guards.policy.get_or_insert(Policy::of(Writes::Allowed));
        }
        GuardedEntry { entry, context, guards }
    };

    let earlier_deadline = held(&main.0).deadline.or(last_limits.deadline);
    let deadline = match reason {
        // Only naming the entry in a switch lifts a time limit that is running.
        Reason::Named => None,
        Reason::Back | Reason::Start => earlier_deadline.filter(|end| *end > situation.now),
        Reason::Exec | Reason::Namespace => earlier_deadline,
    };
    let policy = held(&main.0).policy.or(last_limits.policy);

    // A flag's guard on the main entry also covers the entries of `--with`. A label's guard does
    // not.
    let is_from_flag =
        |policy: &Policy| Some(policy.writes) != guard::labels::writes(&main.0.labels);
    let shared = policy.as_ref().map(Policy::without_exceptions).filter(is_from_flag);
    let others_flags = if names_others { flags.clone() } else { flags.without_loosening() };
    let others = others.into_iter().map(|other| {
        let policy = held(&other.0).policy.or(shared.clone());
        guarded(other, Limits { policy, deadline }, others_flags.clone())
    });
    let others = others.collect();

    let main = guarded(main, Limits { policy, deadline }, flags.clone());
    CheckOut {
        main,
        others,
        earlier_deadline,
        flags,
        runs_before_commands,
        settings,
        namespace_picker,
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;
    use std::time::{Duration, UNIX_EPOCH};

    use super::*;
    use crate::kubeconfig;
    use crate::store::Origin;

    const CONFIG: &str = "{clusters: [{name: a, cluster: {server: 'https://a.example'}}], \
        contexts: [{name: a, context: {cluster: a}}]}";

    fn second(number: u64) -> SystemTime {
        UNIX_EPOCH + Duration::from_secs(number)
    }

    /// The plan at second 100, for an entry that the shell holds until `held_until`.
    fn plan(reason: Reason, label: &str, held_until: Option<u64>) -> String {
        let config = kubeconfig::read_one(CONFIG.as_bytes(), Path::new("/")).unwrap();
        let context = config.usable().next().unwrap();
        let mut entry = Entry::new(context.clone(), Origin::file(Path::new("/a")).into());
        entry.labels.insert(label.into(), "true".into());
        let limits = Limits { policy: None, deadline: held_until.map(second) };
        let held = [(entry.id.clone(), limits)].into();
        let situation = Situation { now: second(100), session: Limits::default(), held };
        let request = EntryRequest::in_context(entry, context, reason);
        let Plan::CheckOut(check_out) = decide(request.into(), &situation) else {
            return "no cluster".into();
        };
        let guards = check_out.main.guards;
        let words = [
            ("asks", guards.must_confirm),
            ("proxy", guards.policy.is_some()),
            ("limited", guards.deadline.is_some()),
        ];
        words
            .iter()
            .filter(|(_, holds)| *holds)
            .map(|(word, _)| *word)
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn the_reason_decides_what_a_switch_asks_and_keeps() {
        let cases = [
            (Reason::Named, "team", None, ""),
            (Reason::Named, "protected", None, "asks"),
            (Reason::Back, "protected", None, "asks"),
            (Reason::Start, "protected", None, "no cluster"),
            (Reason::Start, "read-only", None, "proxy"),
            (Reason::Named, "team", Some(200), ""),
            (Reason::Back, "team", Some(200), "limited"),
            (Reason::Back, "team", Some(50), ""),
            (Reason::Exec, "team", Some(50), "proxy limited"),
        ];
        for (reason, label, held_until, expected) in cases {
            assert_eq!(
                plan(reason, label, held_until),
                expected,
                "{reason:?} {label} {held_until:?}"
            );
        }
    }
}
