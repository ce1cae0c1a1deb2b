//! Procedures and automata, both as graphs whose edges are single steps.

use crate::expr::{Expr, Index, Slot};
use crate::value::{Domain, Name, Value};

/// A point of control in one routine.
pub type Node = u32;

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

/// What only an automaton has.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Automaton {
    /// The name of each node.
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

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    Skip,
    /// Possible only if the condition holds.
    Assume(Expr),
    /// Goes on if the condition holds. Otherwise the check fails and the thread stops.
    Assert {
        condition: Expr,
        check: u32,
    },
    /// `write(#)`: the check fails and the thread goes on.
    Hash {
        check: u32,
    },
    /// The index is evaluated first.
    Assign(Target, Expr),
    /// Gives one value to `count` slots in a row.
    Fill {
        first: Slot,
        count: u32,
        value: Expr,
    },
    /// Any value of the type.
    Choose(Slot, Domain),
    Read(Slot, Place),
    /// A rule's read: possible only while the place holds the value.
    Expect(Place, Value),
    /// The check `hash` fails, and the write still happens, if the value is `#` and either the
    /// place is a global, or it is the parent's and the thread is the root.
    Write {
        place: Place,
        value: Expr,
        hash: Option<u32>,
    },
    Spawn {
        process: Name,
        arguments: Vec<Expr>,
        origin: Option<Origin>,
    },
    /// The term is complete. The thread is at `to` once the callee has returned.
    Call {
        term: Term,
        result: Option<Slot>,
    },
    /// Ends the call, or the thread. `to` is not used.
    Return(Option<Expr>),
    /// Each branch runs on its own copy of the slots. The thread is at `to` once all have ended,
    /// with the slots as they were. A failure that stops a branch stops the whole thread.
    Parallel(Vec<Branch>),
    /// Ends a branch of `Parallel`. `to` is not used.
    EndBranch,
}

/// A private variable, or a cell of the private array that begins at `slot`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Target {
    pub slot: Slot,
    pub index: Option<Index>,
}

/// A global or a local, as a thread names it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub reach: Reach,
    pub variable: Name,
    pub index: Option<Index>,
}

/// Whose copy of a variable is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Reach {
    Global,
    Own,
    Parent,
}

/// A state of an automaton to start in, with a stack word, top first.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Origin {
    pub state: Name,
    pub stack: Vec<Name>,
}

/// A procedure with its first arguments, or all of them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Term {
    pub callee: Callee,
    pub arguments: Vec<Argument>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    Named(Name),
    /// A parameter whose type is a procedure.
    Parameter(Slot),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Argument {
    Value(Expr),
    Procedure(Term),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Branch {
    pub entry: Node,
    /// The variable of a `parallel for`, with its value in this branch.
    pub binding: Option<(Slot, Value)>,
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

/// Visits each procedure that the term names.
pub fn named_in(term: &Term, visit: &mut impl FnMut(&Name)) {
    if let Callee::Named(name) = &term.callee {
        visit(name);
    }
    for argument in &term.arguments {
        if let Argument::Procedure(inner) = argument {
            named_in(inner, visit);
        }
    }
}
