//! All that the search of one model, or of one slice of it, keeps from one rung to the next.

use dynpar_model::{Action, Answer, Budget, Name, Program, Scope, Stop, SyncOp, routines_in_use};
use dynpar_runs::threads::{INITIAL, Limits, MoveId, PointId, Profile, Threads, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::laws::Laws;
use crate::slice::{Extent, Slice};
use crate::tree::{Forest, Head, State};

/// A thread that passes one of these has no end of points, for all that can be told.
const LIMITS: Limits = Limits { calls: 48, stores: 256, values: usize::MAX, accesses: 1 << 14 };

pub(crate) struct System<'p> {
    pub(crate) threads: Threads<'p>,
    pub(crate) forest: Forest,
    pub(crate) laws: Laws,
    /// For each `nat`, the number from which no comparison tells its values apart.
    pub(crate) ceilings: FxHashMap<Name, i64>,
    /// `None` is the whole model.
    pub(crate) slice: Option<Slice>,
    /// The moves that the slice's first thread has tried, and those that the others have.
    pub(crate) tried: [FxHashSet<MoveId>; 2],
    /// What earlier slices have shown: moves that no run takes, and points at which no thread
    /// stands in a standstill.
    pub(crate) dead: FxHashSet<MoveId>,
    pub(crate) restless: FxHashSet<PointId>,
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
        let threads = Threads::new(program, profile, LIMITS);
        let (forest, slice, tried, dead, restless) = Default::default();
        System { threads, forest, laws, ceilings, slice, tried, dead, restless }
    }

    pub(crate) fn stowing_frames(self) -> Self {
        System { threads: self.threads.stowing_frames(), ..self }
    }

    /// Begins afresh on a slice.
    pub(crate) fn focus(&mut self, slice: &Slice) {
        let memories = &self.threads.memories;
        let has_nat = slice.cells.iter().any(|&cell| memories.initial_count(cell).is_some());
        self.laws = match slice.extent {
            Extent::Cut(_) => Laws::of_cut(has_nat),
            Extent::Flat => Laws::new(has_nat, false),
            Extent::Tree => Laws::new(has_nat, has_nat),
        };
        self.forest = Forest::tracking(slice.cells.clone());
        (self.slice, self.tried) = (Some(slice.clone()), Default::default());
    }

    /// Whether the members of a class are told the truth about a cell.
    pub(crate) fn tracks(&self, at: usize, var: Var) -> bool {
        self.slice.as_ref().is_none_or(|it| it.tracked(at == 0, &self.dead).has(var))
    }

    pub(crate) fn first(&mut self, budget: &Budget) -> Answer<State> {
        let top = self.slice.as_ref().and_then(Slice::top);
        let head =
            Head { point: self.threads.birth(top, budget)?, locals: INITIAL, is_detached: false };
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
