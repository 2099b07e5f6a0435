use anyhow::Result;

use crate::cli::invocation::Invocation;
use crate::shell::access::unguarded;
use crate::shell::calling::{CallingShell, Echo};
use crate::shell::position;
use crate::shell::switch::{Request, switch};
use crate::system::environment;
use crate::{active, ui};

pub fn run(invocation: &Invocation) -> Result<()> {
    let store = invocation.shells_store()?;
    ui::or_warn(active::write_back(&store, position::working_copy()));
    let mut shell = CallingShell::new(&invocation.caller, &store, Echo::Nothing)?;
    unguarded::check_unset(&shell.session)?;
    shell.note_position();
    let original = shell.session.original.clone();
    switch(&mut shell, Request::files(original.clone()))?;
    shell.report(match &*original {
        "" => "KUBECONFIG is unset: kubectl now reads ~/.kube/config".into(),
        original => format!("KUBECONFIG is {} again", environment::tilde(original)),
    });
    Ok(())
}
