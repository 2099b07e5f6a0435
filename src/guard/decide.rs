//! The pure function that computes an entry's guards. The strictest input wins, and only a flag
//! loosens anything.

use std::time::SystemTime;

use super::labels::{self, Labels};
use super::policy::{Policy, Writes};

/// How one command may use one entry.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Guards {
    /// The user has to agree before the entry is used.
    pub must_confirm: bool,
    /// `None` if requests go straight to the cluster, with no proxy.
    pub policy: Option<Policy>,
    pub deadline: Option<SystemTime>,
    /// The guard of a label or of the session that `--read-write` has lifted.
    pub lifted: Option<Writes>,
}

/// Guards that outlast the command that set them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Limits {
    pub policy: Option<Policy>,
    pub deadline: Option<SystemTime>,
}

/// What the command line says about guards.
#[derive(Clone, Debug, Default)]
pub struct Flags {
    /// From `--read-only`, `--confirm-writes` and `--allow`.
    pub policy: Option<Policy>,
    /// The values of `--deny` as they were typed. Only the cluster can say what they stand for.
    pub deny: Vec<String>,
    pub read_write: bool,
    pub yes: bool,
    /// From `--for`.
    pub deadline: Option<SystemTime>,
}

#[derive(Default)]
pub struct Inputs {
    /// The entry's labels. For a context that is not in the store, they include those of the
    /// standing rules and the guards of its cluster, which an entry gets as it enters the store.
    pub labels: Labels,
    /// The limits of the enclosing `kbs exec`, which hold for every entry.
    pub session: Limits,
    /// The limits under which this shell has the entry, or had it before `kbs set -`.
    pub kept: Limits,
    /// The guard that an earlier `--read-write` lifted, when an existing copy is checked.
    pub lifted: Option<Writes>,
    pub flags: Flags,
}

pub fn decide(inputs: &Inputs) -> Guards {
    let Inputs { labels, session, kept, flags, .. } = inputs;
    let of_labels = labels::writes(labels).map(Policy::of);
    let of_session = session.policy.as_ref().map(Policy::without_exceptions);
    let standing = tightened(of_labels, &of_session);

    let in_force = tightened(standing.clone(), &kept.policy);
    let (unflagged, lifted) = match inputs.lifted {
        _ if flags.read_write => (None, standing.map(|policy| policy.writes)),
        Some(lifted) if standing.is_none_or(|policy| policy.writes <= lifted) => {
            (kept.policy.clone(), Some(lifted))
        }
        _ => (in_force, None),
    };
    let mut policy = tightened(unflagged, &flags.policy);
    if session.deadline.is_some() {
        // Only a proxy can end the access of a program that has already read its kubeconfig.
        policy.get_or_insert(Policy::of(Writes::Allowed));
    }

    let own_deadline = flags.deadline.or(kept.deadline);
    let is_read_only = policy.as_ref().is_some_and(Policy::is_read_only);
    Guards {
        must_confirm: labels::is_protected(labels) && !flags.yes && !is_read_only,
        policy,
        deadline: [own_deadline, session.deadline].into_iter().flatten().min(),
        lifted,
    }
}

/// The stricter treatment of writes, and all that either denies. The exceptions are those of
/// `explicit` if that is read-only, since the user named them for this entry.
fn tightened(base: Option<Policy>, explicit: &Option<Policy>) -> Option<Policy> {
    let (Some(base), Some(explicit)) = (&base, explicit) else {
        return base.or_else(|| explicit.clone());
    };
    Some(Policy {
        writes: base.writes.max(explicit.writes),
        allowed: if explicit.is_read_only() { &explicit.allowed } else { &base.allowed }.clone(),
        denied: &base.denied | &explicit.denied,
    })
}

impl Flags {
    /// The flags as they apply to an entry that the command does not name.
    pub fn without_loosening(&self) -> Self {
        let policy = self.policy.as_ref().map(Policy::without_exceptions);
        Self { policy, read_write: false, ..self.clone() }
    }
}

