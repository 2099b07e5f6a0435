//! Choosing from a list: with the built-in picker or, under `KBS_PICKER=fzf`, with fzf.

mod cell;
mod filter;
mod frame;
mod fzf;
mod question;
mod selection;
mod terminal;

use anyhow::Result;
pub use question::{Annotations, Choice, Description, Mode, Picker, Row};

use crate::failure::fail;
use crate::system::environment;
use crate::ui;

pub fn require_terminal(instead: &str) -> Result<()> {
    if ui::can_ask() { Ok(()) } else { Err(fail("the picker needs a terminal", instead)) }
}

impl Picker<'_> {
    /// Asks the user. Without a terminal, fails with `instead` as the hint.
    pub fn choose(&self, instead: &str) -> Result<Choice> {
        self.choose_with(None, instead)
    }

    /// Like [`Self::choose`], with a header and a description of the highlighted row.
    pub fn choose_with(&self, annotations: Option<&Annotations>, instead: &str) -> Result<Choice> {
        require_terminal(instead)?;
        let choice = match environment::text("KBS_PICKER").as_deref() {
            None | Some("builtin") => terminal::run(self, annotations)?,
            Some("fzf") => fzf::run(self)?,
            Some(other) => {
                return Err(fail(
                    format!("KBS_PICKER is '{other}'"),
                    "set it to fzf or builtin, or unset it",
                ));
            }
        };
        choice.ok_or_else(ui::cancelled)
    }
}
