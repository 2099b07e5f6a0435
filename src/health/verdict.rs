//! What proves that a cluster is gone. These functions are pure; `evidence` gathers their input.

use std::fmt;

use super::endpoint::Endpoint;
use crate::cluster::{Error, NetworkFailure};
use crate::system::platform;

#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    Alive,
    /// The provider lists the cluster, even if it is stopped.
    Listed,
    Gone(Proof),
    /// The cluster may be gone, but that is not proved. Only the user can say.
    Doubtful(Doubt),
    /// Nothing was learnt about the cluster, for this reason. The entry is never removed.
    Unknown(String),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Proof {
    RefusedHere,
    /// The server is silent, while that of the named entry, on the same network, answers.
    BesideNeighbour(NetworkFailure, String),
    /// The credential is past its date or rejected, in these words.
    Credential(String),
    /// A complete listing of the provider lacks the cluster, and its server does not answer.
    Unlisted(String),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Doubt {
    /// The server gave no answer, but nothing shows that it could have.
    Silent(NetworkFailure),
    /// The provider lacks the cluster, in these words, and yet its server answers. The user may
    /// have lost the right to list it, or a gateway may answer for a deleted cluster.
    UnlistedButAnswers(String),
    /// The provider lacks the cluster, and the server could not be asked, for the second reason.
    UnlistedButUnasked(String, String),
    /// This would be proof, but the entry may only need its tunnel or login.
    NeedsBeforeCommand(Proof),
}

/// What the resolver's "no such name" means on this system.
#[derive(Clone, Copy, PartialEq)]
pub enum MissingName {
    /// The name does not exist.
    Certain,
    /// Apple's resolver says so after any failure, a timeout too.
    Uncertain,
}

impl MissingName {
    pub const HERE: Self =
        if platform::RESOLVER_TELLS_FAILURES_APART { Self::Certain } else { Self::Uncertain };
}

/// What came of connecting to a server.
#[derive(Clone)]
pub enum Tries {
    Answered,
    Failed(Error),
    SilentTwice(NetworkFailure, NetworkFailure),
}

/// An entry whose server answered before the first try of the others, or beside it, and again
/// after their second.
pub struct RespondingServer {
    pub name: String,
    pub endpoint: Endpoint,
}

pub fn judge(
    endpoint: &Endpoint,
    tries: &Tries,
    responding: &[RespondingServer],
    missing_name: MissingName,
) -> Verdict {
    let silence = match *tries {
        Tries::Answered => return Verdict::Alive,
        Tries::Failed(ref error) => return Verdict::Unknown(error.to_string()),
        Tries::SilentTwice(first, second) => weaker(first, second),
    };
    if responding.iter().any(|server| server.endpoint.is_same_server(endpoint)) {
        return Verdict::Alive;
    }
    let neighbour = responding.iter().find(|server| server.endpoint.shares_network_with(endpoint));
    match (silence, neighbour) {
        (NetworkFailure::Refused, _) if endpoint.is_this_machine() => {
            Verdict::Gone(Proof::RefusedHere)
        }
        // Something took the connection, such as a load balancer whose servers are restarting.
        (NetworkFailure::Closed, _) | (_, None) => Verdict::Doubtful(Doubt::Silent(silence)),
        _ if missing_name == MissingName::Uncertain && tries.has_missing_name() => {
            Verdict::Doubtful(Doubt::Silent(silence))
        }
        (_, Some(server)) => Verdict::Gone(Proof::BesideNeighbour(silence, server.name.clone())),
    }
}

/// The verdict on a cluster that a complete listing lacks, given the verdict on its server alone.
pub fn judge_unlisted(evidence: String, by_server: Verdict) -> Verdict {
    match by_server {
        Verdict::Alive | Verdict::Listed => Verdict::Doubtful(Doubt::UnlistedButAnswers(evidence)),
        Verdict::Unknown(reason) => Verdict::Doubtful(Doubt::UnlistedButUnasked(evidence, reason)),
        Verdict::Gone(_) | Verdict::Doubtful(_) => Verdict::Gone(Proof::Unlisted(evidence)),
    }
}

impl Verdict {
    /// The verdict for an entry that has a `--before` command, which `prune` does not run.
    pub fn allowing_for_before_command(self) -> Self {
        match self {
            Self::Gone(proof) => Self::Doubtful(Doubt::NeedsBeforeCommand(proof)),
            verdict => verdict,
        }
    }

    /// Whether the entry's provider lacks its cluster.
    pub fn is_unlisted(&self) -> bool {
        matches!(
            self,
            Self::Gone(Proof::Unlisted(_))
                | Self::Doubtful(Doubt::NeedsBeforeCommand(Proof::Unlisted(_)))
                | Self::Doubtful(Doubt::UnlistedButAnswers(_) | Doubt::UnlistedButUnasked(..))
        )
    }
}

impl Tries {
    fn has_missing_name(&self) -> bool {
        matches!(
            self,
            Self::SilentTwice(NetworkFailure::NoSuchHost, _)
                | Self::SilentTwice(_, NetworkFailure::NoSuchHost)
        )
    }
}

/// Of two failures, the one that is weaker evidence that the server is gone.
fn weaker(first: NetworkFailure, second: NetworkFailure) -> NetworkFailure {
    if first == NetworkFailure::Closed || second == NetworkFailure::Refused {
        first
    } else {
        second
    }
}

impl fmt::Display for Proof {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::RefusedHere => {
                write!(out, "unreachable on two tries: connection refused on this machine")
            }
            Self::BesideNeighbour(silence, name) => {
                write!(out, "unreachable on two tries: {silence}, while '{name}' answers")
            }
            Self::Credential(words) => out.write_str(words),
            Self::Unlisted(words) => write!(out, "{words}, and its server does not answer"),
        }
    }
}

