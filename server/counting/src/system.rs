//! All that the search of one model keeps from one rung of the ladder to the next.

use dynpar_model::{Action, Answer, Budget, Name, Program, Scope, Stop, SyncOp, routines_in_use};
use dynpar_runs::threads::{INITIAL, Limits, Profile, Threads};
use rustc_hash::FxHashMap;

use crate::laws::Laws;
use crate::tree::{Forest, Head, State};

/// A thread that passes one of these has no end of points, for all that can be told.
const LIMITS: Limits = Limits { calls: 48, stores: 256, values: usize::MAX, accesses: 1 << 14 };

pub(crate) struct System<'p> {
    pub(crate) threads: Threads<'p>,
    pub(crate) forest: Forest,
    pub(crate) laws: Laws,
    /// For each `nat`, the number from which no comparison tells its values apart.
    pub(crate) ceilings: FxHashMap<Name, i64>,
}

impl<'p> System<'p> {
    pub(crate) fn new(program: &'p dyn Program, profile: Profile) -> Self {
        let mut ceilings = FxHashMap::<Name, i64>::default();
        for edge in routines_in_use(program).iter().flat_map(|routine| &routine.edges) {
            if let Action::Sync(SyncOp::ReadNat { place, ceiling, .. }) = &edge.action {
                let known = ceilings.entry(place.variable.clone()).or_default();
                *known = (*known).max(*ceiling);
            }
        }
        let has = |scope| {
            ceilings.keys().any(|it| program.variable(it).is_some_and(|it| it.scope == scope))
        };
        let laws = Laws::new(has(Scope::Global), has(Scope::Local));
        System {
            threads: Threads::new(program, profile, LIMITS),
            forest: Forest::default(),
            laws,
            ceilings,
        }
    }

    pub(crate) fn first(&mut self, budget: &Budget) -> Answer<State> {
        let head =
            Head { point: self.threads.birth(None, budget)?, locals: INITIAL, is_detached: false };
        self.laws.learn_birth(head, &self.threads);
        Ok(State { globals: INITIAL, root: self.forest.add(head, Vec::new(), &self.threads) })
    }
}

pub(crate) fn endless_thread() -> Stop {
    Stop::beyond(
        "a thread has no end of states, by recursion, a store or a loop in `atomic`, and the check \
         rests on how threads synchronise",
        "bound the recursion with a parameter that counts down, or write it as a loop",
    )
}

pub(crate) fn endless_tree() -> Stop {
    Stop::beyond(
        "threads that join or use `parent.x` nest to any depth, and the check rests on how they \
         synchronise",
        "bound the depth with a parameter that counts down",
    )
}
