//! Errors that name the next step.

use std::fmt::Display;

use anyhow::Error;

#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct HintedError {
    cause: String,
    pub hint: String,
    /// The exit status.
    pub status: u8,
}

/// An error with the next step.
pub fn fail(cause: impl Display, hint: impl Display) -> Error {
    HintedError { cause: cause.to_string(), hint: hint.to_string(), status: 1 }.into()
}

/// As [`fail`], for wrong usage.
pub fn usage_error(cause: impl Display, hint: impl Display) -> Error {
    HintedError { cause: cause.to_string(), hint: hint.to_string(), status: 2 }.into()
}
