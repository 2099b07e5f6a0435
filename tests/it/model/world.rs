//! A home with its open shells, and the checks that follow each step.

use std::collections::{BTreeMap, BTreeSet};

use super::decoys::Decoys;
use super::entries::ExpectedEntries;
use super::ledger::{Ledger, Promise, Renewal, Verdict};
use super::sources::{self, Source};
use super::steps::{Action, Step};
use crate::support::contexts::Kubeconfig;
use crate::support::live_shell::LiveShell;
use crate::support::{Home, SHELLS};

pub const USUAL: &str = ".kube/config";

/// What programs have written to a file since kbs last had to look at it.
#[derive(Default)]
pub struct Unseen {
    pub renewals: Vec<Renewal>,
    /// A newcomer has overwritten another context's cluster or user.
    pub is_clobbered: bool,
}

pub struct Terminal {
    pub shell: LiveShell,
    /// Each path that the shell was given, with the server that it leads to.
    pub given: BTreeMap<String, Option<String>>,
}

pub struct World {
    // The shells must end before their home is deleted.
    terminals: BTreeMap<usize, Terminal>,
    pub home: Home,
    pub ledger: Ledger,
    pub expected: ExpectedEntries,
    pub sources: Vec<Source>,
    /// The files that belong to no shell.
    pub shared_files: Vec<String>,
    /// Those whose renewals the store need not take: copies of `--file`, and an unlinked usual file.
    pub outside_files: BTreeSet<String>,
    pub unseen: BTreeMap<String, Unseen>,
    decoys: Decoys,
    lines: Vec<String>,
    last_number: u16,
}

impl World {
    pub fn new() -> Self {
        let mut ledger = Ledger::default();
        let mut home = Home::in_memory();
        home.set("KBS_PATH", &home.at(sources::WATCHED));
        let provider = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/it/model/provider.sh");
        std::os::unix::fs::symlink(provider, home.at("bin/kbs-discover-model")).unwrap();
        Self {
            terminals: BTreeMap::new(),
            home,
            expected: ExpectedEntries::default(),
            sources: sources::all(&mut ledger),
            ledger,
            shared_files: Vec::new(),
            outside_files: BTreeSet::new(),
            unseen: BTreeMap::new(),
            decoys: Decoys::default(),
            lines: Vec::new(),
            last_number: 0,
        }
    }

    pub fn go_through(&mut self, steps: &[Step]) -> Verdict {
        self.decoys.plant_outside(&self.home);
        for step in steps {
            self.decoys.plant_inside(&self.home);
            self.perform(step)?;
            self.check()?;
            if step.prompts {
                self.prompt(step.shell);
                self.check()?;
            }
        }
        for shell in 0..SHELLS.len() {
            self.exit(shell);
        }
        self.clean_up()?;
        self.check()
    }

    fn perform(&mut self, step: &Step) -> Verdict {
        match step.action {
            Action::Command(command) => self.run_command(command, step)?,
            Action::Write(write) => self.run_program(write, step)?,
            Action::Desktop(write) => self.run_desktop_program(write, step)?,
            Action::Source(change) => self.change_source(change, step)?,
            Action::Prompt => self.prompt(step.shell),
            Action::Exit => self.exit(step.shell),
            Action::Kill => self.kill(step.shell),
        }
        Ok(())
    }

    pub fn is_linked(&self) -> bool {
        self.home.exists(&self.home.root("stable/link.yaml"))
    }

    /// Opens it if need be.
    pub fn terminal(&mut self, shell: usize) -> &mut Terminal {
        self.terminals.entry(shell).or_insert_with(|| Terminal {
            shell: LiveShell::open(&self.home, SHELLS[shell]),
            given: BTreeMap::new(),
        })
    }

    /// Types a line, and returns its status and what it printed.
    pub fn type_in(&mut self, shell: usize, line: &str) -> (i32, String) {
        let terminal = self.terminal(shell);
        let before = terminal.shell.kubeconfig.clone();
        let (status, printed) = terminal.shell.run(line);
        let path = terminal.shell.kubeconfig.clone();
        if path != before && !path.is_empty() {
            terminal.given.entry(path).or_insert_with_key(|path| server_of(path));
        }
        self.note(format!("{}$ {line}", SHELLS[shell]), &printed);
        (status, printed)
    }

