//! Turns a search's findings into verdicts, as they come.
//!
//! The search has a thread of its own. This one replays and shrinks witnesses beside it, so that a
//! quick failure shows during a long search, and survives that search's timeout.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use dynpar_engine::concrete::Witness;
use dynpar_engine::model::Check;
use dynpar_engine::parts::{FIRST_WORK, Lifted, decide_in_context};
use dynpar_engine::{Answer, Finding, Method, Stop, Trail};

use super::DeadCodeWork;
use super::ledger::{Key, Ledger};
use super::outlet::Outlet;
use super::search::{self, News, Searched};
use crate::db::{Announcement, Division};
use crate::threads::panic_message;
use crate::{Database, Limits, Snapshot, Stage, Verdict};

/// The percentage by which replays may overrun the limits, for failures found at the last moment.
const GRACE: u32 = 8;

/// How often the limits are looked at while there is nothing to do but wait.
const PATIENCE: Duration = Duration::from_millis(10);

pub(super) fn drive(first: &Snapshot, limits: &Limits, outlet: &Outlet, dead_code: DeadCodeWork) {
    let mut work = 0;
    let attempt = || {
        if first.model().is_none_or(|model| model.checks().next().is_none()) {
            return Ok(());
        }
        if first.method() == Method::Paper {
            first.require_theory()?;
        }
        let (db, division) = first.open(limits.clone())?;
        let ended = Driver::new(&db, &division, limits, outlet).decide();
        outlet.write(|entries| entries.report.recomputed = db.take_recomputed(&division));
        work = db.work();
        ended
    };
    let ended = catch_unwind(AssertUnwindSafe(attempt))
        .unwrap_or_else(|payload| Err(Stop::Internal(panic_message(&*payload))));
    let Some((snapshot, run)) = outlet.close() else { return };
    let unanswered = || Stop::Internal("the search left a check out".to_owned());
    run.write(|report| report.give_up(&ended.clone().err().unwrap_or_else(unanswered)));
    if dead_code.statements > 0 && (ended.is_ok() || dead_code.decides_arrivals) {
        // A fault here has been reported where it happened, and must not cost the verdicts.
        catch_unwind(AssertUnwindSafe(|| {
            run.look_for_dead_code(&snapshot, dead_code, Some(work), limits)
        }))
        .ok();
    }
    run.advance(Stage::Done);
    if ended == Err(Stop::Memory) {
        // The memory belongs to the other documents too.
        snapshot.clear_cache();
    }
}

type Queue = BTreeMap<Key, Arc<Trail>>;

struct Driver<'a> {
    outlet: &'a Outlet,
    db: &'a Database,
    division: &'a Arc<Division>,
    ledger: Ledger<'a>,
    /// The same database, with [`GRACE`].
    replayer: Database,
    limits: &'a Limits,
    grace: Limits,
    unreplayed: Queue,
    /// Replays that failed while the search was running, which may have been the search's fault.
    postponed: Queue,
    /// The trails that have been replayed.
    shown: Queue,
    unshrunk: Queue,
    /// Deadlocks of a part that may be none of the whole, and that take long to decide in context.
    unconfirmed: BTreeSet<Key>,
}

impl<'a> Driver<'a> {
    fn new(
        db: &'a Database,
        division: &'a Arc<Division>,
        limits: &'a Limits,
        outlet: &'a Outlet,
    ) -> Self {
        let grace = limits.stretched(GRACE);
        Driver {
            outlet,
            db,
            division,
            ledger: Ledger::new(division, outlet),
            replayer: db.limited(grace.clone()),
            limits,
            grace,
            unreplayed: Queue::new(),
            postponed: Queue::new(),
            shown: Queue::new(),
            unshrunk: Queue::new(),
            unconfirmed: BTreeSet::new(),
        }
    }

    fn decide(&mut self) -> Answer<()> {
        let open = self.ledger.open_parts();
        if open.is_empty() {
            return Ok(());
        }
        let ended = self.follow(&search::start(self.db, self.division, open)?);
        self.postponed.append(&mut self.unreplayed);
        while let Some((key, trail)) = self.postponed.pop_first() {
            if let Err(stop) = self.replay(key, &trail) {
                self.ledger.spoil(key);
                if !self.shown.contains_key(&key) {
                    self.ledger.set(key, Verdict::Unknown(stop));
                }
            }
        }
        for key in std::mem::take(&mut self.unconfirmed) {
            self.confirm(key, u64::MAX);
        }
        if let Err(stop) = &ended {
            self.outlet.write(|entries| entries.report.give_up(stop));
        }
        self.outlet.advance(Stage::Shrinking);
        while let Some((key, trail)) = self.unshrunk.pop_first() {
            self.shrink(key, &trail);
        }
        self.ledger.keep_final_outcomes();
        ended
    }

