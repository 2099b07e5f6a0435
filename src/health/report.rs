//! What `check` says of each entry.

use std::collections::HashSet;
use std::time::Duration;

use jiff::Timestamp;
use serde::Serialize;

use super::probe::{CheckStatus, Depth, ProbeResult, probe};
use super::throttle::{Bar, Throttle};
use crate::cluster::{self, Error, Finding, NetworkFailure, Settings, Severity, expiry, plugin};
use crate::store::state::CheckRecord;
use crate::store::{Entry, Store};
use crate::text;

/// A plugin that takes this long is felt in every call of kubectl.
const SLOW_PLUGIN: Duration = Duration::from_millis(250);
const LONGEST_VERSION: usize = 40;

/// One entry's result, as `check -o json` prints it.
#[derive(Serialize)]
pub struct Report {
    pub name: String,
    pub status: CheckStatus,
    pub server: String,
    pub version: Option<String>,
    pub latency_ms: Option<u128>,
    /// In RFC 3339.
    pub expires: Option<String>,
    #[serde(skip)]
    pub seconds_left: Option<i64>,
    pub findings: Vec<String>,
    pub next: Option<&'static str>,
    #[serde(skip)]
    namespaces: Option<Vec<String>>,
}

/// An entry, with what can be told without the network.
struct Inspected<'a> {
    entry: &'a Entry,
    settings: Settings,
    findings: Vec<Finding>,
}

pub fn check_offline(entries: &[Entry]) -> Vec<Report> {
    let settings = Settings::default();
    entries
        .iter()
        .map(|entry| Inspected::of(entry, &settings).report(ProbeResult::unchecked()))
        .collect()
}

pub fn check_all(entries: &[Entry], settings: &Settings, depth: Depth) -> Vec<Report> {
    let all_inspected: Vec<_> =
        entries.iter().map(|entry| Inspected::of(entry, settings)).collect();
    let has_plugins = entries.iter().any(|entry| plugin::is_needed(&entry.context));
    let runs_plugins = has_plugins && depth == Depth::Plugins;
    let throttle = Throttle::new(if runs_plugins { Bar::Hidden } else { Bar::Shown });
    let mut results = throttle.run(&all_inspected, |inspected| inspected.probe(depth));
    let load = LoadSigns::of(entries, &results, settings);
    let is_suspect = |at: usize, result: &ProbeResult| load.may_explain(&entries[at], result);
    throttle.retry_suspects(&mut results, is_suspect, |&at| all_inspected[at].probe(depth));
    all_inspected
        .into_iter()
        .zip(results)
        .map(|(inspected, result)| inspected.report(result))
        .collect()
}

/// Keeps the results for the picker, and the namespaces for completion. Both are only a
/// convenience, so a failure to write them is ignored.
pub fn remember(store: &Store, entries: &[Entry], reports: &[Report]) {
    let at = Timestamp::now().as_second();
    let mut records = Vec::new();
    for (entry, Report { status, server, namespaces, .. }) in entries.iter().zip(reports) {
        if let Some(names) = namespaces {
            let _ = store.cache_namespaces(&entry.id, &entry.context, names);
        }
        let record = CheckRecord {
            status: status.word(),
            is_trouble: status.is_trouble(),
            server: server.clone(),
            at,
        };
        records.push((entry.id.clone(), record));
    }
    if !records.is_empty() {
        let _ = store.record_checks(records);
    }
}

/// Signs that the first round asked too much at once.
struct LoadSigns<'a> {
    servers_that_answered: HashSet<&'a str>,
    were_answers_slow: bool,
}

impl<'a> LoadSigns<'a> {
    fn of(entries: &'a [Entry], results: &[ProbeResult], settings: &Settings) -> Self {
        let answered = entries.iter().zip(results).filter(|(_, result)| result.latency.is_some());
        let slowest = results.iter().filter_map(|result| result.latency).max();
        Self {
            servers_that_answered: answered.map(|(entry, _)| entry.context.server()).collect(),
            were_answers_slow: slowest.is_some_and(|latency| latency > settings.timeout / 2),
        }
    }

    fn may_explain(&self, entry: &Entry, result: &ProbeResult) -> bool {
        let answered_others = self.servers_that_answered.contains(entry.context.server());
        match &result.error {
            // The plugin may have opened a browser, so it does not run twice.
            _ if result.plugin.is_some() => false,
            Some(Error::NoAnswer(NetworkFailure::TimedOut) | Error::IncompleteResponse(_)) => {
                answered_others || self.were_answers_slow
            }
            Some(Error::NoAnswer(_) | Error::Status(429)) => answered_others,
            Some(error) => error.is_before_server(),
            None => false,
        }
    }
}

