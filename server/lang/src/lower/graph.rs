//! A procedure's graph while it is built.

use dynpar_model::{
    Action, Await, CheckKind, Edge, Name, Node, Routine, Signature, Site, Slot, SyncOp,
};

use super::Ledger;
use crate::{SiteKind, Span};

#[derive(Clone, Copy)]
enum Point {
    Fresh,
    /// The site, or the last of the sites, that a thread here is about to run.
    Before(Site),
    /// The point turned out to be another, which saves an edge.
    Merged(Node),
}

/// The statement to which new edges and checks belong.
#[derive(Clone, Copy, Default)]
pub(super) struct Current {
    site: Option<Site>,
    /// Its one fault check, once an edge has needed it.
    fault: Option<u32>,
}

pub(super) struct Graph {
    points: Vec<Point>,
    edges: Vec<Edge>,
    pub(super) ledger: Ledger,
    /// Where the next edge begins. No edge leaves it yet.
    pub(super) here: Node,
    pub(super) current: Current,
    /// Slots are handed out like a stack, and those from here up are free.
    pub(super) next_slot: Slot,
    slots: u32,
    pub(super) awaits: Vec<Await>,
    /// Whether the thread without a parent can run the procedure.
    pub(super) in_first_thread: bool,
}

impl Graph {
    pub(super) fn new(in_first_thread: bool) -> Self {
        let (edges, ledger, current) = Default::default();
        Graph {
            points: vec![Point::Fresh],
            edges,
            ledger,
            here: 0,
            current,
            next_slot: 0,
            slots: 0,
            awaits: Vec::new(),
            in_first_thread,
        }
    }

    pub(super) fn node(&mut self) -> Node {
        self.points.push(Point::Fresh);
        self.points.len() as Node - 1
    }

    pub(super) fn slots(&mut self, count: u32) -> Slot {
        let first = self.next_slot;
        self.next_slot = first.saturating_add(count);
        self.slots = self.slots.max(self.next_slot);
        first
    }

    /// Begins a statement here.
    pub(super) fn site(&mut self, kind: SiteKind, span: Span, head: Span) {
        let site = self.ledger.site(self.here, kind, span, head);
        self.points[self.here as usize] = Point::Before(site);
        self.current = Current { site: Some(site), fault: None };
    }

    pub(super) fn check(&mut self, kind: CheckKind) -> u32 {
        self.ledger.check(kind, self.current.site.unwrap_or_default())
    }

    /// Lets a fault in the current statement fail this check, and not one of its own.
    pub(super) fn blame_faults_on(&mut self, check: u32) {
        self.current.fault = Some(check);
    }

    /// Adds an edge from here, and stays here.
    pub(super) fn edge(&mut self, action: Action, faults: bool, to: Node) {
        if faults && self.current.fault.is_none() {
            self.current.fault = Some(self.check(CheckKind::Fault));
        }
        let (site, fault) = (self.current.site, self.current.fault.filter(|_| faults));
        self.edges.push(Edge { from: self.here, to, action, site, fault, stores: Vec::new() });
    }

    /// Adds an edge from here, and goes on at its end.
    pub(super) fn step(&mut self, action: Action, faults: bool) {
        let to = self.node();
        self.edge(action, faults, to);
        self.here = to;
    }

    /// As [`Graph::step`], for a mark such as the start of an atomic step, which cannot fault.
    pub(super) fn mark(&mut self, mark: SyncOp) {
        self.step(Action::Sync(mark), false);
    }

    /// Adds an edge after which the call or the branch is over.
    pub(super) fn last_step(&mut self, action: Action, faults: bool) {
        self.edge(action, faults, self.here);
        self.halt();
    }

    /// Goes on at a node that nothing leads to.
    pub(super) fn halt(&mut self) {
        self.here = self.node();
    }

    /// Leads from here to `target`, and goes on at `next`.
    ///
    /// The two are merged if no site begins here. No run is lost or gained, because no edge leaves
    /// this point, and the edge that is saved would do nothing.
    pub(super) fn jump(&mut self, target: Node, next: Node) {
        match self.points[self.here as usize] {
            // A thread that comes to `target` another way is not about to run this site.
            Point::Before(site) => {
                let current = self.current.site.replace(site);
                self.edge(Action::Skip, false, target);
                self.current.site = current;
            }
            Point::Fresh | Point::Merged(_) => {
                self.points[self.here as usize] = Point::Merged(target)
            }
        }
        self.here = next;
    }

    /// Shortens the path as it goes, since a run of empty cases makes a long one.
    fn resolve(points: &mut [Point], mut node: Node) -> Node {
        while let Point::Merged(other) = points[node as usize] {
            if let further @ Point::Merged(_) = points[other as usize] {
                points[node as usize] = further;
            }
            node = other;
        }
        node
    }

    /// Whether some path leads from the entry to here, whatever the variables hold.
    ///
    /// If none does, a procedure with a result needs no edge at its end, since no run gets there.
    pub(super) fn reaches_here(&mut self) -> bool {
        let mut successors = vec![Vec::new(); self.points.len()];
        for edge in self.edges.iter().filter(|edge| !always_fails(&edge.action)) {
            successors[edge.from as usize].push(Graph::resolve(&mut self.points, edge.to));
        }
        let mut pending = vec![Graph::resolve(&mut self.points, 0)];
        while let Some(node) = pending.pop() {
            if node == self.here {
                return true;
            }
            pending.append(&mut successors[node as usize]);
        }
        false
    }

    /// Numbers the nodes that are in use, from the entry on.
    pub(super) fn finish(mut self, name: Name, signature: Signature) -> (Routine, Ledger) {
        let mut edges = std::mem::take(&mut self.edges);
        let mut sites = std::mem::take(&mut self.ledger.nodes);
        let mut numbers = vec![None; self.points.len()];
        let mut nodes = 0;
        let mut renumber = |node: &mut Node| {
            *node = *numbers[Graph::resolve(&mut self.points, *node) as usize].get_or_insert_with(
                || {
                    nodes += 1;
                    nodes - 1
                },
            );
        };
        let mut entry = 0;
        renumber(&mut entry);
        for edge in &mut edges {
            renumber(&mut edge.from);
            if let Action::Parallel(branches) = &mut edge.action {
                branches.iter_mut().for_each(|branch| renumber(&mut branch.entry));
            }
            renumber(&mut edge.to);
        }
        sites.iter_mut().for_each(&mut renumber);
        let mut awaits = self.awaits;
        awaits.iter_mut().flat_map(|Await { from, to }| [from, to]).for_each(renumber);
        edges.sort_by_key(|edge| edge.from);
        let (slots, checks) = (self.slots, self.ledger.check_kinds());
        let routine = Routine {
            name,
            signature,
            slots,
            entry,
            nodes,
            edges,
            sites,
            checks,
            awaits,
            automaton: None,
        };
        (routine, self.ledger)
    }
}

fn always_fails(action: &Action) -> bool {
    use dynpar_model::{Expr, Value};
    matches!(action, Action::Assert { condition: Expr::Constant(Value::Bool(false)), .. })
}
