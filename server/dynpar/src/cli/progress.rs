//! One line on standard error, if that is a terminal, which says what is taking so long.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use super::terminal::Terminal;
use crate::printable::clip;

const QUIET_FOR: Duration = Duration::from_secs(1);
const REDRAW_AFTER: Duration = Duration::from_millis(100);

pub(super) struct Progress {
    /// `None` where nothing is to be shown.
    width: Option<usize>,
    began: Instant,
    next: Duration,
    is_shown: bool,
}

impl Progress {
    pub(super) fn new() -> Self {
        let capable = io::stderr().is_terminal() && std::env::var("TERM").as_deref() != Ok("dumb");
        let width = capable.then(|| Terminal::stderr().width);
        Progress { width, began: Instant::now(), next: QUIET_FOR, is_shown: false }
    }

    pub(super) fn tick(&mut self, state: impl FnOnce() -> String) {
        let elapsed = self.began.elapsed();
        let Some(width) = self.width.filter(|_| elapsed >= self.next) else { return };
        let line = clip(&format!("{:.1} s  {}", elapsed.as_secs_f64(), state()), width - 1);
        write!(io::stderr(), "\r{line}\x1b[K").ok();
        self.next = elapsed + REDRAW_AFTER;
        self.is_shown = true;
    }

    /// Makes way for output. The next tick draws the line again.
    pub(super) fn erase(&mut self) {
        if std::mem::take(&mut self.is_shown) {
            write!(io::stderr(), "\r\x1b[K").ok();
            self.next = QUIET_FOR;
        }
    }
}
