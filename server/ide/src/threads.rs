//! Threads with room for deep models, and panics turned into messages.

use std::any::Any;
use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{Builder, JoinHandle};

use dynpar_engine::Stop;

/// Enough for syntax nested to its limit, even in a debug build. Only what is used is resident.
pub const STACK_SIZE: usize = 32 << 20;

pub fn spawn<T: Send + 'static>(
    name: &str,
    job: impl FnOnce() -> T + Send + 'static,
) -> io::Result<JoinHandle<T>> {
    builder(name).spawn(job)
}

pub(crate) fn builder(name: &str) -> Builder {
    Builder::new().name(name.to_owned()).stack_size(STACK_SIZE)
}

/// The stop for a [`spawn`] that failed.
pub fn refused(error: io::Error) -> Stop {
    Stop::beyond(
        format!("no thread could be started ({error})"),
        "raise the system's limit on threads or memory",
    )
}

/// Panics are caught and reported where they happen, so a poisoned lock is no news.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn panic_message(payload: &(dyn Any + Send)) -> String {
    let literal = payload.downcast_ref::<&str>().copied();
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    literal.or(formatted).unwrap_or("a panic").to_owned()
}
