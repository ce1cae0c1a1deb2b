//! One random run with many threads, under a scheduler that follows random priorities, as in
//! Burckhardt and others' PCT. A failure that needs thirty threads in one place is likely once
//! that place has the lowest priority.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, Hash};

use dynpar_model::{Answer, Budget, Check, Name};
use dynpar_semantics::schedule::ThreadId;
use fastrand::Rng;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::retrace::Hop;
use super::state::{Member, State};
use super::system::{Successor, System};
use crate::threads::{End, KindId, MemoryId};

/// All that a run is told, apart from its dice.
#[derive(Clone)]
pub(super) struct Setup {
    /// The priorities follow from it.
    pub(super) seed: u64,
    pub(super) rank: Rank,
    /// Whether those who moved last go on for as long as they can.
    pub(super) is_sticky: bool,
    /// Whether a thread chooses by the priority of where it gets to, and not by the dice.
    pub(super) is_greedy: bool,
    /// Of 256 steps, how many ignore the priorities.
    pub(super) noise: u8,
    pub(super) wakes_for_no_reason: bool,
    /// The most children of one kind that a thread spawns, unless `quotas` has the process.
    pub(super) scale: u32,
    pub(super) quotas: BTreeMap<Name, u32>,
}

/// What has a priority.
#[derive(Clone, Copy)]
pub(super) enum Rank {
    Location,
    Process,
    Thread,
}

/// A run that fails a check.
#[derive(Clone)]
pub(super) struct Failure {
    pub(super) hops: Vec<Hop>,
    pub(super) threads: usize,
}

/// How many threads a run may have for each child of one kind.
const THREADS_PER_SCALE: u32 = 8;
/// How many steps it may take for each thread.
const STEPS_PER_THREAD: u32 = 64;

pub(super) struct Simulation<'a, 'p> {
    system: &'a mut System<'p>,
    pub(super) setup: Setup,
    dice: Rng,
    /// The run so far, with its loops erased: each state, and the hops between them.
    states: IndexSet<State, FxBuildHasher>,
    hops: Vec<(Hop, ThreadId)>,
    /// How many threads have started, in erased loops too.
    started: ThreadId,
    children: FxHashMap<(ThreadId, KindId), u32>,
    processes: FxHashMap<ThreadId, Name>,
    /// The priorities that have changed, and the one that changed last.
    changed: FxHashMap<u64, i64>,
    clock: i64,
    judged: FxHashSet<MemoryId>,
    pub(super) failures: BTreeMap<Check, Failure>,
}

impl<'a, 'p> Simulation<'a, 'p> {
    pub(super) fn new(system: &'a mut System<'p>, setup: Setup, dice: Rng) -> Self {
        let (states, hops, children, processes, changed, judged, failures) = Default::default();
        Simulation {
            system,
            setup,
            dice,
            states,
            hops,
            started: 1,
            children,
            processes,
            changed,
            clock: 0,
            judged,
            failures,
        }
    }

    pub(super) fn run(&mut self, goals: &BTreeSet<Check>, budget: &Budget) -> Answer<()> {
        let (mut state, _) = self.system.first(budget)?;
        self.states.insert(state.clone());
        let (mut steps, mut repeats) = (0, 0);
        while self.failures.len() < goals.len()
            && steps < STEPS_PER_THREAD * (self.started + 2)
            && repeats < 16 + self.started
        {
            budget.spend(4 + state.members.len() / 2)?;
            steps += 1;
            // A circle of locks stays, so it need not be looked for after every step.
            self.judge(
                &state,
                (steps as usize).is_multiple_of(state.members.len()),
                goals,
                budget,
            )?;
            let (before, mut mover) = (self.started, None);
            let (hop, mut next) = match self.start_a_child(&state, budget)? {
                Some(started) => started,
                None => match self.step(&state, goals, budget)? {
                    Some((hop, next)) => {
                        mover = Some(self.key(&state.members[hop.mover()]));
                        (hop, next)
                    }
                    None => break,
                },
            };
            next.drop_ended(&self.system.threads);
            next.sort();
            self.hops.push((hop, self.started - before));
            let (position, is_new) = self.states.insert_full(next.clone());
            self.states.truncate(position + 1);
            self.hops.truncate(position);
            repeats += u32::from(!is_new);
            // Whoever goes round in a circle gives way to all others.
            if let Some(key) = mover.filter(|_| !is_new || self.setup.is_sticky) {
                self.clock += 1;
                self.changed.insert(
                    key,
                    if is_new { i64::from(u32::MAX) + self.clock } else { -self.clock },
                );
            }
            state = next;
        }
        self.judge(&state, true, goals, budget)
    }

    fn judge(
        &mut self,
        state: &State,
        with_deadlocks: bool,
        goals: &BTreeSet<Check>,
        budget: &Budget,
    ) -> Answer<()> {
        let mut failed = Vec::new();
        if self.judged.insert(state.globals) {
            failed.extend(self.system.broken_invariants(state, goals, budget)?);
        }
        if with_deadlocks {
            failed.extend(self.system.deadlocks(state, budget)?);
        }
        failed.into_iter().filter(|it| goals.contains(it)).for_each(|it| self.fail(it, None));
        Ok(())
    }

