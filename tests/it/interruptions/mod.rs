//! A kill, a full disk or an I/O error at each system call of a change: the exit status is true,
//! and the next command finishes the job. A short run takes every fifth call.
#![cfg(target_os = "linux")]

mod fixture;
mod strace;

use fixture::{Fixture, MOVED, State, team};
use strace::Fault;

use crate::support::contexts::{Context, Kubeconfig};
use crate::support::{Output, short_or_long};

const STORE: &str = "the store";

#[derive(Clone, Copy, PartialEq)]
enum Job {
    /// It is made whole or not at all, and `undo` takes it back.
    Change,
    Undo,
    /// If this command does not do it, the next one does.
    WriteBack,
}

struct Trial<'a> {
    fixture: &'a Fixture,
    line: &'a str,
    job: Job,
    before: State,
    after: State,
}

impl Trial<'_> {
    fn check(&self, interrupted: &Output, fault: Fault) -> Result<(), String> {
        let left = self.fixture.state();
        self.run("list")?;
        let is_done = self.fixture.state()[STORE] == self.after[STORE];
        let must_be_done = is_done || self.job == Job::WriteBack;
        self.expect(if must_be_done { &self.after } else { &self.before }, "after `kbs list`")?;
        if let [file, ..] = &self.fixture.leftovers()[..] {
            return Err(format!("{file} is still there"));
        }
        if self.line.contains(MOVED) && !is_done && !self.fixture.home.exists(MOVED) {
            return Err(format!("{MOVED} is neither there nor stored"));
        }
        let is_status_true = match (fault, self.job, interrupted.status) {
            (Fault::Kill, ..) => true,
            (_, Job::WriteBack, 0) => left == self.after || !interrupted.err.is_empty(),
            (_, Job::WriteBack, 1) => {
                // `cleanup` also clears the folders of shells.
                left[STORE] == self.before[STORE] || interrupted.err.contains("/active")
            }
            (.., 1) if is_done && self.line.contains(MOVED) => {
                self.fixture.home.exists(MOVED) && interrupted.err.contains(MOVED)
            }
            (.., 0) => is_done,
            (.., 1) => !is_done && !interrupted.err.is_empty(),
            _ => false,
        };
        if !is_status_true {
            return Err(format!(
                "the status is {}, and the store {:?}",
                interrupted.status, left[STORE]
            ));
        }
        self.check_next_command(is_done)
    }

    /// The journal and the index must agree with what happened.
    fn check_next_command(&self, is_done: bool) -> Result<(), String> {
        if !is_done {
            self.run(self.line)?;
            self.expect(&self.after, "after a second try")?;
        } else if self.job == Job::Change {
            self.run("undo")?;
            self.expect(&self.before, "after `kbs undo`")?;
        }
        Ok(())
    }

    fn run(&self, line: &str) -> Result<(), String> {
        let output = self.fixture.home.run(line);
        if output.status == 0 { Ok(()) } else { Err(format!("`kbs {line}` fails: {}", output.err)) }
    }

    fn expect(&self, expected: &State, when: &str) -> Result<(), String> {
        let state = self.fixture.state();
        match expected.keys().find(|what| state[*what] != expected[*what]) {
            Some(what) => {
                Err(format!("{when}, {what} has {:?}, not {:?}", state[what], expected[what]))
            }
            None => Ok(()),
        }
    }
}

fn interrupt_everywhere(fixture: &Fixture, line: &str, job: Job) {
    let saved = fixture.save();
    let before = fixture.state();
    fixture.restore(&saved);
    let calls = strace::calls_of(&fixture.home, line);
    let trial = Trial { fixture, line, job, before, after: fixture.state() };
    assert_ne!(trial.before[STORE], trial.after[STORE]);

    let mut failures = Vec::new();
    for (first, fault) in [Fault::Kill, Fault::FullDisk, Fault::BadDisk].into_iter().enumerate() {
        let calls = calls.iter().filter(|call| call.is_subject_to(fault));
        let calls: Vec<_> =
            calls.skip(short_or_long(first, 0)).step_by(short_or_long(5, 1)).collect();
        let mut injected = 0;
        for call in &calls {
            fixture.restore(&saved);
            let Some(output) = strace::interrupt(&fixture.home, line, call, fault) else {
                continue;
            };
            injected += 1;
            if let Err(failure) = trial.check(&output, fault) {
                failures
                    .push(format!("{fault:?} at {}\n  {failure}\n  {:?}", call.line, output.err));
            }
        }
        // A few calls depend on the clock, such as whether a file is too new to be indexed.
        assert!(
            injected > 0 && calls.len() - injected <= calls.len().div_ceil(10),
            "{fault:?}: {injected} of {}",
            calls.len()
        );
        println!("kbs {line}: {fault:?} at {injected} calls");
    }
    assert!(failures.is_empty(), "{} failures:\n{}", failures.len(), failures.join("\n"));
}

#[test]
#[ignore = "needs strace"]
fn import() {
    let fixture = Fixture::new();
    let contexts = [team("NEW"), vec![Context::on("c", "c", "C")]].concat();
    fixture.home.write(MOVED, Kubeconfig::of(&contexts).to_yaml());
    interrupt_everywhere(&fixture, &format!("import --move {MOVED}"), Job::Change);
}

#[test]
#[ignore = "needs strace"]
fn rename() {
    interrupt_everywhere(&Fixture::new(), "rename a c", Job::Change);
}

#[test]
#[ignore = "needs strace"]
fn remove() {
    interrupt_everywhere(&Fixture::new(), "remove a", Job::Change);
}

#[test]
#[ignore = "needs strace"]
fn undo() {
    let fixture = Fixture::new();
    fixture.home.ok("remove a");
    interrupt_everywhere(&fixture, "undo", Job::Undo);
}

#[test]
#[ignore = "needs strace"]
fn write_back() {
    let fixture = Fixture::new();
    fixture.home.replace(&fixture.copy, "OLD", "NEW");
    interrupt_everywhere(&fixture, "cleanup", Job::WriteBack);
}

/// A longer token moves the rest of the linked file, so that cannot be written in one sector.
#[test]
#[ignore = "needs strace"]
fn write_back_with_the_link() {
    let fixture = Fixture::new().with_link();
    fixture.home.replace(&fixture.copy, "OLD", "LONGER");
    interrupt_everywhere(&fixture, "cleanup", Job::WriteBack);
}
