//! The signals that end kbs. They are deferred while a child runs or its temporary files exist.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use nix::libc;
use nix::sys::signal::Signal;
use signal_hook::{flag, low_level};

use super::Error;

static HANDLERS: LazyLock<Handlers> = LazyLock::new(Handlers::install);

struct Handlers {
    signals: Vec<i32>,
    /// The number of the signal that is waiting, or 0.
    caught: Arc<AtomicUsize>,
    exits_at_once: Arc<AtomicBool>,
    deferrals: Mutex<usize>,
}

impl Handlers {
    fn install() -> Self {
        let mut signals = vec![libc::SIGINT, libc::SIGQUIT, libc::SIGTERM];
        if !is_under_nohup() {
            signals.push(libc::SIGHUP);
        }
        let caught = Arc::new(AtomicUsize::new(0));
        let exits_at_once = Arc::new(AtomicBool::new(true));
        for &signal in &signals {
            // These fail only for signals that cannot be caught.
            let _ = flag::register_usize(signal, caught.clone(), signal as usize);
            let _ =
                flag::register_conditional_shutdown(signal, 128 + signal, exits_at_once.clone());
        }
        Self { signals, caught, exits_at_once, deferrals: Mutex::new(0) }
    }
}

#[allow(unsafe_code)]
fn is_under_nohup() -> bool {
    // SAFETY: zeroes are a valid `sigaction`, and a null action only reads the current one.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGHUP, std::ptr::null(), &mut current);
        current.sa_sigaction == libc::SIG_IGN
    }
}

pub(super) fn terminating() -> impl Iterator<Item = i32> {
    HANDLERS.signals.iter().copied()
}

pub(super) fn caught() -> Option<Signal> {
    Signal::try_from(HANDLERS.caught.load(SeqCst) as i32).ok()
}

/// Acts as if kbs had received the signal, unless another one is waiting.
pub(super) fn interrupt_all(signal: Signal) {
    let _ = HANDLERS.caught.compare_exchange(0, signal as usize, SeqCst, SeqCst);
}

/// While one of these exists, a signal ends the children but not kbs. When the last is dropped,
/// kbs exits with the signal's status.
pub struct DeferredSignals(());

impl DeferredSignals {
    /// Fails if a signal is waiting, since nothing new should start then.
    pub fn new() -> Result<Self, Error> {
        let mut deferrals = HANDLERS.deferrals.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(signal) = caught() {
            return Err(Error::Interrupted(signal));
        }
        *deferrals += 1;
        HANDLERS.exits_at_once.store(false, SeqCst);
        Ok(Self(()))
    }

    /// Returns the waiting signal, which then does not end kbs.
    pub fn take(self) -> Option<Signal> {
        Signal::try_from(HANDLERS.caught.swap(0, SeqCst) as i32).ok()
    }
}

impl Drop for DeferredSignals {
    fn drop(&mut self) {
        let mut deferrals = HANDLERS.deferrals.lock().unwrap_or_else(PoisonError::into_inner);
        *deferrals -= 1;
        if *deferrals > 0 {
            return;
        }
        HANDLERS.exits_at_once.store(true, SeqCst);
        if let Some(signal) = caught() {
            low_level::exit(128 + signal as i32);
        }
    }
}
