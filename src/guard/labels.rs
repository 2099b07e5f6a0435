//! The labels that are guards.

use std::collections::BTreeMap;

use super::policy::Writes;

pub type Labels = BTreeMap<String, String>;

pub const PROTECTED: &str = "protected";
pub const READ_ONLY: &str = "read-only";
pub const CONFIRM_WRITES: &str = "confirm-writes";
pub const GUARDS: [&str; 3] = [PROTECTED, READ_ONLY, CONFIRM_WRITES];

/// Any usual way of saying yes counts, so that a guard is not lost to its spelling.
pub fn is_yes(value: &str) -> bool {
    ["true", "yes", "on", "1"].iter().any(|yes| value.eq_ignore_ascii_case(yes))
}

pub fn is_true(labels: &Labels, key: &str) -> bool {
    labels.get(key).is_some_and(|value| is_yes(value))
}

pub fn is_protected(labels: &Labels) -> bool {
    is_true(labels, PROTECTED)
}

pub fn is_read_only(labels: &Labels) -> bool {
    is_true(labels, READ_ONLY)
}

/// What the labels say of writes. `None` if they ask for no proxy.
pub fn writes(labels: &Labels) -> Option<Writes> {
    let confirmed = is_true(labels, CONFIRM_WRITES).then_some(Writes::Confirmed);
    is_read_only(labels).then_some(Writes::Refused).or(confirmed)
}
