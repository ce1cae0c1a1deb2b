//! The order in which the net is built: each node meets each place once, unless the guards show
//! that a thread of that place cannot move there.
//!
//! A place that any transition fills is taken to have tokens at every node. That may add nodes and
//! transitions which no run reaches, and loses none.

use dynpar_model::table::sort_dedup;
use dynpar_model::{Answer, Budget, Reach};
use rustc_hash::FxHashMap;

use super::{Head, Node, NodeId, ThreadNet};
use crate::threads::{CellId, ContentId, MemoryId};

#[derive(Default)]
pub(super) struct Pairs {
    /// Those whose transitions have yet to be added.
    pending: Vec<(NodeId, Head)>,
    /// How many of the nodes, and of the places for threads, have been paired.
    nodes_done: u32,
    heads_done: u32,
    /// The nodes among them at which threads move, with their globals.
    nodes: Vec<(NodeId, MemoryId)>,
    /// The places among them that may move whatever the globals are.
    unguarded: Vec<Head>,
    /// The globals that the guards of the other places read.
    cells: Vec<CellId>,
    /// For each content of those, the nodes that have it and the places that wait for it.
    by_guard: FxHashMap<(CellId, ContentId), (Vec<NodeId>, Vec<Head>)>,
}

impl ThreadNet<'_> {
    /// Does a little more, and says whether there was anything left to do.
    pub(super) fn add_more(&mut self, budget: &Budget) -> Answer<bool> {
        if let Some(&(node, head)) = self.pairs.pending.last() {
            self.add_steps(node, head, budget)?;
            self.pairs.pending.pop();
        } else if (self.pairs.heads_done as usize) < self.heads.len() {
            self.pair_head(self.heads[self.pairs.heads_done], budget)?;
            self.pairs.heads_done += 1;
        } else if (self.pairs.nodes_done as usize) < self.nodes.len() {
            self.pair_node(self.pairs.nodes_done, budget)?;
            self.pairs.nodes_done += 1;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn pair_node(&mut self, node: NodeId, budget: &Budget) -> Answer<()> {
        let Node::Shared(shared) = self.nodes[node].clone() else { return Ok(()) };
        budget.spend(1 + self.pairs.cells.len())?;
        self.add_invariants(node, shared.globals, budget)?;
        let Pairs { pending, nodes, unguarded, cells, by_guard, .. } = &mut self.pairs;
        let mut heads = [&shared.heads[..], unguarded].concat();
        for &cell in &*cells {
            let content = self.threads.memories.read(shared.globals, cell);
            let (having, waiting) = by_guard.entry((cell, content)).or_default();
            having.push(node);
            heads.extend(&*waiting);
        }
        sort_dedup(&mut heads);
        nodes.push((node, shared.globals));
        pending.extend(heads.into_iter().map(|head| (node, head)));
        Ok(())
    }

    fn pair_head(&mut self, head: Head, budget: &Budget) -> Answer<()> {
        let index = self.threads.guards(head.point, budget)?;
        let mut guards = Vec::from_iter(index.guarded.iter().map(|it| it.0));
        guards.dedup();
        let Pairs { pending, nodes, unguarded, cells, by_guard, .. } = &mut self.pairs;
        if !index.others.is_empty() || guards.iter().any(|(var, _)| var.reach != Reach::Global) {
            unguarded.push(head);
            pending.extend(nodes.iter().map(|&(node, _)| (node, head)));
            return Ok(());
        }
        let mut partners = Vec::new();
        for (var, content) in guards {
            if !cells.contains(&var.cell) {
                cells.push(var.cell);
                for &(node, globals) in &*nodes {
                    let held = self.threads.memories.read(globals, var.cell);
                    by_guard.entry((var.cell, held)).or_default().0.push(node);
                }
            }
            let (having, waiting) = by_guard.entry((var.cell, content)).or_default();
            waiting.push(head);
            partners.extend(&*having);
        }
        sort_dedup(&mut partners);
        pending.extend(partners.into_iter().map(|node| (node, head)));
        Ok(())
    }
}
