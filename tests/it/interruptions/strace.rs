//! The system calls of a command, and faults at each of them.

use std::collections::HashMap;

use crate::support::{Home, Output};

/// The calls that change files. A kill at any other leaves what a kill at the next of these does.
const CHANGING: &[&str] = &[
    "write",
    "pwrite64",
    "mkdir",
    "mkdirat",
    "rename",
    "renameat",
    "renameat2",
    "link",
    "linkat",
    "symlink",
    "symlinkat",
    "unlink",
    "unlinkat",
    "rmdir",
    "utimensat",
    "ftruncate",
    "fchmod",
    "fsync",
    "fdatasync",
    "syncfs",
];
const NEEDING_NO_SPACE: &[&str] = &["unlink", "unlinkat", "rmdir", "utimensat", "fchmod"];
/// Those that do not reach the disk, and `close`, whose result Rust drops.
const IRRELEVANT: &[&str] = &["execve", "close", "fcntl", "ioctl", "getcwd", "poll", "lseek"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Kill,
    FullDisk,
    BadDisk,
}

pub struct Call {
    name: String,
    /// Among the calls of its name, from 1.
    number: usize,
    pub line: String,
}

impl Call {
    pub fn is_subject_to(&self, fault: Fault) -> bool {
        let changes = CHANGING.contains(&&*self.name) || self.line.contains("O_CREAT");
        match fault {
            Fault::Kill => changes,
            Fault::FullDisk => changes && !NEEDING_NO_SPACE.contains(&&*self.name),
            Fault::BadDisk => true,
        }
    }
}

fn trace(home: &Home, options: &[&str], line: &str) -> (Output, String) {
    let mut strace = home.command("strace");
    strace.args(["-qq", "-y", "-o", "trace"]).args(options);
    strace.arg(home.at("bin/kbs")).args(line.split(' '));
    (Output::of(&mut strace, ""), home.read("trace"))
}

/// Runs the command, and lists its calls on files in the home folder and on its output.
pub fn calls_of(home: &Home, line: &str) -> Vec<Call> {
    let (output, log) = trace(home, &[], line);
    output.ok();
    let folder = home.path.to_str().unwrap();
    let mut counts = HashMap::new();
    let mut calls = Vec::new();
    for line in log.lines() {
        let Some((name, arguments)) = line.split_once('(') else { continue };
        let number = counts.entry(name).or_insert(0);
        *number += 1;
        let is_outside = arguments.split('"').nth(1).is_some_and(|path| {
            arguments.starts_with("AT_FDCWD") && path.starts_with('/') && !path.starts_with(folder)
        });
        let is_ours = arguments.contains(folder) && !is_outside || CHANGING.contains(&name);
        if is_ours && !IRRELEVANT.contains(&name) {
            calls.push(Call {
                name: name.into(),
                number: *number,
                line: line.replace(folder, "~"),
            });
        }
    }
    calls
}

/// Runs the command with the fault. Nothing is returned if it never made that call.
pub fn interrupt(home: &Home, line: &str, call: &Call, fault: Fault) -> Option<Output> {
    let effect = match fault {
        Fault::Kill => "signal=KILL",
        Fault::FullDisk => "error=ENOSPC",
        Fault::BadDisk => "error=EIO",
    };
    let traced = format!("trace={}", call.name);
    let injected = format!("inject={}:{effect}:when={}", call.name, call.number);
    let (output, log) = trace(home, &["-e", &traced, "-e", &injected], line);
    (log.contains("(INJECTED)") || log.contains("killed by SIGKILL")).then_some(output)
}
