//! The async runtime, which only a command that uses the network starts.

use std::sync::{Mutex, PoisonError};

use tokio::runtime::{Builder, Runtime};
use tokio::sync::oneshot;

use super::error::Error;

/// Returns the shared runtime. It has no worker threads, and runs on the threads that block on it.
pub fn runtime() -> Result<&'static Runtime, Error> {
    static SHARED: Mutex<Option<&'static Runtime>> = Mutex::new(None);
    let mut shared = SHARED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(runtime) = *shared {
        return Ok(runtime);
    }
    let built = Builder::new_current_thread().enable_all().build();
    let runtime = built.map_err(|error| Error::local(&error))?;
    Ok(*shared.insert(Box::leak(Box::new(runtime))))
}

/// Like tokio's `spawn_blocking`, but returns an error where that would panic for lack of threads.
pub async fn run_blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    let (sender, receiver) = oneshot::channel();
    let started = std::thread::Builder::new().spawn(move || drop(sender.send(work())));
    started.map_err(|error| Error::local(&error))?;
    receiver.await.map_err(|_| Error::Local("a thread was lost".into()))?
}
