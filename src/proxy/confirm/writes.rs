//! One question for each foreground command, and the answers so far.

use std::collections::HashMap;
use std::sync::{Mutex, OnceLock, PoisonError};

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

use super::command::{self, Command};
use super::question::Question;
use super::terminal::{Answer, Terminal};
use crate::system::platform;

/// Why a write was not confirmed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Declined {
    ByUser,
    /// The request does not come from a foreground command of a terminal that owns the copy.
    NotInForeground,
    FullScreen,
    /// The client's process belongs to another user or runs in a container.
    UnknownClient,
}

/// The other end of one connection to the proxy.
pub struct Client {
    port: u16,
    proxy_port: u16,
    pid: OnceLock<Option<i32>>,
}

impl Client {
    pub fn new(port: u16, proxy_port: u16) -> Self {
        Self { port, proxy_port, pid: OnceLock::new() }
    }

    fn pid(&self) -> Option<i32> {
        *self.pid.get_or_init(|| platform::process_with_socket(self.port, self.proxy_port))
    }
}

/// For each terminal, the last command that was asked about, and whether the answer was yes.
#[derive(Default)]
pub struct Confirmations(Mutex<HashMap<u64, (Command, bool)>>);

impl Confirmations {
    /// Blocks until the user has answered, or `is_wanted` says that the client has given up.
    ///
    /// `owners` are the processes that own a working copy which leads to this proxy.
    pub fn confirm(
        &self,
        client: &Client,
        owners: &[i32],
        question: &Question,
        is_wanted: impl Fn() -> bool,
    ) -> Result<(), Declined> {
        let pid = client.pid().ok_or(Declined::UnknownClient)?;
        let find = || command::in_foreground(pid, owners);
        let command = find().ok_or(Declined::NotInForeground)?;
        // The lock makes the other requests of a command wait for the answer to its first.
        let mut answers = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let is_confirmed = match answers.get(&command.terminal) {
            Some((asked, answer)) if *asked == command => *answer,
            _ => {
                let answer = ask(&command, question, || is_wanted() && find() == Some(command))?;
                answers.insert(command.terminal, (command, answer));
                answer
            }
        };
        if is_confirmed { Ok(()) } else { Err(Declined::ByUser) }
    }
}

fn ask(
    command: &Command,
    question: &Question,
    is_waiting: impl Fn() -> bool,
) -> Result<bool, Declined> {
    let terminal = Terminal::open(command.terminal).map_err(|_| Declined::NotInForeground)?;
    // `kubectl exec -it` leaves line mode before it sends its request, but reads no key until then.
    if !terminal.is_in_line_mode() && !question.opens_remote_terminal {
        return Err(Declined::FullScreen);
    }
    match terminal.ask(&question.text, is_waiting) {
        Ok(Answer::Yes) => Ok(true),
        Ok(Answer::No) => Ok(false),
        Ok(Answer::Interrupt) => {
            let _ = killpg(Pid::from_raw(command.group), Signal::SIGINT);
            Ok(false)
        }
        Ok(Answer::Abandoned) | Err(_) => Err(Declined::NotInForeground),
    }
}
