//! The last resort behind `--timeout` and `--memory`, for work that is slow to notice them.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use dynpar_engine::{Answer, Stop};
use dynpar_ide::{Limits, threads};

use crate::memory;

/// The percentage past a limit at which work is abandoned. The promise to users is 20.
const OVERRUN: u32 = 12;

/// Memory can grow by some megabytes in this time.
const TICK: Duration = Duration::from_millis(4);

/// Runs a job on its own thread, calling `tick` as it goes. A job far past its limits is left
/// behind, to end by itself or with the process.
pub(super) fn watch<T: Send + 'static>(
    limits: &Limits,
    job: impl FnOnce() -> T + Send + 'static,
    mut tick: impl FnMut(),
) -> Answer<T> {
    let (sender, result) = channel();
    let thread =
        threads::spawn("job", move || sender.send(job()).is_ok()).map_err(threads::refused)?;
    let last_resort = limits.stretched(OVERRUN);
    let by_the_system = last_resort.measuring(|| memory::resident().unwrap_or(0));
    // What an earlier job freed can stay resident, and is not held against one that uses little.
    let uses_much = limits.measuring(|| memory::in_use().saturating_mul(4));
    loop {
        match result.recv_timeout(TICK) {
            Ok(answer) => return Ok(answer),
            Err(RecvTimeoutError::Timeout) => tick(),
            Err(RecvTimeoutError::Disconnected) => {
                let payload = thread.join().err().unwrap_or_else(|| Box::new(()));
                return Err(Stop::Internal(threads::panic_message(&*payload)));
            }
        }
        last_resort.poll()?;
        if uses_much.poll().is_err() && by_the_system.poll().is_err() {
            // Freed memory is resident until it is handed back.
            memory::release();
            by_the_system.poll()?;
        }
    }
}
