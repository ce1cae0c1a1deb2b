//! One kind of thread, with just the whole-model facts that it needs.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use dynpar_model::{Check, CheckKind, Domain, Name, Reach, Routine, Start, Value, Variable};

/// All that a summary or a search knows of a thread. While it stays equal, their results do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Process {
    /// The thread's own routine, then all those that it can call.
    pub(crate) routines: Vec<Arc<Routine>>,
    /// Whether this is the first thread, which owns the globals and has no parent.
    pub(crate) first: bool,
    pub(crate) class: ClassName,
    /// Whether its calls, or its stack, can nest without bound. If not, it has finitely many
    /// stacks, even with procedure values, since those are simply typed.
    pub(crate) is_recursive: bool,
    /// The locals that its children write to no purpose: see [`super::influence`].
    pub(crate) unread: BTreeSet<Name>,
    pub(crate) places: BTreeMap<(Reach, Name), VariableFacts>,
    pub(crate) children: BTreeMap<Name, SpawnKind>,
    /// What other threads may write to the variables that it owns. `None` is any value.
    pub(crate) crowd_writes: BTreeMap<Name, BTreeSet<Option<Value>>>,
    /// Every way in which it may be spawned, or `None` if there are too many to list.
    pub(crate) starts: Option<Vec<Start>>,
    /// The processes with which it forms a cycle of spawns, itself included. Empty if none.
    pub(crate) cycle: Arc<[Name]>,
    /// Its checks that are decided already. They still stop the thread.
    pub(crate) ignored: BTreeSet<Check>,
    /// Whether no summary of it is to be built.
    pub(crate) is_lazy: bool,
    /// Keep even the steps that cannot change a verdict, as exact cores need.
    pub(crate) exact: bool,
    /// Whether it has no children, and all that it does to the outside is to write one cell. Its
    /// writes on the way can then come just before the last, unseen, and need no letters.
    pub(crate) only_outputs: bool,
    /// The variables whose letters are left out of its recipes: see [`super::Options::forgotten`].
    pub(crate) forgotten: BTreeSet<Name>,
    /// Whether a recipe is kept as a set of letters, in no order.
    pub(crate) signatures: bool,
    pub(crate) effort: Effort,
}

impl Process {
    pub(crate) fn name(&self) -> &Name {
        &self.routines[0].name
    }

    /// Its checks that are still to be decided. Summaries know nothing of deadlock.
    pub(crate) fn checks(&self) -> impl Iterator<Item = Check> + '_ {
        let all = self.routines.iter().flat_map(|routine| {
            let ordinals = (0..).zip(&routine.checks).filter(|it| *it.1 != CheckKind::Deadlock);
            ordinals.map(|(ordinal, _)| routine.check(ordinal))
        });
        all.filter(|check| !self.ignored.contains(check))
    }

    /// The work to allow for its size alone: for its edges, and for the values that it tracks.
    pub fn floor(&self) -> u64 {
        let edges: usize = self.routines.iter().map(|routine| routine.edges.len()).sum();
        let followed = self.places.values().filter(|fact| fact.tracked);
        let most_values = followed.map(|fact| fact.values.len()).max().unwrap_or(0);
        100 * edges as u64 + 40 * most_values as u64
    }

    /// Whether its search compares configurations as [`Releases::Late`] says.
    pub(crate) fn releases_late(&self) -> bool {
        self.first && self.effort.releases == Releases::Late && self.class <= ClassName::Pushdown
    }

    /// Whether a variable that the thread reaches in this way is in its own memory. If not, each
    /// access is a letter.
    pub(crate) fn owns(&self, reach: Reach) -> bool {
        reach == Reach::Own || self.first
    }
}

/// The class of automata that a thread belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ClassName {
    Finite,
    Pushdown,
    /// Counters, lossy channels, or both.
    Stores,
    /// Procedures as values.
    HigherOrder,
}

/// What the whole model says of a variable, as one thread reaches it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct VariableFacts {
    pub(crate) variable: Arc<Variable>,
    /// The thread can read no value there but these.
    pub(crate) values: Domain,
    /// If not, a write is silent, and a read gives any of `values`. That is exact for a variable
    /// that nobody reads or that never changes, and otherwise only adds runs.
    pub(crate) tracked: bool,
}

/// How the summary of a process depends on that of a child.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SpawnKind {
    /// The child never touches its parent, so it may as well be the root's.
    Detached,
    /// The child's summary is final before this one is begun.
    Below,
    /// The two are in one cycle of spawns, and their summaries grow level by level.
    Cycle,
}

/// How hard to try before leaving a summary lazy, and how far a lazy one then looks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Effort {
    /// The work allowed for one summary at one level. With 0, no cycle of spawns is built.
    pub work: u64,
    /// How many lazy levels go on top of a cycle's built ones. It also raises a lazy thread's
    /// bounds on recursion, counters and channels.
    pub depth: u32,
    pub releases: Releases,
    /// The size of crowd from which members that are spent are taken out, if they ever are.
    pub large_crowd: Option<usize>,
}

/// In which orders the search lets the crowd overwrite pinned cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Releases {
    Every,
    /// Every order that can make a difference.
    Reduced,
    /// As `Reduced`, but the root's crowd overwrites a cell as soon as a child awaits the new
    /// value. This can hide a failure.
    Eager,
    /// As `Reduced`, but the root's search drops a configuration for one that has more cells still
    /// pinned. That loses no run.
    Late,
}

impl Default for Effort {
    fn default() -> Self {
        Effort { work: 60_000, depth: 0, releases: Releases::Reduced, large_crowd: Some(48) }
    }
}
