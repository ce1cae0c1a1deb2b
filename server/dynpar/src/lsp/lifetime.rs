//! The ends of the server that no message announces: a signal, and the death of its client.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use signal_hook::{consts, flag, low_level};

use super::witness_files::Folder;

#[cfg(unix)]
const SIGNALS: [c_int; 3] = [consts::SIGTERM, consts::SIGINT, consts::SIGHUP];
#[cfg(not(unix))]
const SIGNALS: [c_int; 2] = [consts::SIGTERM, consts::SIGINT];

const POLL: Duration = Duration::from_millis(200);

#[derive(Default)]
pub(super) struct Lifetime {
    /// The client has sent `shutdown`.
    pub(super) is_shut_down: AtomicBool,
    pub(super) witness_files: Folder,
    client: OnceLock<u32>,
    /// The signal that has come, or 0.
    signal: Arc<AtomicUsize>,
}

impl Lifetime {
    /// Puts off the effect of signals until [`Lifetime::end`].
    pub(super) fn begin() -> std::io::Result<Self> {
        let lifetime = Lifetime::default();
        for signal in SIGNALS {
            flag::register_usize(signal, lifetime.signal.clone(), signal as usize)?;
        }
        Ok(lifetime)
    }

    /// A process that cannot be seen from here, as from a container, is not watched.
    pub(super) fn watch_client(&self, process: Option<u32>) {
        if let Some(process) = process.filter(|&process| is_alive(process)) {
            self.client.get_or_init(|| process);
        }
    }

    /// Waits for a signal, or for the client's death.
    pub(super) async fn interrupted(&self) {
        while self.signal.load(Ordering::Relaxed) == 0
            && self.client.get().is_none_or(|&process| is_alive(process))
        {
            tokio::time::sleep(POLL).await;
        }
    }

    /// Cleans up, and then dies of the signal if there was one.
    pub(super) fn end(&self) {
        self.witness_files.remove();
        let signal = self.signal.load(Ordering::Relaxed);
        if signal != 0 {
            low_level::emulate_default_handler(signal as c_int).ok();
        }
    }
}

#[cfg(unix)]
fn is_alive(process: u32) -> bool {
    let Ok(id @ 1..) = libc::pid_t::try_from(process) else { return false };
    // SAFETY: signal 0 is never sent. The call only asks whether the process exists.
    let exists = unsafe { libc::kill(id, 0) } == 0
        || std::io::Error::last_os_error().raw_os_error() == Some(libc::EPERM);
    // A dead process exists until its own parent has waited for it. Linux calls that state `Z`.
    let status = std::fs::read_to_string(format!("/proc/{id}/status")).unwrap_or_default();
    exists && !status.lines().any(|line| line.starts_with("State:\tZ"))
}

/// Elsewhere the end of the input is the only sign.
#[cfg(not(unix))]
fn is_alive(_: u32) -> bool {
    false
}
