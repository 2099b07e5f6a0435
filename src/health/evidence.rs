//! Asks providers and servers for the facts from which `verdict` decides.

use std::collections::BTreeSet;

use super::endpoint::Endpoint;
use super::probe::{CheckStatus, Depth, ProbeResult, probe};
use super::throttle::{Bar, Throttle};
use super::verdict::{MissingName, Proof, RespondingServer, Tries, Verdict, judge, judge_unlisted};
use crate::cluster::expiry::{self, Expiry};
use crate::cluster::{self, Error, Settings};
use crate::sources::discovery::{self, CallLimits, Presence};
use crate::store::{Entry, Store};
use crate::ui::progress;

/// How many neighbours of a silent server are asked a second time.
const NEIGHBOURS_EACH: usize = 3;

/// Whether a credential that is expired or rejected counts against an entry.
#[derive(Clone, Copy, PartialEq)]
pub enum Credentials {
    Ignored,
    Tried,
}

struct Attempt {
    endpoint: Endpoint,
    outcome: Result<(), Error>,
}

/// A verdict for each candidate. The `kept` entries stay in any case, but their servers may show
/// that a candidate's network is reachable.
pub fn judge_all(
    store: &Store,
    candidates: &[Entry],
    kept: &[Entry],
    settings: &Settings,
    credentials: Credentials,
) -> Vec<Verdict> {
    let presences = discovery::ask_providers(store, candidates, &CallLimits::new(progress::meter));
    let mut to_ask = Vec::new();
    let mut others: Vec<_> = kept.iter().collect();
    for (entry, presence) in candidates.iter().zip(&presences) {
        match presence {
            None | Some(Presence::Gone(_)) => to_ask.push(entry),
            Some(Presence::Listed | Presence::Unknown(_)) => others.push(entry),
        }
    }
    // An unlisted cluster is judged by its own server alone.
    if presences.iter().all(Option::is_some) {
        others.clear();
    }
    let mut by_server = ask_servers(&to_ask, &others, settings).into_iter();
    let verdict = |presence| match presence {
        None => by_server.next(),
        Some(Presence::Gone(evidence)) => Some(judge_unlisted(evidence, by_server.next()?)),
        Some(Presence::Listed) => Some(Verdict::Listed),
        Some(Presence::Unknown(reason)) => Some(Verdict::Unknown(reason)),
    };
    let mut verdicts: Vec<_> = presences.into_iter().filter_map(verdict).collect();
    if credentials == Credentials::Tried {
        let alive: Vec<_> =
            (0..verdicts.len()).filter(|&at| verdicts[at] == Verdict::Alive).collect();
        let try_credential = |&at: &usize| {
            let entry: &Entry = &candidates[at];
            probe(&entry.context, &entry.settings(settings), Depth::Plugins)
        };
        for (&at, result) in
            alive.iter().zip(Throttle::new(Bar::Hidden).run(&alive, try_credential))
        {
            let entry = &candidates[at];
            if let Some(names) = result.namespaces.as_ref().filter(|_| !store.dry_run) {
                let _ = store.cache_namespaces(&entry.id, &entry.context, names);
            }
            verdicts[at] = judge_credential(entry, result);
        }
    }
    let final_verdict = |(entry, verdict): (&Entry, Verdict)| {
        if entry.before.is_empty() { verdict } else { verdict.allowing_for_before_command() }
    };
    candidates.iter().zip(verdicts).map(final_verdict).collect()
}

fn ask_servers(candidates: &[&Entry], others: &[&Entry], settings: &Settings) -> Vec<Verdict> {
    if candidates.is_empty() {
        return Vec::new();
    }
    let entries: Vec<_> = candidates.iter().chain(others).copied().collect();
    let connect = |at: &usize| Attempt::of(entries[*at], settings);
    let throttle = Throttle::new(Bar::Shown);

    let mut first = throttle.run(&Vec::from_iter(0..entries.len()), connect);
    throttle.retry_suspects(&mut first, |_, attempt| attempt.failed_on_this_side(), connect);
    let is_silent = |at: &usize| matches!(first[*at].outcome, Err(Error::NoAnswer(_)));
    let silent: Vec<_> = (0..candidates.len()).filter(is_silent).collect();
    let mut last = vec![None; candidates.len()];
    for (&at, attempt) in silent.iter().zip(throttle.run_after_pause(&silent, connect)) {
        last[at] = Some(attempt.outcome);
    }

    // Neighbours are asked again, since the network may have failed after their first answer.
    let neighbours = neighbours_of(&silent, &first);
    let mut responding = Vec::new();
    for (&at, again) in neighbours.iter().zip(throttle.run_narrowly(&neighbours, connect)) {
        let endpoint = first[at].endpoint.clone();
        let is_same_server =
            silent.iter().any(|&other| endpoint.is_same_server(&first[other].endpoint));
        if again.outcome.is_ok() || is_same_server {
            responding.push(RespondingServer { name: entries[at].name().into(), endpoint });
        }
    }
    let verdict = |(first, second): (&Attempt, _)| {
        judge(
            &first.endpoint,
            &tries(first.outcome.clone(), second),
            &responding,
            MissingName::HERE,
        )
    };
    first.iter().zip(last).map(verdict).collect()
}

impl Attempt {
    fn of(entry: &Entry, settings: &Settings) -> Self {
        let attempt = cluster::try_connect(&entry.context, &entry.settings(settings));
        Self { endpoint: Endpoint::of(&entry.context, attempt.route), outcome: attempt.outcome }
    }

    fn failed_on_this_side(&self) -> bool {
        self.outcome.as_ref().is_err_and(Error::is_before_server)
    }
}

/// The servers that answered, and that are on the network of one of the silent ones.
fn neighbours_of(silent: &[usize], all: &[Attempt]) -> Vec<usize> {
    let answered = || (0..all.len()).filter(|&at| all[at].outcome.is_ok());
    let mut neighbours = BTreeSet::new();
    for endpoint in silent.iter().map(|&at| &all[at].endpoint) {
        neighbours.extend(answered().find(|&at| all[at].endpoint.is_same_server(endpoint)));
        neighbours.extend(
            answered()
                .filter(|&at| all[at].endpoint.shares_network_with(endpoint))
                .take(NEIGHBOURS_EACH),
        );
    }
    neighbours.into_iter().collect()
}

fn tries(first: Result<(), Error>, second: Option<Result<(), Error>>) -> Tries {
    match (first, second) {
        (Ok(()), _) | (_, Some(Ok(()))) => Tries::Answered,
        (Err(Error::NoAnswer(first)), Some(Err(Error::NoAnswer(second)))) => {
            Tries::SilentTwice(first, second)
        }
        (_, Some(Err(error))) | (Err(error), None) => Tries::Failed(error),
    }
}

fn judge_credential(entry: &Entry, result: ProbeResult) -> Verdict {
    let expired = expiry::of(&entry.context).filter(Expiry::needs_login);
    match (result.error, expired) {
        _ if result.status == CheckStatus::Ok => Verdict::Alive,
        (_, Some(expiry)) => Verdict::Gone(Proof::Credential(expiry.describe())),
        (Some(error @ Error::Unauthorized), None) => {
            Verdict::Gone(Proof::Credential(format!("unauthorized: {error}")))
        }
        (Some(error), None) => Verdict::Unknown(error.to_string()),
        (None, None) => Verdict::Alive,
    }
}
