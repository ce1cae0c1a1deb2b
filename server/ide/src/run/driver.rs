//! Turns a search's findings into verdicts, as they come.
//!
//! The search has a thread of its own. This one replays and shrinks witnesses beside it, so that a
//! quick failure shows during a long search, and survives that search's timeout.

use std::collections::{BTreeMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use dynpar_engine::model::Check;
use dynpar_engine::{Answer, Finding, Queries, Stop, Trail};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{DeadCodeWork, Run};
use crate::db::Announcement;
use crate::threads::{panic_message, refused, spawn};
use crate::{Database, Limits, Snapshot, Stage, Verdict};

/// The percentage by which replays may overrun the limits, for failures found at the last moment.
const GRACE: u32 = 8;

/// How often the limits are looked at while there is nothing to do but wait.
const PATIENCE: Duration = Duration::from_millis(10);

enum News {
    Announced(Announcement),
    Ended(Answer<()>),
}

pub(super) fn drive(snapshot: &Snapshot, limits: &Limits, run: &Run, dead_code: DeadCodeWork) {
    let mut work = 0;
    let attempt = || {
        if run.read(|report| report.checks.is_empty()) {
            return Ok(());
        }
        let db = snapshot.open(limits.clone())?;
        let ended = Driver::new(&db, limits, run).decide();
        run.write(|report| report.recomputed = db.take_recomputed());
        work = db.work();
        ended
    };
    let ended = catch_unwind(AssertUnwindSafe(attempt))
        .unwrap_or_else(|payload| Err(Stop::Internal(panic_message(&*payload))));
    let unanswered = || Stop::Internal("the search left a check out".to_owned());
    run.write(|report| report.give_up(&ended.clone().err().unwrap_or_else(unanswered)));
    if dead_code.statements > 0 && (ended.is_ok() || dead_code.decides_arrivals) {
        // A fault here has been reported where it happened, and must not cost the verdicts.
        catch_unwind(AssertUnwindSafe(|| {
            run.look_for_dead_code(snapshot, dead_code, work, limits)
        }))
        .ok();
    }
    run.advance(Stage::Done);
    if ended == Err(Stop::Memory) {
        // The memory belongs to the other documents too.
        snapshot.clear_cache();
    }
}

struct Driver<'a> {
    run: &'a Run,
    db: &'a Database,
    /// The same database, with [`GRACE`].
    replayer: Database,
    grace: Limits,
    checks: Vec<Check>,
    positions: FxHashMap<Check, usize>,
    unreplayed: VecDeque<(usize, Arc<Trail>)>,
    /// Replays that failed while the search was running, which may have been the search's fault.
    postponed: Vec<(usize, Arc<Trail>)>,
    /// The trail behind each published witness.
    shown: FxHashMap<usize, Arc<Trail>>,
    unshrunk: BTreeMap<usize, Arc<Trail>>,
}

impl<'a> Driver<'a> {
    fn new(db: &'a Database, limits: &Limits, run: &'a Run) -> Self {
        let checks: Vec<Check> =
            run.read(|report| report.checks.iter().map(|open| open.check.clone()).collect());
        let grace = limits.stretched(GRACE);
        Driver {
            run,
            db,
            replayer: db.limited(grace.clone()),
            grace,
            positions: checks.iter().cloned().zip(0..).collect(),
            checks,
            unreplayed: VecDeque::new(),
            postponed: Vec::new(),
            shown: FxHashMap::default(),
            unshrunk: BTreeMap::new(),
        }
    }

    fn decide(&mut self) -> Answer<()> {
        let ended = self.follow(&self.start_search()?);
        self.unreplayed.extend(self.postponed.drain(..));
        let ended = ended.and_then(|()| self.collect_findings());
        while let Some((at, trail)) = self.unreplayed.pop_front() {
            if let Err(stop) = self.replay(at, &trail)
                && !self.shown.contains_key(&at)
            {
                self.set(at, Verdict::Unknown(stop));
            }
        }
        if let Err(stop) = &ended {
            self.run.write(|report| report.give_up(stop));
        }
        self.run.advance(Stage::Shrinking);
        while let Some((at, trail)) = self.unshrunk.pop_first() {
            self.shrink(at, &trail);
        }
        ended
    }

