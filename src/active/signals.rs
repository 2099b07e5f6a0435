//! The files beside a working copy that its shell's hooks test.
//!
//! `<copy>.notice` has kbs run at the next prompt, and show what it holds. The time of `<copy>.until`
//! is when the copy expires, and the hooks touch `<copy>.now` to have a time to compare with it.

use std::time::SystemTime;

use super::copy::WorkingCopy;
use crate::store::Result;
use crate::system::files::{self, Finish};

impl WorkingCopy {
    pub fn notify(&self, notice: &str) -> Result<()> {
        Ok(files::replace(&self.beside(".notice"), notice.as_bytes(), Finish::default())?)
    }

    /// Has the copy's shell look at where it is, at its next prompt.
    pub fn wake(&self) -> Result<()> {
        files::open(&self.beside(".notice"))?;
        Ok(())
    }

    /// Takes back what [`Self::notify`] said. The shell still looks.
    pub fn withdraw_notice(&self) -> Result<()> {
        if self.beside(".notice").exists() { self.notify("") } else { Ok(()) }
    }

    pub fn take_notice(&self) -> Result<Option<String>> {
        let notice = files::read(&self.beside(".notice"))?.unwrap_or_default();
        files::remove(&self.beside(".notice"))?;
        Ok((!notice.is_empty()).then(|| String::from_utf8_lossy(&notice).into_owned()))
    }

    /// Notes that its shell has switched away, and needs no proxy for it any more.
    pub fn leave(&self) -> Result<()> {
        files::open(&self.beside(".left"))?;
        Ok(())
    }

    pub fn return_to(&self) -> Result<()> {
        Ok(files::remove(&self.beside(".left"))?)
    }

    pub fn is_left(&self) -> bool {
        self.beside(".left").exists()
    }

    pub fn deadline(&self) -> Option<SystemTime> {
        files::modified(&self.beside(".until"))
    }

    pub fn has_expired(&self) -> bool {
        self.deadline().is_some_and(|deadline| deadline <= SystemTime::now())
    }

    pub(super) fn set_deadline(&self, deadline: SystemTime) -> Result<()> {
        files::open(&self.beside(".now"))?;
        // Before a command bash can compare numbers, but no files.
        let seconds = deadline.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs();
        let finish = Finish { modified: Some(deadline), ..Finish::default() };
        Ok(files::replace(&self.beside(".until"), format!("{seconds}\n").as_bytes(), finish)?)
    }
}