    fn fail(&mut self, check: Check, last: Option<Hop>) {
        let threads = 1 + self.hops.iter().map(|it| it.1 as usize).sum::<usize>();
        let hops = || self.hops.iter().map(|it| it.0).chain(last).collect();
        self.failures.entry(check).or_insert_with(|| Failure { hops: hops(), threads });
    }

    fn has_room(&self, started: ThreadId) -> bool {
        started <= THREADS_PER_SCALE * self.setup.scale
    }

    /// Spawned children start at once, as many as their quota says.
    fn start_a_child(&mut self, state: &State, budget: &Budget) -> Answer<Option<(Hop, State)>> {
        for (at, parent) in state.members.iter().enumerate().take(if self.has_room(self.started) {
            usize::MAX
        } else {
            0
        }) {
            budget.spend(self.system.kinds[parent.spawned].len() / 2)?;
            for &kind in &self.system.kinds[parent.spawned] {
                let (process, Setup { seed, scale, quotas, .. }) =
                    (&self.system.threads.child(kind).kind.process, &mut self.setup);
                let quota = *quotas.entry(process.clone()).or_insert_with(|| {
                    let mut dice = dice_for(*seed, process);
                    [1, *scale, dice.u32(0..=*scale)][dice.usize(..3)]
                });
                let count = self.children.entry((parent.thread, kind)).or_default();
                if *count < quota {
                    *count += 1;
                    self.processes.insert(self.started, process.clone());
                    let mut next = state.clone();
                    self.system.start(&mut next, (at, kind), self.started, budget)?;
                    self.started += 1;
                    return Ok(Some((
                        Hop { at: at as u32, kind: Some(kind), outcome: None },
                        next,
                    )));
                }
            }
        }
        Ok(None)
    }

    /// A step of the first thread in the order of priorities that has one.
    fn step(
        &mut self,
        state: &State,
        goals: &BTreeSet<Check>,
        budget: &Budget,
    ) -> Answer<Option<(Hop, State)>> {
        let (is_noise, mut movers) = (self.dice.u8(..) < self.setup.noise, Vec::new());
        for at in (0..state.members.len()).filter(|&at| !state.is_twin(at)) {
            let priority = if is_noise { 0 } else { self.priority(self.key(&state.members[at])) };
            movers.push((priority, self.dice.u32(..), at));
        }
        budget.spend(movers.len())?;
        movers.sort_unstable();
        for &(_, _, at) in movers.iter().rev() {
            let (member, mut best) = (&state.members[at], None);
            let successors = self.system.successors(state, at, self.started, budget)?;
            budget.spend(successors.len() * (1 + state.members.len() / 8))?;
            for (outcome, next) in (0..).zip(successors) {
                let hop = Hop { at: at as u32, kind: None, outcome: Some(outcome) };
                let threads = &self.system.threads;
                let fails = next.step.moves.last().and_then(|&it| threads.made(it).fails.clone());
                match next.step.end {
                    End::Fails => fails
                        .into_iter()
                        .filter(|it| goals.contains(it))
                        .for_each(|it| self.fail(it, Some(hop))),
                    End::At(to) if self.allows(member, &next) => {
                        let location = hash(Vec::from_iter(threads.location(to)));
                        let liking = if self.setup.is_greedy && !is_noise {
                            dice_for(!self.setup.seed, location).u32(..)
                        } else {
                            0
                        };
                        let rank = (liking, self.dice.u32(..));
                        if best.as_ref().is_none_or(|(other, _, _)| rank > *other) {
                            best = Some((rank, hop, next));
                        }
                    }
                    End::At(_) | End::Cut => {}
                }
            }
            if let Some((_, hop, next)) = best {
                let threads = &self.system.threads;
                let forked = next.step.moves.iter().filter_map(|&it| threads.made(it).forks());
                self.processes.extend(
                    (self.started..).zip(forked.map(|it| threads.child(it).kind.process.clone())),
                );
                self.started = next.started;
                return Ok(Some((hop, next.state)));
            }
        }
        Ok(None)
    }

    fn allows(&self, mover: &Member, next: &Successor) -> bool {
        let threads = &self.system.threads;
        let sleepers = &threads.info(mover.point).sleepers;
        let mut turns = next.step.moves.iter().take(1).flat_map(|&it| &threads.made(it).path);
        let wakes = turns.any(|(choice, _)| sleepers.iter().any(|it| it.1 == choice.lane));
        (next.started == self.started || self.has_room(next.started))
            && (self.setup.wakes_for_no_reason || !wakes)
    }

    fn key(&self, member: &Member) -> u64 {
        match self.setup.rank {
            Rank::Location => hash(Vec::from_iter(self.system.threads.location(member.point))),
            Rank::Process => hash(self.processes.get(&member.thread)),
            Rank::Thread => member.thread.into(),
        }
    }

    fn priority(&self, key: u64) -> i64 {
        let drawn = || dice_for(self.setup.seed, key).u32(..).into();
        self.changed.get(&key).copied().unwrap_or_else(drawn)
    }
}

fn hash(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}

/// Dice that fall the same way in every run with this seed, whatever else happens in it.
fn dice_for(seed: u64, subject: impl Hash) -> Rng {
    Rng::with_seed(hash((seed, subject)))
}
