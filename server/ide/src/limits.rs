//! The clock, the memory and the cancellation that a computation runs under.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use dynpar_engine::{Answer, Budget, Stop};

/// Clones share their cancellation. The default is no limit.
#[derive(Clone)]
pub struct Limits {
    started: Instant,
    time: Duration,
    bytes: usize,
    bytes_in_use: fn() -> usize,
    cancelled: Arc<AtomicBool>,
}

impl Default for Limits {
    fn default() -> Self {
        Limits::lasting(Duration::MAX)
    }
}

impl Limits {
    /// The clock starts now. Only the program's allocator can know `bytes_in_use`.
    pub fn new(time: Duration, bytes: usize, bytes_in_use: fn() -> usize) -> Self {
        Limits { started: Instant::now(), time, bytes, bytes_in_use, cancelled: Arc::default() }
    }

    /// A limit on time alone.
    pub fn lasting(time: Duration) -> Self {
        Limits::new(time, usize::MAX, || 0)
    }

    /// The same limits, with some percent more of the memory, and of the time or else of a second.
    pub fn stretched(&self, percent: u32) -> Self {
        let time = self.time.saturating_add(self.time.max(Duration::from_secs(1)) / 100 * percent);
        let bytes = self.bytes.saturating_add(self.bytes / 100 * percent as usize);
        Limits { time, bytes, ..self.clone() }
    }

    /// The same limits, with a clock that starts now.
    pub fn renewed(&self) -> Self {
        Limits { started: Instant::now(), ..self.clone() }
    }

    /// The same limits, but ending after this much more time if that is sooner.
    pub fn within(&self, time: Duration) -> Self {
        Limits { time: self.time.min(self.elapsed().saturating_add(time)), ..self.clone() }
    }

    /// One of so many equal parts of the time that is left.
    pub fn share(&self, parts: usize) -> Self {
        self.within(self.time_left() / parts.clamp(1, 1 << 16) as u32)
    }

    /// The same limits, with memory measured another way.
    pub fn measuring(&self, bytes_in_use: fn() -> usize) -> Self {
        Limits { bytes_in_use, ..self.clone() }
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    pub fn time_left(&self) -> Duration {
        self.time.saturating_sub(self.elapsed())
    }

    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// For work outside the database.
    pub fn budget(&self) -> Budget<'_> {
        Budget::new(|| self.poll())
    }

    /// Whether the computation may go on.
    pub fn poll(&self) -> Answer<()> {
        if self.cancelled.load(Ordering::Relaxed) {
            Err(Stop::Cancelled)
        } else if (self.bytes_in_use)() > self.bytes {
            Err(Stop::Memory)
        } else if self.elapsed() > self.time {
            Err(Stop::Timeout)
        } else {
            Ok(())
        }
    }
}
