//! Procedures and automata, both as graphs whose edges are single steps.

use crate::action::{Action, Node};
use crate::value::{Domain, Name};

/// The ordinal of a statement or rule in its routine. A source map turns it into a range.
pub type Site = u32;

/// A procedure or an automaton.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Routine {
    pub name: Name,
    /// Parameter `k` is slot `k`.
    pub signature: Signature,
    /// The number of slots. Each is assigned before it is read.
    pub slots: u32,
    pub entry: Node,
    /// The number of nodes. A thread at a node with no edge that it can take goes no further.
    pub nodes: u32,
    /// Sorted by `from`.
    pub edges: Vec<Edge>,
    /// For each site, the node at which a thread is about to run it. In a procedure, a thread is
    /// at that node exactly when it would run a `write(#)` put in the statement's place.
    pub sites: Vec<Node>,
    /// Each `await`, in any order.
    pub awaits: Vec<Await>,
    /// The kind of each check, by its ordinal.
    pub checks: Vec<CheckKind>,
    pub automaton: Option<Automaton>,
}

impl Routine {
    /// The edges that leave a node, each with its position in `edges`.
    pub fn edges_from(&self, node: Node) -> impl Iterator<Item = (u32, &Edge)> {
        let first = self.edges.partition_point(|edge| edge.from < node);
        (first as u32..).zip(&self.edges[first..]).take_while(move |(_, edge)| edge.from == node)
    }

    pub fn check(&self, ordinal: u32) -> Check {
        Check { routine: self.name.clone(), ordinal }
    }

    pub fn synchronises(&self) -> bool {
        self.edges.iter().any(|edge| matches!(edge.action, Action::Sync(_)))
            || self.checks.contains(&CheckKind::Invariant)
    }

    /// Whether the edge is its node's only one and, if it starts no child, does nothing.
    /// A schedule may leave such edges out.
    pub fn is_idle(&self, position: u32) -> bool {
        let edge = &self.edges[position as usize];
        matches!(edge.action, Action::Skip | Action::Spawn { .. })
            && edge.fault.is_none()
            && edge.stores.is_empty()
            && self.edges_from(edge.from).nth(1).is_none()
    }
}

/// Where an `await` begins and where it has passed. A thread that cannot get from the one to the
/// other is waiting, and not stuck.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Await {
    /// Every edge that leaves this node belongs to the `await`.
    pub from: Node,
    pub to: Node,
}

/// What only an automaton has.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Automaton {
    /// The name of each node. One inside a rule of several labels comes after the real states, and
    /// has the name of the rule's left state.
    pub states: Vec<Name>,
    /// The stack at the entry, top first.
    pub stack: Vec<Name>,
    /// Each counter, with its initial value.
    pub counters: Vec<(Name, u64)>,
    pub channels: Vec<Name>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Signature {
    pub parameters: Vec<Type>,
    pub result: Option<Domain>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Value(Domain),
    Procedure(Signature),
}

/// A place where a run can fail.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Check {
    pub routine: Name,
    pub ordinal: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CheckKind {
    Hash,
    Assert,
    Fault,
    Deadlock,
    Invariant,
}

/// One step. It touches at most one global or local.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Edge {
    pub from: Node,
    pub to: Node,
    pub action: Action,
    /// The innermost statement or rule. `None` for the return at a procedure's closing brace.
    pub site: Option<Site>,
    /// The check that fails, stopping the thread, if an expression of the action faults.
    /// `None` promises that none can.
    pub fault: Option<u32>,
    /// Only in an automaton. They apply from left to right, and the edge needs them all.
    pub stores: Vec<StoreOp>,
}

/// Counters and channels are positions in the automaton's lists.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum StoreOp {
    /// Both words have the top first. A rule has at most one of these, and then no other.
    Stack {
        pop: Vec<Name>,
        push: Vec<Name>,
    },
    Add {
        counter: u32,
        amount: u64,
    },
    Take {
        counter: u32,
        amount: u64,
    },
    Send {
        channel: u32,
        message: Name,
    },
    /// Any messages in front of it are lost.
    Receive {
        channel: u32,
        message: Name,
    },
}
