//! The runs of finite threads over one shared memory, as a Petri net with a finite control, after
//! German and Sistla, "Reasoning about systems with many processes" (1992).
//!
//! A *node* of the control holds what there is only one of: the globals, the root, and the threads
//! that a shared mutex or `thread` cell names. Any other thread is a token, in the *place* for its
//! point and its locals. A global `nat` is a place too. A check can fail if a transition that fails
//! it can be enabled, which is a question of coverability. This module must not know how that is
//! decided.
//!
//! Soundness: every real run is a run of the net, provided that no thread joins, that only the
//! root has children which use `parent.x`, that each `nat` is global and is not overwritten while
//! its value is unknown, and that no limit cuts a step. The net is refused otherwise. It says
//! nothing of deadlock, so it can leave out `notify`: a sleeper may wake for no reason anyway.
//!
//! Every run of the net is real too, unless a `nat` is tested from above, since a place can only
//! be asked for *at least* so many tokens. So a run counts once the interpreter has replayed it.

mod pairs;
mod schedule;
mod steps;

use dynpar_model::table::Table;
use dynpar_model::{
    Action, Answer, Budget, Check, Program, Reach, Scope, Stop, StoreOp, SyncOp, routines_in_use,
};
use smallvec::{SmallVec, smallvec};

use crate::threads::{CellId, INITIAL, Limits, MemoryId, PointId, Profile, Step, Threads, Var};
use pairs::Pairs;

/// A thread that passes one of these has no end of points, for all that can be told.
const LIMITS: Limits = Limits { calls: 48, stores: 256, values: 1 << 16, accesses: 1 << 14 };
/// A larger net would take the memory that the other methods need.
const MAX_TRANSITIONS: usize = 1 << 20;

/// Runs begin at node 0.
pub type NodeId = u32;
type PlaceId = u32;

/// A thread, without its number and its place in the tree.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Head {
    point: PointId,
    locals: MemoryId,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Node {
    Shared(Shared),
    /// In the middle of a step that spawns. Each of the places gets any number of tokens.
    Spawning {
        births: Vec<PlaceId>,
        then: NodeId,
    },
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Shared {
    /// Each `nat` is "at least 0" here.
    globals: MemoryId,
    /// The root, and then in order the threads that a shared cell names.
    heads: SmallVec<[Head; 2]>,
}

pub struct Transition {
    pub from: NodeId,
    pub to: Target,
    /// Each counter is a place.
    pub operations: Vec<StoreOp>,
    /// `None` if no thread moves.
    cause: Option<Cause>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Target {
    Node(NodeId),
    Fails(Check),
}

/// The real step that a transition stands for.
#[derive(Clone)]
struct Cause {
    mover: Head,
    step: Step,
    /// The other threads that it changes, before and after: the root, whose locals it writes, and
    /// those that a `thread` cell no longer names.
    bystanders: Vec<(Head, Head)>,
}

pub struct ThreadNet<'p> {
    threads: Threads<'p>,
    /// They are the first places.
    nats: Vec<CellId>,
    nodes: Table<Node>,
    /// The places after those.
    heads: Table<Head>,
    transitions: Vec<Transition>,
    pairs: Pairs,
}

impl<'p> ThreadNet<'p> {
    /// A net that has yet to be built. It gives `Stop::Beyond` if the model has none.
    pub fn new(program: &'p dyn Program, profile: &Profile) -> Answer<Self> {
        if profile.has_joins {
            return Err(no_net("a thread joins"));
        }
        let profile = Profile { has_deadlock_checks: false, ..profile.clone() };
        let (mut threads, mut nats) = (Threads::new(program, profile, LIMITS), Table::default());
        for edge in routines_in_use(program).iter().flat_map(|routine| &routine.edges) {
            if let Action::Sync(SyncOp::ReadNat { place, .. } | SyncOp::AddNat { place, .. }) =
                &edge.action
            {
                let variable = program.variable(&place.variable);
                let nat = variable.filter(|it| it.scope == Scope::Global);
                for cell in nat.ok_or_else(|| no_net("a `nat` is local"))?.cells() {
                    nats.id(threads.var(Reach::Global, &cell)?.cell);
                }
            }
        }
        let nats = nats.iter().copied().collect();
        let (nodes, heads, transitions, pairs) = Default::default();
        Ok(ThreadNet { threads, nats, nodes, heads, transitions, pairs })
    }

    /// Builds the net. If it is stopped, a later call goes on from there. It gives `Stop::Beyond`
    /// if the model turns out to have none.
    pub fn build(&mut self, budget: &Budget) -> Answer<()> {
        if self.nodes.is_empty() {
            self.add_first_node(budget)?;
        }
        while self.add_more(budget)? {
            if self.transitions.len() > MAX_TRANSITIONS {
                return Err(no_net("the net is too large"));
            }
        }
        Ok(())
    }

    /// What each place holds at first.
    pub fn initial(&self) -> Vec<u64> {
        let counts = self.nats.iter().map(|&nat| self.threads.memories.count(INITIAL, nat).0);
        counts.map(i64::unsigned_abs).chain((0..self.heads.len()).map(|_| 0)).collect()
    }

    pub fn transitions(&self) -> &[Transition] {
        &self.transitions
    }

    fn add_first_node(&mut self, budget: &Budget) -> Answer<()> {
        let mut globals = INITIAL;
        for (done, &nat) in self.nats.iter().enumerate() {
            budget.spend(1 + done)?;
            globals = self.threads.memories.set_count(globals, nat, (0, true));
        }
        let root = Head { point: self.threads.birth(None, budget)?, locals: INITIAL };
        self.nodes.id(Node::Shared(Shared { globals, heads: smallvec![root] }));
        Ok(())
    }

    fn place(&mut self, head: Head) -> PlaceId {
        self.nats.len() as PlaceId + self.heads.id(head)
    }

    /// The cell that a thread means, unless it is a local that no other thread can reach.
    fn shared_cell(&self, head: Head, var: Var) -> Option<CellId> {
        (var.reach != Reach::Own || self.threads.info(head.point).is_root).then_some(var.cell)
    }
}

fn no_net(reason: &str) -> Stop {
    Stop::beyond(reason, "another method may decide the check")
}
