//! The stacks of a thread that recurses, as a finite graph. This is the forward saturation of a
//! pushdown system, in the form of Tomita's graph-structured stack.
//!
//! An item's thread has only the top of its stack, its *window*: as much as one turn can look at.
//! The rest is any path of the graph from the item's node down to the bottom.

use dynpar_model::table::Table;
use dynpar_model::{Name, StoreOp};
use dynpar_semantics::control::Frame;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::rejection::Result;
use crate::threads::{Thread, ThreadId, Threads};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Item {
    pub(super) thread: ThreadId,
    pub(super) configuration: u32,
    /// `None` is the bottom.
    pub(super) below: Option<Node>,
}

/// What lies below this thread and configuration, whenever they come about by a push.
type Node = (ThreadId, u32);

/// A part of a stack, lowest first: a procedure's callers, or an automaton's symbols.
type Segment = (Vec<Frame>, Vec<Name>);

#[derive(Default)]
pub(super) struct Stacks {
    seen: FxHashSet<Item>,
    pending: Vec<Item>,
    segments: Table<Segment>,
    /// For each node, a segment and what lies below that.
    edges: FxHashMap<Node, Vec<(u32, Option<Node>)>>,
    /// For each node, the items that have popped down to it.
    popped: FxHashMap<Node, Vec<Item>>,
    /// For each automaton, the most symbols that a rule pops.
    windows: FxHashMap<usize, usize>,
}

impl Stacks {
    pub(super) fn begin(&mut self, thread: ThreadId, configuration: u32) {
        self.add(Item { thread, configuration, below: None });
    }

    pub(super) fn add(&mut self, item: Item) {
        if self.seen.insert(item) {
            self.pending.push(item);
        }
    }

    /// A new item whose window is full, or holds its whole stack.
    pub(super) fn next(&mut self, threads: &mut Threads) -> Result<Option<Item>> {
        while let Some(item) = self.pending.pop() {
            threads.budget.spend(4)?;
            let (depth, window) = (depth(&threads.all[item.thread]), self.window(item, threads));
            if depth > window {
                self.push(item, depth - window, threads)?;
            } else if let Some(node) = item.below.filter(|_| depth < window) {
                self.popped.entry(node).or_default().push(item);
                for edge in self.edges[&node].clone() {
                    self.refill(item, edge, threads)?;
                }
            } else {
                return Ok(Some(item));
            }
        }
        Ok(None)
    }

    /// Moves the lowest part of a window into the graph.
    fn push(&mut self, item: Item, excess: usize, threads: &mut Threads) -> Result<()> {
        let mut thread = threads.all[item.thread].clone();
        let (callers, symbols) =
            (&mut thread.control.strands[0].callers, &mut thread.control.stores.stack);
        let frames = callers.drain(..excess.min(callers.len())).collect();
        let segment = (frames, symbols.drain(..excess.min(symbols.len())).collect());
        let (thread, edge) = (threads.number(thread)?, (self.segments.id(segment), item.below));
        let node = (thread, item.configuration);
        self.edges.entry(node).or_default().push(edge);
        for waiting in self.popped.get(&node).cloned().unwrap_or_default() {
            self.refill(waiting, edge, threads)?;
        }
        self.add(Item { thread, below: Some(node), ..item });
        Ok(())
    }

    fn refill(
        &mut self,
        item: Item,
        (segment, below): (u32, Option<Node>),
        threads: &mut Threads,
    ) -> Result<()> {
        let (mut thread, (frames, symbols)) =
            (threads.all[item.thread].clone(), &self.segments[segment]);
        thread.control.strands[0].callers.splice(..0, frames.iter().cloned());
        thread.control.stores.stack.splice(..0, symbols.iter().cloned());
        self.add(Item { thread: threads.number(thread)?, below, ..item });
        Ok(())
    }

    /// A procedure needs its caller in order to return.
    fn window(&mut self, item: Item, threads: &Threads) -> usize {
        let Some(strand) = threads.all[item.thread].control.strands.first() else {
            return depth(&threads.all[item.thread]);
        };
        *self.windows.entry(strand.top.code).or_insert_with(|| {
            let edges = &threads.interpreter.code(strand.top.code).routine.edges;
            let popped = |operation: &StoreOp| match operation {
                StoreOp::Stack { pop, .. } => pop.len(),
                StoreOp::Add { .. }
                | StoreOp::Take { .. }
                | StoreOp::Send { .. }
                | StoreOp::Receive { .. } => 0,
            };
            edges.iter().map(|edge| edge.stores.iter().map(popped).sum()).fold(1, usize::max)
        })
    }
}

/// The size of its window. A branch of `parallel` cannot recurse, so it keeps all its callers.
pub(super) fn depth(thread: &Thread) -> usize {
    let callers = thread.control.strands.first().map_or(0, |strand| strand.callers.len());
    callers + thread.control.stores.stack.len()
}
