//! What proves that a cluster is gone. These rules ask nobody: they are given what was seen.

use std::fmt;

use super::endpoint::Endpoint;
use crate::cluster::{Error, Silence};

#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    Alive,
    /// Its provider has it, even if it is stopped.
    Listed,
    Gone(Proof),
    /// It gave no answer, but nothing shows that it could have. Only the user can say.
    Silent(Silence),
    /// Nothing was learnt about the cluster, for this reason. It is never taken.
    Unknown(String),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Proof {
    RefusedHere,
    /// With the name of the entry that answered.
    BesideNeighbour(Silence, String),
    /// The credential is past its date or rejected, in these words.
    Credential(String),
    /// A complete listing of its provider lacks it.
    Unlisted(String),
}

/// What came of knocking at a server.
#[derive(Clone)]
pub enum Tries {
    Answered,
    Failed(Error),
    SilentTwice(Silence, Silence),
}

/// An entry whose server answered before the first try of the others, or beside it, and again
/// after their second.
pub struct RespondingServer {
    pub name: String,
    pub endpoint: Endpoint,
}

pub fn judge(endpoint: &Endpoint, tries: &Tries, responding: &[RespondingServer]) -> Verdict {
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
        (Silence::Refused, _) if endpoint.is_this_machine() => Verdict::Gone(Proof::RefusedHere),
        // Something took the connection, such as a load balancer whose servers are restarting.
        (Silence::Closed, _) | (_, None) => Verdict::Silent(silence),
        (_, Some(server)) => Verdict::Gone(Proof::BesideNeighbour(silence, server.name.clone())),
    }
}

/// The one that says less against the server.
fn weaker(first: Silence, second: Silence) -> Silence {
    if first == Silence::Closed || second == Silence::Refused { first } else { second }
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
            Self::Credential(words) | Self::Unlisted(words) => out.write_str(words),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Silence::*;
    use super::*;

    fn verdict(endpoint: &str, tries: Tries) -> Verdict {
        let server = |endpoint: &str| RespondingServer {
            name: endpoint.into(),
            endpoint: Endpoint { port: 6443, ..Endpoint::written(endpoint) },
        };
        let mut responding = vec![server("127.0.0.1"), server("a.corp.example=10.1.0.1")];
        responding.push(RespondingServer {
            name: "twin".into(),
            endpoint: Endpoint::written("10.1.0.9"),
        });
        judge(&Endpoint::written(endpoint), &tries, &responding)
    }

    #[test]
    fn silence_is_proof_only_on_this_machine_or_beside_a_neighbour() {
        let beside = |silence| {
            Verdict::Gone(Proof::BesideNeighbour(silence, "a.corp.example=10.1.0.1".into()))
        };
        let cases = [
            ("127.0.0.1", Refused, Refused, Verdict::Gone(Proof::RefusedHere)),
            ("127.0.0.1", TimedOut, Refused, Verdict::Silent(TimedOut)),
            ("127.0.0.1", Refused, TimedOut, Verdict::Silent(TimedOut)),
            ("127.0.0.1", Closed, Closed, Verdict::Silent(Closed)),
            ("b.corp.example", NoName, NoName, beside(NoName)),
            ("10.1.0.2", Refused, Refused, beside(Refused)),
            ("10.1.0.2", TimedOut, HostUnreachable, beside(HostUnreachable)),
            ("10.1.0.2", Closed, TimedOut, Verdict::Silent(Closed)),
            ("10.1.0.2", TimedOut, Closed, Verdict::Silent(Closed)),
            ("10.1.0.9", TimedOut, TimedOut, Verdict::Alive),
            ("10.2.0.1", Refused, Refused, Verdict::Silent(Refused)),
            ("b.vpn.example", NoName, NoName, Verdict::Silent(NoName)),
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
