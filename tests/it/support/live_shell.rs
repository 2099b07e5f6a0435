//! A real shell that stays open with the wrapper loaded, and prompts only when it is told to.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};

use super::{Home, load};

const END: &str = "end-of-line:";

pub struct LiveShell {
    pub program: &'static str,
    /// Its `KUBECONFIG` after the last line.
    pub kubeconfig: String,
    child: Child,
    output: BufReader<ChildStdout>,
}

impl LiveShell {
    pub fn open(home: &Home, program: &'static str) -> Self {
        Self::loading(home, program, &load(program, "shellwrapper"))
    }

    /// With this line in place of the one that loads the wrapper.
    pub fn loading(home: &Home, program: &'static str, wrapper: &str) -> Self {
        let report = |status| format!("printf '\\n{END}%s:%s\\n' {status} \"$KUBECONFIG\"");
        let run = "eval \"$line\" </dev/null 2>&1";
        let serve = match program {
            "fish" => format!("while read -l line; {run}; {}; end", report("$status")),
            _ => format!("while IFS= read -r line; do {run}; {}; done", report("$?")),
        };
        let mut command = home.command(program);
        if program == "fish" {
            command.arg("--no-config");
        }
        command.args(["-c", &format!("{wrapper}; {serve}")]);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.spawn().unwrap();
        let output = BufReader::new(child.stdout.take().unwrap());
        let mut shell = Self { program, kubeconfig: String::new(), child, output };
        shell.run("true");
        shell
    }

    /// Returns the status, and what was printed to stdout and stderr.
    pub fn run(&mut self, line: &str) -> (i32, String) {
        writeln!(self.child.stdin.as_ref().unwrap(), "{line}").unwrap();
        let mut printed = String::new();
        for answer in (&mut self.output).lines() {
            let answer = answer.unwrap();
            if let Some(report) = answer.strip_prefix(END) {
                let (status, kubeconfig) = report.split_once(':').unwrap();
                self.kubeconfig = kubeconfig.into();
                return (status.parse().unwrap(), printed.trim_end().into());
            }
            printed += &format!("{answer}\n");
        }
        panic!("{} ended at `{line}`:\n{printed}", self.program)
    }

    /// Runs the hooks that the shell runs before a prompt, and returns what they printed.
    pub fn prompt(&mut self) -> String {
        let hooks = match self.program {
            "bash" => "eval \"$PROMPT_COMMAND\"",
            "zsh" => "for hook in $precmd_functions; do $hook; done",
            _ => "emit fish_prompt",
        };
        self.run(hooks).1
    }

    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    pub fn exit(mut self) {
        drop(self.child.stdin.take());
        self.child.wait().unwrap();
    }
}

/// A shell that is dropped is killed, and runs no exit hook.
impl Drop for LiveShell {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