    fn start_search(&self) -> Answer<Receiver<News>> {
        let (sender, news) = channel();
        let (mut db, announcer) = (self.db.clone(), sender.clone());
        // A send fails only once the driver has stopped listening.
        db.listen(move |announcement| _ = announcer.send(News::Announced(announcement)));
        let search = move || sender.send(News::Ended(db.guard(|db| db.search().map(drop)))).is_ok();
        spawn("search", search).map_err(refused)?;
        Ok(news)
    }

    /// Works on what the search announces, until it ends.
    fn follow(&mut self, news: &Receiver<News>) -> Answer<()> {
        loop {
            let idle = self.unreplayed.is_empty() && self.unshrunk.is_empty();
            match news.recv_timeout(if idle { PATIENCE } else { Duration::ZERO }) {
                Ok(News::Announced(Announcement::Decided(check, finding))) => {
                    self.hear(&check, finding)
                }
                Ok(News::Announced(Announcement::Searched(threads))) => {
                    self.searched(Some(threads))
                }
                Ok(News::Ended(ended)) => return ended,
                Err(RecvTimeoutError::Timeout) => self.work()?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Stop::Internal("the search vanished".to_owned()));
                }
            }
        }
    }

    fn work(&mut self) -> Answer<()> {
        if let Some((at, trail)) = self.unreplayed.pop_front() {
            if self.replay(at, &trail).is_err() {
                self.postponed.push((at, trail));
            }
        } else if let Some((at, trail)) = self.unshrunk.pop_first() {
            self.shrink(at, &trail);
        }
        // A stopped search may take a while to free its memory. Only a replay has to wait for that.
        match self.grace.poll() {
            Err(Stop::Memory) if !(self.postponed.is_empty() && self.unreplayed.is_empty()) => {
                Ok(())
            }
            polled => polled,
        }
    }

    /// A cached search announces nothing, so every finding is asked for.
    fn collect_findings(&mut self) -> Answer<()> {
        let checks = &self.checks;
        let findings: Vec<Finding> =
            self.replayer.guard(|db| checks.iter().map(|check| db.finding(check)).collect())?;
        self.searched(self.replayer.guard(|db| Ok(db.search()?.searched_threads()))?);
        self.unreplayed.clear();
        for (at, finding) in findings.into_iter().enumerate() {
            self.settle(at, finding);
        }
        Ok(())
    }

    /// A check whose witness is still to be replayed has failed, and was not searched any further.
    fn searched(&self, threads: Option<usize>) {
        let found = self.unreplayed.iter().chain(&self.postponed).map(|(at, _)| *at);
        let found: FxHashSet<usize> = found.collect();
        self.run.write(|report| {
            for (at, check) in report.checks.iter_mut().enumerate() {
                if matches!(check.verdict, Verdict::Checking | Verdict::Unknown(_))
                    && !found.contains(&at)
                {
                    check.searched = threads;
                }
            }
        });
    }

    fn hear(&mut self, check: &Check, finding: Finding) {
        if let Some(&at) = self.positions.get(check) {
            self.settle(at, finding);
        }
    }

    fn settle(&mut self, at: usize, finding: Finding) {
        match finding {
            Finding::Safe => self.set(at, Verdict::Safe),
            Finding::Unknown(stop) => self.set(at, Verdict::Unknown(stop)),
            Finding::Reachable(trail) if self.shown.get(&at) == Some(&trail) => {}
            Finding::Reachable(trail) => {
                self.run.write(|report| report.checks[at].searched = None);
                self.unreplayed.push_back((at, trail));
            }
        }
    }

    fn replay(&mut self, at: usize, trail: &Arc<Trail>) -> Answer<()> {
        let (witness, is_replayed) =
            self.replayer.guard(|db| db.witness(&self.checks[at], trail))?;
        self.run.write(|report| report.checks[at].is_replayed = is_replayed);
        self.set(at, Verdict::Reachable(witness));
        self.shown.insert(at, trail.clone());
        self.unshrunk.insert(at, trail.clone());
        Ok(())
    }

    /// If this fails, the witness as it was replayed stands.
    fn shrink(&self, at: usize, trail: &Arc<Trail>) {
        if let Ok(witness) = self.db.guard(|db| db.shrunk(&self.checks[at], trail)) {
            self.set(at, Verdict::Reachable(witness));
        }
    }

    fn set(&self, at: usize, verdict: Verdict) {
        self.run.write(|report| report.checks[at].verdict = verdict);
    }
}
