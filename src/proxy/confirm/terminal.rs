//! Asking a question on a terminal that belongs to other processes.
//!
//! The proxy is in a session of its own, so Ctrl-C would never reach it, and a program that
//! catches SIGINT, such as Helm, would go on waiting for the answer. For the length of a question,
//! Ctrl-C therefore ends the line, and the caller sends the signal.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::thread::{self, sleep};
use std::time::Duration;

use nix::libc::{O_NOCTTY, O_NONBLOCK};
use nix::sys::termios::SpecialCharacterIndices::{VEOL, VINTR};
use nix::sys::termios::{
    _POSIX_VDISABLE, FlushArg, InputFlags, LocalFlags, OutputFlags, SetArg, Termios, tcflush,
    tcgetattr, tcsetattr,
};

use crate::system::files;

/// The answer is read in a loop, since macOS cannot `poll` a terminal.
const BETWEEN_READS: Duration = Duration::from_millis(15);
const BETWEEN_RESTORES: Duration = Duration::from_millis(100);
const CTRL_C: u8 = 3;

pub enum Answer {
    Yes,
    No,
    Interrupt,
    /// The command ended, or went to the background, before the user answered.
    Abandoned,
}

pub struct Terminal(File);

impl Terminal {
    /// Waits while another proxy asks on the same terminal.
    pub fn open(device: u64) -> io::Result<Self> {
        let is_device = |path: &PathBuf| {
            let metadata = path.symlink_metadata();
            metadata.is_ok_and(|it| it.file_type().is_char_device() && it.rdev() == device)
        };
        let mut devices = ["/dev/pts", "/dev"].map(Path::new).into_iter().flat_map(files::children);
        let path = devices.find(is_device).ok_or(ErrorKind::NotFound)?;
        let file = File::options()
            .read(true)
            .write(true)
            .custom_flags(O_NOCTTY | O_NONBLOCK)
            .open(path)?;
        let _ = file.lock();
        Ok(Self(file))
    }

    /// False while a line editor or a full-screen program reads single keys.
    pub fn is_in_line_mode(&self) -> bool {
        tcgetattr(&self.0).is_ok_and(|modes| modes.local_flags.contains(LocalFlags::ICANON))
    }

    /// Reads an answer for as long as `is_waiting` holds.
    pub fn ask(self, question: &str, is_waiting: impl Fn() -> bool) -> io::Result<Answer> {
        if !is_waiting() {
            return Ok(Answer::Abandoned);
        }
        let original = tcgetattr(&self.0)?;
        tcsetattr(&self.0, SetArg::TCSANOW, &for_a_question(&original))?;
        let answer = self.read_answer(question, is_waiting);
        if matches!(answer, Ok(Answer::Abandoned)) {
            let _ = self.0.unlock();
            thread::Builder::new().spawn(move || self.keep_restoring_ctrl_c(&original))?;
        } else {
            tcsetattr(&self.0, SetArg::TCSANOW, &original)?;
        }
        answer
    }

    fn read_answer(&self, question: &str, is_waiting: impl Fn() -> bool) -> io::Result<Answer> {
        let mut file = &self.0;
        // What was typed before the question is not an answer to it.
        tcflush(file, FlushArg::TCIFLUSH)?;
        file.write_all(question.as_bytes())?;
        let mut buffer = [0; 4096];
        let line = loop {
            if !is_waiting() {
                return Ok(Answer::Abandoned);
            }
            match file.read(&mut buffer) {
                Ok(length) => break buffer[..length].to_ascii_lowercase(),
                Err(error) if error.kind() == ErrorKind::WouldBlock => sleep(BETWEEN_READS),
                Err(error) => return Err(error),
            }
        };
        if !line.ends_with(b"\n") {
            file.write_all(b"\n")?;
        }
        Ok(match line.trim_ascii() {
            [.., CTRL_C] => Answer::Interrupt,
            b"y" | b"yes" => Answer::Yes,
            _ => Answer::No,
        })
    }

    /// A shell that took the terminal back during a question may have saved the question's modes,
    /// and will set them again for each command. This gives Ctrl-C back whenever it does.
    fn keep_restoring_ctrl_c(&self, original: &Termios) {
        while let Ok(mut modes) = tcgetattr(&self.0) {
            if modes.control_chars[VEOL as usize] == CTRL_C {
                for key in [VINTR as usize, VEOL as usize] {
                    modes.control_chars[key] = original.control_chars[key];
                }
                let _ = tcsetattr(&self.0, SetArg::TCSANOW, &modes);
            }
            sleep(BETWEEN_RESTORES);
        }
    }
}

fn for_a_question(original: &Termios) -> Termios {
    let mut modes = original.clone();
    modes.local_flags |= LocalFlags::ICANON | LocalFlags::ECHO | LocalFlags::ECHOE;
    modes.input_flags |= InputFlags::ICRNL;
    modes.output_flags |= OutputFlags::OPOST | OutputFlags::ONLCR;
    modes.control_chars[VINTR as usize] = _POSIX_VDISABLE;
    modes.control_chars[VEOL as usize] = CTRL_C;
    modes
}
