//! What the client takes from the command line and the environment.

use std::time::Duration;

use crate::system::environment;

/// It has no `Debug`: a variable may be a secret.
#[derive(Clone)]
pub struct Settings {
    /// For each step of a request: finding the address, connecting, and the answer.
    pub timeout: Duration,
    /// The entry's variables. Plugins get them, and they override this process's.
    pub variables: Vec<(String, String)>,
    pub terminal: Terminal,
}

/// Whether a plugin may ask the user things.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Terminal {
    #[default]
    IfAvailable,
    Never,
}

impl Default for Settings {
    fn default() -> Self {
        Self::new(Duration::from_secs(5))
    }
}

impl Settings {
    pub fn new(timeout: Duration) -> Self {
        Self { timeout, variables: Vec::new(), terminal: Terminal::IfAvailable }
    }

    pub fn with_variables<N: ToString, V: ToString>(
        &self,
        variables: impl IntoIterator<Item = (N, V)>,
    ) -> Self {
        let variables =
            variables.into_iter().map(|(name, value)| (name.to_string(), value.to_string()));
        Self { variables: variables.collect(), ..self.clone() }
    }

    /// A variable as kubectl would see it in a shell on the entry. An empty one counts as unset.
    pub(super) fn variable(&self, name: &str) -> Option<String> {
        match self.variables.iter().find(|(own, _)| own == name) {
            Some((_, value)) => Some(value.clone()).filter(|value| !value.is_empty()),
            None => environment::text(name),
        }
    }
}