impl fmt::Display for Doubt {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Silent(silence) => {
                write!(out, "silent on two tries, but not proved gone: {silence}")
            }
            Self::NeedsBeforeCommand(proof) => {
                write!(out, "{proof}, but its --before command has not been run")
            }
            Self::UnlistedButAnswers(words) => write!(out, "{words}, but its server answers"),
            Self::UnlistedButUnasked(words, reason) => {
                write!(out, "{words}, but its server could not be asked: {reason}")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::NetworkFailure::*;
    use super::*;

    fn silent(silence: NetworkFailure) -> Verdict {
        Verdict::Doubtful(Doubt::Silent(silence))
    }

    fn verdict(endpoint: &str, tries: Tries) -> Verdict {
        verdict_with(endpoint, tries, MissingName::Certain)
    }

    fn verdict_with(endpoint: &str, tries: Tries, missing_name: MissingName) -> Verdict {
        let server = |endpoint: &str| RespondingServer {
            name: endpoint.into(),
            endpoint: Endpoint { port: 6443, ..Endpoint::written(endpoint) },
        };
        let mut responding = vec![server("127.0.0.1"), server("a.corp.example=10.1.0.1")];
        responding.push(RespondingServer {
            name: "twin".into(),
            endpoint: Endpoint::written("10.1.0.9"),
        });
        judge(&Endpoint::written(endpoint), &tries, &responding, missing_name)
    }

    #[test]
    fn silence_is_proof_only_on_this_machine_or_beside_a_neighbour() {
        let beside = |silence| {
            Verdict::Gone(Proof::BesideNeighbour(silence, "a.corp.example=10.1.0.1".into()))
        };
        let cases = [
            ("127.0.0.1", Refused, Refused, Verdict::Gone(Proof::RefusedHere)),
            ("127.0.0.1", TimedOut, Refused, silent(TimedOut)),
            ("127.0.0.1", Refused, TimedOut, silent(TimedOut)),
            ("127.0.0.1", Closed, Closed, silent(Closed)),
            ("b.corp.example", NoSuchHost, NoSuchHost, beside(NoSuchHost)),
            ("10.1.0.2", Refused, Refused, beside(Refused)),
            ("10.1.0.2", TimedOut, HostUnreachable, beside(HostUnreachable)),
            ("10.1.0.2", Closed, TimedOut, silent(Closed)),
            ("10.1.0.2", TimedOut, Closed, silent(Closed)),
            ("10.1.0.9", TimedOut, TimedOut, Verdict::Alive),
            ("10.2.0.1", Refused, Refused, silent(Refused)),
            ("b.vpn.example", NoSuchHost, NoSuchHost, silent(NoSuchHost)),
        ];
        for (endpoint, first, second, expected) in cases {
            assert_eq!(
                verdict(endpoint, Tries::SilentTwice(first, second)),
                expected,
                "{endpoint}"
            );
        }
    }

    #[test]
    fn a_missing_name_is_no_proof_where_the_resolver_says_so_after_any_failure() {
        let verdict = |endpoint, first, second| {
            verdict_with(endpoint, Tries::SilentTwice(first, second), MissingName::Uncertain)
        };
        assert_eq!(verdict("b.corp.example", NoSuchHost, NoSuchHost), silent(NoSuchHost));
        assert_eq!(verdict("b.corp.example", NoSuchHost, TimedOut), silent(TimedOut));
        assert!(matches!(verdict("10.1.0.2", TimedOut, TimedOut), Verdict::Gone(_)));
    }

    #[test]
    fn an_unlisted_cluster_is_gone_only_if_its_server_was_asked_and_is_silent() {
        let words = || String::from("unlisted");
        let cases = [
            (silent(TimedOut), Verdict::Gone(Proof::Unlisted(words()))),
            (Verdict::Gone(Proof::RefusedHere), Verdict::Gone(Proof::Unlisted(words()))),
            (Verdict::Alive, Verdict::Doubtful(Doubt::UnlistedButAnswers(words()))),
            (
                Verdict::Unknown("proxy".into()),
                Verdict::Doubtful(Doubt::UnlistedButUnasked(words(), "proxy".into())),
            ),
        ];
        for (by_server, expected) in cases {
            assert_eq!(judge_unlisted(words(), by_server), expected);
        }
    }

    #[test]
    fn a_failure_on_this_side_proves_nothing() {
        let failures = [
            Error::Resolver("no answer in time"),
            Error::Local("too many open files".into()),
            Error::Proxy("connection refused".into()),
            Error::Invalid("its proxy-url is no URL".into()),
        ];
        for error in failures {
            let expected = Verdict::Unknown(error.to_string());
            assert_eq!(verdict("10.1.0.2", Tries::Failed(error)), expected);
        }
    }
}
