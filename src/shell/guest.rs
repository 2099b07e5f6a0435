//! What a program that `kbs exec` starts has in its environment.

use std::process::Command;

use super::check_out::Request;
use super::position::Place;
use super::session::{self, Session};
use super::variables::{Changes, Mover};
use crate::active::WorkingCopy;
use crate::guard::{Flags, Limits};

pub struct Guest {
    /// The entry's.
    pub name: String,
    pub copy: WorkingCopy,
    variables: Changes,
}

impl Guest {
    pub fn new(request: &Request, copy: WorkingCopy, flags: &Flags) -> Self {
        let mut session = Session::inherited();
        session.is_pinned = true;
        let Limits { policy, deadline } =
            session.limits().for_inner_session(flags, &request.guards);
        session.policy = policy;
        session.deadline = deadline;
        session.arrive(&copy.path.to_string_lossy(), Some(Place::of(request)));
        let mut variables = session.replaced.exchange(&request.entry.variables, Mover::Kbs);
        variables.insert(session::VARIABLE.into(), Some(session.to_json()));
        Self { name: request.entry.name().into(), copy, variables }
    }

    pub fn place(&self, command: &mut Command) {
        command.env("KUBECONFIG", &*self.copy.path);
        for (name, value) in &self.variables {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
    }
}
