//! Limits on a computation: the caller's clock, memory and cancellation, and counted work.

use std::cell::Cell;
use std::fmt;
use std::rc::Rc;

/// Why a computation ended without its answer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Stop {
    Timeout,
    Memory,
    Cancelled,
    /// A counted allowance is spent. Unlike the others, this is the same on every run.
    Work,
    /// The answer is too large to represent. A smaller model helps.
    Limit(String),
    /// The model is beyond a method, such as by a counter of 2^64, and neither more time nor smaller
    /// types would help.
    Beyond {
        reason: String,
        advice: &'static str,
    },
    /// A bug in dynpar, caught before it became a verdict.
    Internal(String),
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Stop::Timeout => write!(f, "the time ran out"),
            Stop::Memory => write!(f, "the memory limit was reached"),
            Stop::Cancelled => write!(f, "the check was cancelled"),
            Stop::Work => write!(f, "the work allowance was spent"),
            Stop::Limit(what) | Stop::Beyond { reason: what, .. } => write!(f, "{what}"),
            Stop::Internal(what) => write!(f, "internal error: {what}"),
        }
    }
}

impl Stop {
    pub fn beyond(reason: impl Into<String>, advice: &'static str) -> Self {
        Stop::Beyond { reason: reason.into(), advice }
    }
}

pub type Answer<T> = Result<T, Stop>;

/// Long loops call [`Budget::spend`], where a unit is roughly one hash-table lookup.
#[derive(Clone)]
pub struct Budget<'a> {
    meter: Rc<Meter<'a>>,
    /// The meter's reading at which this allowance is spent.
    limit: u64,
}

struct Meter<'a> {
    spent: Cell<u64>,
    next_poll: Cell<u64>,
    poll: Box<dyn Fn() -> Answer<()> + 'a>,
}

impl<'a> Budget<'a> {
    /// How much work passes between two calls of the caller's test.
    pub const POLL_EVERY: u64 = 4096;

    /// A budget that lasts until `poll` gives an error. `poll` may also unwind.
    pub fn new(poll: impl Fn() -> Answer<()> + 'a) -> Self {
        let meter = Meter { spent: Cell::new(0), next_poll: Cell::new(0), poll: Box::new(poll) };
        Budget { meter: Rc::new(meter), limit: u64::MAX }
    }

    pub fn unlimited() -> Self {
        Budget::new(|| Ok(()))
    }

    /// A part of this budget, which gives [`Stop::Work`] after `work` more units.
    pub fn allowance(&self, work: u64) -> Self {
        let limit = self.limit.min(self.spent().saturating_add(work));
        Budget { meter: self.meter.clone(), limit }
    }

    /// Runs `task` on an allowance, and gives `None` if that allowance alone was too small.
    pub fn attempt<T>(
        &self,
        work: u64,
        task: impl FnOnce(&Budget<'a>) -> Answer<T>,
    ) -> Answer<Option<T>> {
        match task(&self.allowance(work)) {
            Ok(answer) => Ok(Some(answer)),
            Err(Stop::Work) if self.spent() <= self.limit => Ok(None),
            Err(stop) => Err(stop),
        }
    }

    pub fn spent(&self) -> u64 {
        self.meter.spent.get()
    }

    /// Runs the caller's test now, for work that cannot be counted as it goes.
    pub fn poll(&self) -> Answer<()> {
        (self.meter.poll)()
    }

    #[inline]
    pub fn spend(&self, work: usize) -> Answer<()> {
        let spent = self.spent().saturating_add(work as u64);
        self.meter.spent.set(spent);
        if spent > self.limit {
            return Err(Stop::Work);
        }
        if spent >= self.meter.next_poll.get() {
            (self.meter.poll)()?;
            self.meter.next_poll.set(spent.saturating_add(Self::POLL_EVERY));
        }
        Ok(())
    }
}
