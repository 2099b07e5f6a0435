//! What a program that `kbs exec` starts has in its environment.

use std::process::Command;

use super::access::start_up;
use super::session::{self, Session};
use super::switch::CheckOut;
use super::variables::{self, Changes, MovedBy};
use crate::active::WorkingCopy;
use crate::guard::Limits;
use crate::ui;

pub struct ExecEnvironment {
    pub copy: WorkingCopy,
    variables: Changes,
}

impl ExecEnvironment {
    pub fn new(check_out: &CheckOut, copy: WorkingCopy) -> Self {
        let mut session = Session::inherited();
        session.is_in_exec = true;
        let Limits { policy, deadline } =
            session.limits().for_inner_session(&check_out.flags, &check_out.main.guards);
        session.has_guard |= check_out.is_guarded();
        session.policy = policy;
        session.deadline = deadline;
        session.record_move(&copy.path.to_string_lossy(), Some(check_out.position()));
        let mut variables =
            session.replaced.exchange(&check_out.main.entry.variables, MovedBy::Kbs);
        let for_zsh = start_up::zsh_variables(copy.root(), session.is_guarded());
        variables.extend(ui::or_warn(for_zsh).unwrap_or_default());
        variables.insert(session::VARIABLE.into(), Some(session.to_json()));
        Self { copy, variables }
    }

    pub fn apply_to(&self, command: &mut Command) {
        command.env("KUBECONFIG", &*self.copy.path);
        variables::apply(&self.variables, command);
    }
}