impl<'a> Inspected<'a> {
    fn of(entry: &'a Entry, settings: &Settings) -> Self {
        let settings = entry.settings(settings);
        Self { entry, findings: cluster::inspect(&entry.context, &settings), settings }
    }

    fn local_status(&self) -> Option<CheckStatus> {
        match self.findings.first()?.severity {
            Severity::Invalid => Some(CheckStatus::Invalid),
            Severity::Expired => Some(CheckStatus::Expired),
            Severity::Warning => None,
        }
    }

    fn probe(&self, depth: Depth) -> ProbeResult {
        match self.local_status() {
            Some(CheckStatus::Invalid) => ProbeResult::unchecked(),
            Some(_) => probe(&self.entry.context, &self.settings, Depth::Server),
            None => probe(&self.entry.context, &self.settings, depth),
        }
    }

    fn report(self, result: ProbeResult) -> Report {
        let context = &self.entry.context;
        let status = self.local_status().unwrap_or(result.status);
        let expiry = expiry::of(context);
        Report {
            name: self.entry.name().into(),
            status,
            server: text::without_userinfo(context.server()),
            findings: self.messages(&result),
            next: self.next_step(status, &result),
            version: result.version.map(|version| version.chars().take(LONGEST_VERSION).collect()),
            latency_ms: result.latency.map(|latency| latency.as_millis()),
            expires: expiry.as_ref().map(|expiry| expiry.time.to_string()),
            seconds_left: expiry.map(|expiry| expiry.seconds_left()),
            namespaces: result.namespaces,
        }
    }

    /// Faults, then warnings.
    fn messages(&self, result: &ProbeResult) -> Vec<String> {
        let (warnings, faults): (Vec<_>, Vec<_>) =
            self.findings.iter().partition(|finding| finding.severity == Severity::Warning);
        let mut messages: Vec<_> = faults.iter().map(|fault| fault.message.clone()).collect();
        let has_expired = expiry::of(&self.entry.context).is_some_and(|it| it.has_passed());
        match &result.error {
            Some(Error::NeedsRefresh) if has_expired => {}
            error => messages.extend(error.as_ref().map(Error::to_string)),
        }
        messages.extend(warnings.iter().map(|warning| warning.message.clone()));
        let origin = &self.entry.source.origin;
        if origin.has_vanished() {
            messages.push(format!("its source {origin} is gone"));
        }
        if let Some(duration) = self.time_a_cache_would_save(result) {
            messages.push(format!("its plugin took {} ms", duration.as_millis()));
        }
        messages
    }

    /// A credential without an expiry is never cached.
    fn time_a_cache_would_save(&self, result: &ProbeResult) -> Option<Duration> {
        let run = result.plugin.filter(|run| run.has_expiry && run.duration >= SLOW_PLUGIN)?;
        let has_decided = self.entry.labels.contains_key("token-cache");
        (result.status == CheckStatus::Ok && !has_decided).then_some(run.duration)
    }

    fn next_step(&self, status: CheckStatus, result: &ProbeResult) -> Option<&'static str> {
        Some(match (status, &result.error) {
            _ if self.time_a_cache_would_save(result).is_some() => {
                "the label token-cache=true saves kubectl that wait"
            }
            (_, Some(Error::NeedsRefresh)) | (CheckStatus::Ok | CheckStatus::Unchecked, _) => {
                return None;
            }
            (CheckStatus::Reachable, _) if plugin::is_needed(&self.entry.context) => {
                "--auth-check runs its plugin"
            }
            (CheckStatus::Reachable, _) => return None,
            (CheckStatus::Unreachable | CheckStatus::Unauthorized, _)
            | (_, Some(Error::Plugin(_)))
                if !self.entry.before.is_empty() =>
            {
                "it may only need its --before command, which `kbs set` runs"
            }
            (_, Some(Error::Plugin(_))) => "run the plugin by itself to see why",
            (CheckStatus::Invalid, _) => "fix that, or run `kbs edit`",
            (CheckStatus::Unreachable, Some(error)) => hint_for_unreachable(error),
            _ if self.entry.source.origin.can_be_read() => "renew its source, then run `kbs sync`",
            _ => "import a new kubeconfig for it",
        })
    }
}

fn hint_for_unreachable(error: &Error) -> &'static str {
    match error {
        Error::NoAnswer(_) => "check your network or VPN; `kbs prune` if it is gone",
        Error::Resolver(_) => "check your DNS or VPN",
        Error::Local(_) => "check this machine's network and limits",
        Error::Status(404) => "check the path in its address; the cluster may have been deleted",
        Error::Status(429 | 500..) | Error::IncompleteResponse(_) => "try again later",
        _ => "check the address and any proxy",
    }
}
