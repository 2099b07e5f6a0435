use anyhow::Result;
use clap::Args;

use crate::cli::invocation::Invocation;
use crate::cli::{complete, entries};
use crate::manage::edit::{Draft, Editor, Saved};
use crate::shell::access::unguarded;
use crate::ui;

#[derive(Args)]
#[command(
    after_help = "The editor is $VISUAL, $EDITOR or vi. If the result cannot be stored, your text is kept and its \
file is named."
)]
pub struct Edit {
    /// The entry [default: this shell's]
    #[arg(add = complete::entries())]
    name: Option<String>,
}

impl Edit {
    pub fn run(self, invocation: &Invocation) -> Result<()> {
        let store = invocation.store()?;
        let entry = entries::named_or_current(&store, self.name.as_deref())?;
        unguarded::require_no_guarded_session(
            std::slice::from_ref(&entry),
            "the file that is edited",
        )?;
        let editor = Editor::of_user()?;
        let draft = Draft::create(&store, &entry)?;
        loop {
            let error = match editor.open(&draft.path).and_then(|()| draft.save(&store)) {
                Ok(saved) => {
                    report(saved);
                    return draft.discard();
                }
                Err(error) => error,
            };
            if !draft.holds_work()? {
                draft.discard()?;
                return Err(error);
            }
            ui::report_error(error);
            let tries_again = ui::can_ask() && ui::ask("Edit it again?")?;
            if !tries_again {
                let path = draft.path.display();
                ui::notice(format_args!("the entry is unchanged; your text is kept in {path}"));
                return Err(ui::Exit(1).into());
            }
        }
    }
}

fn report(saved: Saved) {
    match saved {
        Saved::Nothing => ui::status("Nothing was changed."),
        Saved::As(name) => ui::status(format_args!("Saved {name}")),
    }
}