    /// Works on what the search announces, until it ends.
    fn follow(&mut self, news: &Receiver<News>) -> Answer<()> {
        loop {
            let idle = self.unreplayed.is_empty() && self.unshrunk.is_empty();
            match news.recv_timeout(if idle { PATIENCE } else { Duration::ZERO }) {
                Ok(News::Announced(part, Announcement::Decided(check, finding))) => {
                    if let Some(key) = self.ledger.key(part, &check) {
                        self.settle(key, finding);
                    }
                }
                Ok(News::Announced(part, Announcement::Searched(threads))) => {
                    self.searched(part, Some(threads))
                }
                Ok(News::Searched(part, searched)) => self.conclude(part, searched),
                Ok(News::Ended(ended)) => return ended,
                Err(RecvTimeoutError::Timeout) => self.work()?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Stop::Internal("the search vanished".to_owned()));
                }
            }
        }
    }

    fn work(&mut self) -> Answer<()> {
        if let Some((key, trail)) = self.unreplayed.pop_first() {
            if self.replay(key, &trail).is_err() {
                self.postponed.insert(key, trail);
            }
        } else if let Some((key, trail)) = self.unshrunk.pop_first() {
            self.shrink(key, &trail);
        }
        // A stopped search may take a while to free its memory. Only a replay has to wait for that.
        match self.grace.poll() {
            Err(Stop::Memory) if !(self.postponed.is_empty() && self.unreplayed.is_empty()) => {
                Ok(())
            }
            polled => polled,
        }
    }

    /// The search of a part has ended, or has met a stop that concerns no other part.
    fn conclude(&mut self, part: usize, searched: Answer<Searched>) {
        match searched {
            Ok(Searched { findings, threads }) => {
                self.ledger.note_end_of_search(part);
                self.searched(part, threads);
                findings.into_iter().zip(0..).for_each(|(it, at)| self.settle((part, at), it));
            }
            Err(stop) => {
                for key in self.undecided(part) {
                    self.ledger.set(key, Verdict::Unknown(stop.clone()));
                }
            }
        }
    }

    /// A check that has failed in its part was searched no further, and is not among these.
    fn undecided(&self, part: usize) -> Vec<Key> {
        let has_failed = |key: &Key| {
            [&self.unreplayed, &self.postponed, &self.shown].iter().any(|it| it.contains_key(key))
        };
        self.ledger.undecided(part).filter(|key| !has_failed(key)).collect()
    }

    fn searched(&mut self, part: usize, threads: Option<usize>) {
        for key in self.undecided(part) {
            self.ledger.update(key, |outcome| outcome.searched = outcome.searched.max(threads));
        }
    }

    fn settle(&mut self, key: Key, finding: Finding) {
        match finding {
            Finding::Safe => self.ledger.set(key, Verdict::Safe),
            Finding::Unknown(stop) => self.ledger.set(key, Verdict::Unknown(stop)),
            Finding::Reachable(trail) if self.shown.get(&key) == Some(&trail) => {}
            Finding::Reachable(trail) => {
                self.ledger.update(key, |outcome| outcome.searched = None);
                self.postponed.remove(&key);
                self.unreplayed.insert(key, trail);
            }
        }
    }

    fn replay(&mut self, key: Key, trail: &Arc<Trail>) -> Answer<()> {
        let ask = |db: &Database, check: &Check| db.witness(check, trail);
        let (verdict, is_replayed) = self.failure(&self.replayer, key, ask)?;
        if self.division.parts[key.0].part.failure_rests_on_others(self.ledger.check(key)) {
            self.ledger.spoil(key);
        }
        self.shown.insert(key, trail.clone());
        match verdict {
            Some(verdict) => {
                self.ledger.update(key, |it| (it.verdict, it.is_replayed) = (verdict, is_replayed));
                self.unshrunk.insert(key, trail.clone());
            }
            None => self.confirm(key, FIRST_WORK),
        }
        Ok(())
    }

    /// Decides whether a standstill of a part is one of the whole, or else leaves that for the end.
    fn confirm(&mut self, key: Key, work: u64) {
        let (whole, check) = (&self.division.whole, self.ledger.check(key));
        let decided = self.limits.budget().attempt(work, |it| decide_in_context(whole, check, it));
        match decided.transpose().map(Verdict::from_engine) {
            Some(verdict) => self.ledger.set(key, verdict),
            None => _ = self.unconfirmed.insert(key),
        }
    }

    /// If this fails, the witness as it was replayed stands.
    fn shrink(&mut self, key: Key, trail: &Arc<Trail>) {
        let shrunk = self.failure(self.db, key, |db, check| db.shrunk(check, trail));
        if !matches!(shrunk, Ok((_, true))) {
            self.ledger.spoil(key);
        }
        if let Ok((Some(verdict), _)) = shrunk {
            self.ledger.set(key, verdict);
        }
    }

    /// Asks for a witness in the check's part, and replays it on the whole model. There is no verdict
    /// if that does not confirm it.
    fn failure(
        &self,
        db: &Database,
        key: Key,
        ask: impl Fn(&Database, &Check) -> Answer<(Option<Arc<Witness>>, bool)>,
    ) -> Answer<(Option<Verdict>, bool)> {
        let (cached, check) = (&self.division.parts[key.0], self.ledger.check(key));
        let (witness, flag) = db.within(cached).guard(|db| ask(db, check))?;
        if cached.part.is_whole() {
            return Ok((Some(Verdict::Reachable(witness)), flag));
        }
        let (whole, budget) = (&*self.division.whole, self.grace.budget());
        Ok(match cached.part.lift(whole, check, witness.as_deref(), &budget)? {
            Lifted::Fails(witness) => (Some(Verdict::Reachable(witness.map(Arc::new))), flag),
            Lifted::Unconfirmed => (None, flag),
        })
    }
}
