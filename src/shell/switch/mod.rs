//! A switch, in three steps.
//!
//! 1. The command resolves what the user typed to a [`Request`].
//! 2. `plan::decide` turns the request into a [`Plan`]. It is pure, and applies the guards.
//! 3. `carry_out` makes the working copy, and tells the shell to use it.
//!
//! `kbs exec` moves no shell, so it calls [`plan_check_out`] and [`CheckOut::make_copy`] itself.

mod check_out;
mod plan;
mod request;

use anyhow::Result;
pub use check_out::confirm;
pub use plan::{CheckOut, GuardedEntry, Plan, plan_check_out};
pub use request::{EntryRequest, Reason, Request, Situation};

use super::calling::CallingShell;
use super::position::SavedPosition;
use super::variables::MovedBy;
use crate::active::{self, WorkingCopy};
use crate::ui;

/// Switches the shell, and returns what was done.
pub fn switch<'a>(shell: &mut CallingShell, request: Request<'a>) -> Result<Plan<'a>> {
    let mut plan = plan::decide(request, &Situation::of(&shell.session));
    carry_out(shell, &mut plan)?;
    Ok(plan)
}

fn carry_out(shell: &mut CallingShell, plan: &mut Plan) -> Result<()> {
    match plan {
        Plan::CheckOut(check_out) => {
            confirm(std::slice::from_ref(&**check_out), "Switch to it?")?;
            let copy = check_out.make_copy(&shell.folder)?;
            shell.enter(&copy, check_out.position(), &check_out.main.entry.variables)
        }
        Plan::Derive { from, entry, context } => {
            let copy = shell.folder.derive(from, entry.clone(), (**context).clone())?;
            shell.go_to(&copy)
        }
        Plan::Adopt(copy) => adopt(shell, copy),
        Plan::Expire(copy) => expire(shell, copy),
        Plan::File(path) => shell.go_to_file(path),
        Plan::NoCluster { notice } => {
            shell.go_to_no_cluster()?;
            if let Some(notice) = notice {
                shell.notify(notice);
            }
            Ok(())
        }
        Plan::Stay => shell.stay(),
    }
}

/// Puts the shell on this copy if it is the shell's own, and otherwise on a duplicate of it.
fn adopt(shell: &mut CallingShell, copy: &WorkingCopy) -> Result<()> {
    let own = if shell.folder.owns(copy) {
        Some(copy.clone())
    } else {
        if copy.root() == shell.store.root() {
            ui::or_warn(active::write_back(shell.store, [copy.clone()]));
        }
        shell.folder.adopt(copy)?
    };
    let Some(own) = own else {
        // Its shell has ended just now.
        let request = Request::after_removal(shell, &copy.path)?;
        return switch(shell, request).map(drop);
    };
    match shell.moved_by {
        // A start-up file may have exported the entry's variables with other values.
        MovedBy::Kbs => shell.go_to_with_new_variables(&own),
        MovedBy::Another => shell.go_to(&own),
    }
}

fn expire(shell: &mut CallingShell, copy: &WorkingCopy) -> Result<()> {
    let position = SavedPosition::in_copy(copy);
    let name = position.as_ref().map_or("this entry".into(), |at| format!("'{}'", at.entry.name));
    shell.session.arrive(&copy.path.to_string_lossy(), position);
    shell.session.has_switched = true;
    shell.go_to_no_cluster()?;
    shell.notify(&format!("the time on {name} is up; this shell now has no cluster"));
    Ok(())
}
