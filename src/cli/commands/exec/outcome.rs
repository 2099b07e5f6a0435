//! How the command of `kbs exec` ended on each entry, as a summary and as JSON.

use std::collections::BTreeMap;

use anyhow::{Result, bail};
use nix::sys::signal::Signal;
use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::text;
use crate::ui::{self, table::Columns};

pub struct Outcome {
    pub name: String,
    pub namespace: String,
    pub ending: Ending,
    /// The output is kept only for JSON.
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

/// Each `String` is the cause, as a message.
pub enum Ending {
    Exited(u8),
    TimedOut(String),
    Interrupted(Signal),
    /// kbs did not try the command, for example because the login failed.
    NotRun(String),
    /// The program could not start, or kbs had to end it.
    Failed {
        status: u8,
        cause: String,
    },
}

impl Ending {
    /// The statuses from 124 to 127 mean what they do for `timeout` and `env`.
    pub fn status(&self) -> u8 {
        match self {
            Self::Exited(status) | Self::Failed { status, .. } => *status,
            Self::TimedOut(_) => 124,
            Self::NotRun(_) => 125,
            Self::Interrupted(signal) => 128 + *signal as u8,
        }
    }

    /// Why the command has no exit status of its own.
    pub fn cause(&self) -> Option<&str> {
        match self {
            Self::Exited(_) => None,
            Self::Interrupted(_) => Some("the command was interrupted"),
            Self::TimedOut(cause) | Self::NotRun(cause) | Self::Failed { cause, .. } => Some(cause),
        }
    }

    fn in_brief(&self) -> String {
        match self {
            Self::Exited(0) => "ok".into(),
            Self::Exited(status) | Self::Failed { status, .. } => format!("status {status}"),
            Self::TimedOut(_) => "timed out".into(),
            Self::Interrupted(_) => "interrupted".into(),
            Self::NotRun(_) => "not run".into(),
        }
    }
}

impl Serialize for Outcome {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Outcome", 6)?;
        fields.serialize_field("name", &self.name)?;
        fields.serialize_field("namespace", &self.namespace)?;
        fields.serialize_field("status", &self.ending.status())?;
        fields.serialize_field("stdout", &String::from_utf8_lossy(&self.stdout))?;
        fields.serialize_field("stderr", &String::from_utf8_lossy(&self.stderr))?;
        fields.serialize_field("error", &self.ending.cause())?;
        fields.end()
    }
}

/// Prints one row for each result and namespace, so that many entries need few lines. The failures
/// come last, next to the prompt.
pub fn print_summary(outcomes: &[Outcome]) {
    let mut groups: BTreeMap<_, Vec<&str>> = BTreeMap::new();
    for Outcome { name, namespace, ending, .. } in outcomes {
        groups.entry((ending.status(), ending.in_brief(), namespace)).or_default().push(name);
    }
    let mut rows = vec![vec!["RESULT".into(), "NAMESPACE".into(), "ENTRIES".into()]];
    for ((_, result, namespace), names) in groups {
        rows.push(vec![result, namespace.clone(), names.join(", ")]);
    }
    let columns = Columns::of(&rows);
    for row in &rows {
        ui::status(columns.line(row));
    }
}

/// Fails with the names of the entries on which the command did not succeed.
pub fn require_success(outcomes: &[Outcome]) -> Result<()> {
    let describe = |outcome: &Outcome| match &outcome.ending {
        Ending::Failed { cause, .. } => format!("{} ({cause})", outcome.name),
        ending => format!("{} ({})", outcome.name, ending.in_brief()),
    };
    let failed = outcomes.iter().filter(|outcome| outcome.ending.status() != 0);
    let failed: Vec<_> = failed.map(describe).collect();
    if failed.is_empty() {
        return Ok(());
    }
    let all = text::count(outcomes.len(), "entry");
    bail!("failed on {} of {all}: {}", failed.len(), failed.join(", "))
}
