//! Giving a shell an entry's variables, and putting back what it had.

use std::collections::BTreeMap;
use std::env;
use std::process::Command;

use serde::{Deserialize, Serialize};

use crate::digest;
use crate::store::variables::{self, Variables};

/// Variables by name. `None` unsets one.
pub type Changes = BTreeMap<String, Option<String>>;

/// Who moved the shell.
#[derive(Clone, Copy, PartialEq)]
pub enum MovedBy {
    Kbs,
    /// Another program, such as direnv, which may have set the same variables in the same step.
    Another,
}

/// The variables that hold an entry's values now.
#[derive(Default, Serialize, Deserialize)]
pub struct Replaced(BTreeMap<String, Replacement>);

#[derive(Serialize, Deserialize)]
struct Replacement {
    /// `None` if it was unset.
    before: Option<String>,
    /// The digest of the entry's value.
    given: String,
}

impl Replaced {
    /// The changes that leave the shell with `wanted`, and with nothing of an earlier entry's.
    pub fn exchange(&mut self, wanted: &Variables, moved_by: MovedBy) -> Changes {
        let present = |name: &str| env::var_os(name).map(|value| value.to_string_lossy().into());
        self.exchange_among(wanted, moved_by, present)
    }

    fn exchange_among(
        &mut self,
        wanted: &Variables,
        moved_by: MovedBy,
        present: impl Fn(&str) -> Option<String>,
    ) -> Changes {
        let mut changes = Changes::new();
        for (name, replacement) in std::mem::take(&mut self.0) {
            let is_as_given =
                present(&name).is_some_and(|now| digest_of(&now) == replacement.given);
            let is_anothers = moved_by == MovedBy::Another && !is_as_given;
            if wanted.contains_key(&name) || is_anothers {
                self.0.insert(name, replacement);
            } else if variables::check_name(&name).is_ok() {
                changes.insert(name, replacement.before);
            }
        }
        for (name, value) in wanted {
            let before = self.0.remove(name).map_or_else(|| present(name), |known| known.before);
            self.0.insert(name.clone(), Replacement { before, given: digest_of(value) });
            changes.insert(name.clone(), Some(value.clone()));
        }
        changes
    }
}

/// Makes these changes for a program that is about to start.
pub fn apply(changes: &Changes, command: &mut Command) {
    for (name, value) in changes {
        match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
}

fn digest_of(value: &str) -> String {
    digest::stable(value.as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_that_direnv_set_stays_and_the_shells_own_is_not_forgotten() {
        let prod = Variables::from([("A".into(), "prod".into())]);
        let none = Variables::new();
        let has = |value: &'static str| move |_: &str| Some(value.to_owned());
        let mut replaced = Replaced::default();
        replaced.exchange_among(&prod, MovedBy::Kbs, |_| None);
        assert!(replaced.exchange_among(&none, MovedBy::Another, has("direnv")).is_empty());
        replaced.exchange_among(&prod, MovedBy::Another, has("prod"));
        assert_eq!(replaced.exchange_among(&none, MovedBy::Kbs, has("prod"))["A"], None);
    }
}