    pub fn prompt(&mut self, shell: usize) {
        let Some(terminal) = self.terminals.get_mut(&shell) else { return };
        let mut printed = terminal.shell.prompt();
        let paths: Vec<_> = terminal.given.keys().cloned().collect();
        // The copies that the shell has left are tested three to a prompt.
        let is_left = |path: &&String| **path != terminal.shell.kubeconfig;
        if paths.iter().filter(is_left).any(|path| self.unseen.contains_key(path)) {
            for _ in 0..(paths.len() + self.shared_files.len()).div_ceil(3) {
                printed += &terminal.shell.prompt();
            }
        }
        if !printed.is_empty() || paths.iter().any(|path| self.unseen.contains_key(path)) {
            self.note(format!("{}: prompt", SHELLS[shell]), &printed);
        }
        self.settle(&paths);
    }

    fn exit(&mut self, shell: usize) {
        let Some(terminal) = self.terminals.remove(&shell) else { return };
        self.note(format!("{}$ exit", SHELLS[shell]), "");
        terminal.shell.exit();
        self.settle(&Vec::from_iter(terminal.given.into_keys()));
    }

    fn kill(&mut self, shell: usize) {
        if self.terminals.remove(&shell).is_some() {
            self.note(format!("{}: killed", SHELLS[shell]), "");
        }
    }

    /// Gives kbs its chance to see every file.
    pub fn clean_up(&mut self) -> Verdict {
        let output = self.home.run("cleanup");
        self.note("$ kbs cleanup".into(), &output.err);
        if output.status != 0 {
            return Promise::CommandWorks.broken("cleanup failed".into());
        }
        self.settle_all();
        Ok(())
    }

    pub fn settle_all(&mut self) {
        self.settle(&Vec::from_iter(self.unseen.keys().cloned()));
    }

    fn settle(&mut self, paths: &[String]) {
        for path in paths {
            for renewal in self.unseen.remove(path).unwrap_or_default().renewals {
                self.ledger.settle(renewal);
            }
        }
    }

    /// A program has written the file, and may have chosen another context in it.
    pub fn follow_program(&mut self, path: &str, server: Option<String>) {
        let given = self.terminals.values_mut().find_map(|terminal| terminal.given.get_mut(path));
        if let Some(given) = given {
            *given = server;
        }
    }

    pub fn check(&mut self) -> Verdict {
        if let Some(path) = self.decoys.first_harmed(&self.home) {
            return Promise::UsersFilesStay.broken(format!("{path} is not as the user left it"));
        }
        for file in self.home.entry_files() {
            self.ledger.check_entry(&file.entry_id(), &file.current().unwrap())?;
            self.expected.check(&file)?;
        }
        let given: BTreeMap<_, _> = self.terminals.values().flat_map(|it| &it.given).collect();
        let paths: BTreeSet<_> = given.keys().copied().chain(&self.shared_files).collect();
        for path in paths {
            if self.unseen.get(path).is_some_and(|unseen| unseen.is_clobbered) {
                continue;
            }
            if !self.home.exists(path) {
                return Promise::PathKeepsItsCluster.broken(format!("{path} is gone"));
            }
            let config = Kubeconfig::read(path);
            for context in config.contexts().values().filter(|it| !it.token().is_empty()) {
                self.ledger.check_pair(context, path)?;
            }
            let server = config.current().map(|context| context.server);
            if let Some(&first) = given.get(path).filter(|first| ***first != server) {
                let detail = format!("{path} led to {first:?}, and now to {server:?}");
                return Promise::PathKeepsItsCluster.broken(detail);
            }
        }
        self.ledger.check_newest(&self.everything())
    }

    /// The text of all files that kbs keeps.
    pub fn everything(&self) -> String {
        let folders = [self.home.root(""), self.home.at(".kube")];
        let files = folders.iter().flat_map(|folder| self.home.tree(folder).into_values());
        String::from_utf8_lossy(&files.collect::<Vec<_>>().concat()).into()
    }

    /// One that no earlier call gave.
    pub fn next_number(&mut self) -> u16 {
        self.last_number += 1;
        self.last_number
    }

    pub fn note(&mut self, line: String, printed: &str) {
        self.lines.push(line);
        self.lines.extend(printed.lines().map(|line| format!("      {line}")));
    }

    pub fn transcript(&self) -> String {
        self.lines.join("\n").replace(&self.home.at(""), "~/")
    }
}

fn server_of(path: &str) -> Option<String> {
    Kubeconfig::read(path).current().map(|context| context.server)
}
