//! A switch, in three steps.
//!
//! 1. The command resolves what the user typed to a [`Request`].
//! 2. `plan::decide` turns the request into a [`Plan`]. It is pure, and applies the guards.
//! 3. `carry_out` makes the working copy, and tells the shell to use it. A copy that exists
//!    already has its guards checked again first.
//!
//! `kbs exec` moves no shell, so it calls [`plan_check_out`] and [`CheckOut::make_copy`] itself.

mod before;
mod check_out;
mod plan;
mod request;

use anyhow::Result;
pub use check_out::confirm;
pub use plan::{CheckOut, GuardedEntry, Plan, plan_check_out};
pub use request::{EntryRequest, Reason, Request, Situation};

use super::access;
use super::calling::CallingShell;
use super::position::SavedPosition;
use super::variables::MovedBy;
use super::wrapper::Wrapper;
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
            if shell.caller.has(Wrapper::is_starting) {
                check_out.runs_before_commands = false;
            }
            // A lasting copy keeps its proxy for weeks, so each editor must not start another.
            let lasting =
                shell.folder.is_lasting().then(|| check_out.proxied_copy_in(&shell.folder));
            let copy = match lasting.flatten() {
                Some(copy) => copy.renew_lease().map(|()| copy)?,
                None => check_out.make_copy(&shell.folder)?,
            };
            shell.enter(&copy, check_out.position(), &check_out.main.entry.variables)
        }
        Plan::Derive { from, entry, context } => {
            let mut copy = shell.folder.derive(from, entry.clone(), (**context).clone())?;
            access::recheck(shell.store, &mut copy, &shell.session)?;
            shell.go_to(&copy)
        }
        Plan::Adopt(copy) => adopt(shell, copy),
        Plan::Expire(copy) => expire(shell, copy),
        Plan::Files { kubeconfig, copies } => match recheck_or_leave(shell, copies)? {
            Rechecked::Guarded => shell.go_to_file(kubeconfig),
            Rechecked::Left => Ok(()),
        },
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
    // A lasting duplicate would keep the proxy, or the credential of a `kbs exec`, for weeks. The
    // program that asks for the shell's variables has this copy's path, which keeps the copy.
    let must_share =
        shell.folder.is_lasting() && (copy.header.is_proxied || shell.session.is_in_exec);
    let own = if shell.folder.owns(copy) || must_share {
        Some(copy.clone())
    } else {
        if copy.root() == shell.store.root() {
            ui::or_warn(active::write_back(shell.store, [copy.clone()]));
        }
        shell.folder.adopt(copy)?
    };
    let Some(mut own) = own else {
        // Its shell has ended just now.
        let request = Request::after_removal(shell, &copy.path)?;
        return switch(shell, request).map(drop);
    };
    if recheck_or_leave(shell, std::slice::from_mut(&mut own))? == Rechecked::Left {
        return Ok(());
    }
    match shell.moved_by {
        // A start-up file may have exported the entry's variables with other values.
        MovedBy::Kbs => shell.go_to_with_new_variables(&own),
        MovedBy::Another => shell.go_to(&own),
    }
}

#[derive(PartialEq)]
pub enum Rechecked {
    Guarded,
    /// A copy could not be guarded, so the shell has no cluster now.
    Left,
}

/// Puts each copy behind the proxies that it needs now.
pub fn recheck_or_leave(shell: &mut CallingShell, copies: &mut [WorkingCopy]) -> Result<Rechecked> {
    for copy in copies {
        if let Err(cause) = access::recheck(shell.store, copy, &shell.session) {
            shell.session.has_switched = true;
            shell.go_to_no_cluster()?;
            shell.notify(&format!("{cause:#}; this shell now has no cluster"));
            return Ok(Rechecked::Left);
        }
    }
    Ok(Rechecked::Guarded)
}

fn expire(shell: &mut CallingShell, copy: &WorkingCopy) -> Result<()> {
    let position = SavedPosition::in_copy(copy);
    let entry = position.as_ref().map(|at| &at.entry).or(copy.header.made_for.as_ref());
    let name = entry.map_or("this entry".into(), |entry| format!("'{}'", entry.name));
    shell.session.record_move(&copy.path.to_string_lossy(), position);
    shell.session.has_switched = true;
    shell.go_to_no_cluster()?;
    shell.notify(&format!("the time on {name} is up; this shell now has no cluster"));
    if copy.root() == shell.store.root() {
        ui::or_warn(active::empty_expired(shell.store, copy));
    }
    Ok(())
}
