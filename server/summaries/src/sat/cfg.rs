//! The root's control as one finite graph, with its calls inlined. Each read is split by where its
//! value comes from.

use std::rc::Rc;

use dynpar_model::table::reachable;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::alphabet::{CellId, CheckId, ChildId, Letter, ValueId};
use crate::control::{Control, Segment};

pub(super) type Node = u32;
pub(super) type LinkId = u32;

pub(super) const START: Node = 0;
/// Where every link leads that fails a check.
pub(super) const END: Node = 1;

/// Past this many links, the formula is given up.
pub(super) const MAX_LINKS: usize = 400_000;

#[derive(Clone)]
pub(super) enum Kind {
    Silent,
    Spawn(ChildId),
    Write(Letter),
    /// Reads a cell's initial value or the root's last write, which no child has overwritten.
    Pinned(Letter),
    /// Reads any of these sorted values of one cell, as a child writes it.
    Offered(Rc<[Letter]>),
}

#[derive(Clone)]
pub(super) struct Link {
    pub(super) from: Node,
    pub(super) to: Node,
    pub(super) kind: Kind,
    /// The control, and which of its moves this is.
    pub(super) step: Option<(Control, u32)>,
    /// The entry or the resumption that follows the move.
    pub(super) then: Option<Segment>,
    /// The check that fails here: the root's own, or that of the child which the link spawns.
    pub(super) fails: Option<CheckId>,
    pub(super) is_approximate: bool,
}

pub(super) struct InlinedCfg {
    pub(super) nodes: usize,
    pub(super) links: Vec<Link>,
    /// What each spawned child can write.
    pub(super) writes: FxHashMap<ChildId, Vec<Letter>>,
    /// The initial value of each cell that is read.
    pub(super) initial: FxHashMap<CellId, ValueId>,
}

impl Link {
    pub(super) fn child(&self) -> Option<ChildId> {
        if let Kind::Spawn(child) = self.kind { Some(child) } else { None }
    }

    pub(super) fn pinned_cell(&self) -> Option<CellId> {
        if let Kind::Pinned(letter) = self.kind { Some(letter.cell) } else { None }
    }

    pub(super) fn written(&self) -> Option<Letter> {
        if let Kind::Write(letter) = self.kind { Some(letter) } else { None }
    }
}

impl InlinedCfg {
    pub(super) fn link(&self, id: LinkId) -> &Link {
        &self.links[id as usize]
    }

    /// Drops the links that no run takes on its way to one of these checks.
    pub(super) fn keep_for(&mut self, wanted: &FxHashSet<CheckId>) {
        let written: FxHashSet<Letter> = self.writes.values().flatten().copied().collect();
        let own: FxHashSet<Letter> = self.links.iter().filter_map(Link::written).collect();
        self.links.retain(|link| {
            // A link from a node to itself is of use only if it changes something.
            let moves_on = link.from != link.to;
            match &link.kind {
                _ if link.to == END => link.fails.is_some_and(|check| wanted.contains(&check)),
                Kind::Spawn(_) | Kind::Write(_) => true,
                Kind::Silent => moves_on,
                Kind::Pinned(it) => {
                    moves_on && (it.value == self.initial[&it.cell] || own.contains(it))
                }
                Kind::Offered(letters) => moves_on && letters.iter().any(|it| written.contains(it)),
            }
        });
        let is_kept = between(self.nodes, self.links.iter().map(|it| (it.from, it.to)), START, END);
        self.links.retain(|link| is_kept[link.from as usize] && is_kept[link.to as usize]);
    }
}

/// Which nodes lie on a path from `first` to `last`.
pub(super) fn between(
    nodes: usize,
    edges: impl Iterator<Item = (Node, Node)>,
    first: Node,
    last: Node,
) -> Vec<bool> {
    let (mut after, mut before) = (vec![Vec::new(); nodes], vec![Vec::new(); nodes]);
    for (from, to) in edges {
        after[from as usize].push(to);
        before[to as usize].push(from);
    }
    let reached = reachable(nodes, [first], |node| after[node as usize].iter().copied());
    let leading = reachable(nodes, [last], |node| before[node as usize].iter().copied());
    reached.iter().zip(leading).map(|(reached, leading)| *reached && leading).collect()
}