impl Limits {
    /// Returns the limits inside a new `kbs exec`. `self` holds the enclosing limits, and `guards`
    /// are those of the new session's entry.
    pub fn for_inner_session(&self, flags: &Flags, guards: &Guards) -> Self {
        let of_flags = flags.policy.as_ref().map(|asked| Policy {
            denied: guards.policy.iter().flat_map(|policy| policy.denied.clone()).collect(),
            ..Policy::of(asked.writes)
        });
        Self {
            policy: tightened(self.policy.clone(), &of_flags),
            deadline: [self.deadline, flags.deadline].into_iter().flatten().min(),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::super::policy::Allow;
    use super::*;

    fn time(seconds: &str) -> Option<SystemTime> {
        Some(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds.parse().unwrap()))
    }

    /// From words such as `read-only +secrets -pods 60`.
    fn limits(words: &str) -> Limits {
        let mut limits = Limits::default();
        for word in words.split_whitespace() {
            let policy = limits.policy.as_mut();
            if let Some(writes) = Writes::from_name(word) {
                limits.policy = Some(Policy::of(writes));
            } else if let Some(name) = word.strip_prefix('+') {
                policy.unwrap().allowed.insert(Allow::from_name(name).unwrap());
            } else if let Some(name) = word.strip_prefix('-') {
                policy.unwrap().denied.insert(name.to_owned().into());
            } else {
                limits.deadline = time(word);
            }
        }
        limits
    }

    /// The columns are the labels, the session, the shell's own limits, the flags and the result.
    /// `lift` is `--read-write`, `ask` says that the user has to agree, and `read-write` is a proxy
    /// that only ends access.
    const TABLE: &str = "
                                |                    |                          |                      |
        protected               |                    |                          |                      | ask
        protected               |                    |                          | yes                  |
        protected               |                    |                          | read-only            | read-only
        protected read-only     |                    |                          |                      | read-only
        protected read-only     |                    |                          | lift                 | ask
        protected               |                    |                          | confirm-writes       | ask confirm-writes
        read-only               |                    |                          | yes                  | read-only
        read-only confirm-writes|                    |                          |                      | read-only
        read-only               |                    |                          | confirm-writes       | read-only
        read-only               |                    |                          | lift confirm-writes  | confirm-writes
        read-only               |                    | confirm-writes           |                      | read-only
        confirm-writes          |                    |                          | read-only +helm      | read-only +helm
        confirm-writes          |                    |                          | lift 300             | 300
        read-only               |                    | read-only +secrets       |                      | read-only +secrets
                                |                    | read-only +secrets -pods | read-only            | read-only -pods
                                |                    | read-only +secrets -pods | lift                 |
                                | read-only +secrets |                          |                      | read-only
                                | read-only -pods    | read-only +secrets       |                      | read-only +secrets -pods
                                | read-only          |                          | confirm-writes       | read-only
        read-only               | confirm-writes     |                          |                      | read-only
                                | read-only 60       |                          | lift 300             | read-write 60
                                | 60                 |                          | 30                   | read-write 30
                                |                    | 60                       |                      | 60
                                |                    | 60                       | 300                  | 300";

    #[test]
    fn the_strictest_wins_and_only_a_flag_loosens() {
        for row in TABLE.lines().skip(1) {
            let [labels, session, kept, flags, result] = row.split('|').collect::<Vec<_>>()[..]
            else {
                panic!("{row}")
            };
            let asked = limits(&flags.replace("lift", "").replace("yes", ""));
            let guards = decide(&Inputs {
                labels: labels.split_whitespace().map(|key| (key.into(), "true".into())).collect(),
                session: limits(session),
                kept: limits(kept),
                lifted: None,
                flags: Flags {
                    policy: asked.policy,
                    deny: Vec::new(),
                    read_write: flags.contains("lift"),
                    yes: flags.contains("yes"),
                    deadline: asked.deadline,
                },
            });
            let Guards { must_confirm, policy, deadline, .. } = guards;
            assert_eq!(must_confirm, result.contains("ask"), "{row}");
            assert_eq!(Limits { policy, deadline }, limits(&result.replace("ask", "")), "{row}");
        }
    }

    #[test]
    fn a_lifted_guard_stays_lifted_until_a_stricter_one_is_added() {
        let policy_under = |label: &str| {
            let labels = [(label.into(), "true".into())].into();
            decide(&Inputs { labels, lifted: Some(Writes::Confirmed), ..Inputs::default() }).policy
        };
        assert_eq!(policy_under("confirm-writes"), None);
        assert_eq!(policy_under("read-only"), Some(Policy::default()));
    }
}
