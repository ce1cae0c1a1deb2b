//! Tries to turn a loop summary into real iterations: goes round the loop for each spawn in turn,
//! as far as its reads allow. Nothing here is trusted, since the path is simulated afterwards.
//!
//! Leaving this to the solver would ask it to fit n spawns into fewer iterations, and it is slow to
//! see that it cannot.

use std::collections::VecDeque;

use dynpar_model::{Answer, Budget};
use rustc_hash::{FxHashMap, FxHashSet};

use super::cfg::{InlinedCfg, Kind, Link, LinkId, Node};
use super::unrolling::{ArcKind, Unrolling};
use crate::alphabet::{CellId, ChildId, Letter, ValueId};

/// The links of the path, with iterations in place of its loop summaries. `None` if an approximation is left.
pub(super) fn spell_out(
    cfg: &InlinedCfg,
    unrolling: &Unrolling,
    path: &[ArcKind],
    budget: &Budget,
) -> Answer<Option<Vec<LinkId>>> {
    let (mut walk, mut summarized) = (Walk::default(), None);
    for &kind in path {
        match kind {
            ArcKind::Link(id) if cfg.link(id).is_approximate => return Ok(None),
            ArcKind::Link(id) => {
                if let Some(links) = summarized.take()
                    && !Loop::new(cfg, links, budget).go_round(&mut walk, cfg.link(id).from)?
                {
                    return Ok(None);
                }
                walk.take(cfg, id);
            }
            ArcKind::LoopSummary(number) => summarized = Some(&unrolling.loops[number]),
            ArcKind::Onward => {}
        }
    }
    Ok(Some(walk.links))
}

#[derive(Clone, Default)]
struct Walk {
    links: Vec<LinkId>,
    at: Node,
    children: FxHashSet<ChildId>,
    offered: FxHashSet<Letter>,
    /// The cells that the run has touched: the root's last write, or `None` if a child wrote later.
    memory: FxHashMap<CellId, Option<ValueId>>,
}

impl Walk {
    fn take(&mut self, cfg: &InlinedCfg, id: LinkId) {
        let link = cfg.link(id);
        match &link.kind {
            Kind::Spawn(child) if self.children.insert(*child) => {
                self.offered.extend(&cfg.writes[child])
            }
            Kind::Offered(letters) => _ = self.memory.insert(letters[0].cell, None),
            Kind::Write(letter) => _ = self.memory.insert(letter.cell, Some(letter.value)),
            Kind::Spawn(_) | Kind::Silent | Kind::Pinned(_) => {}
        }
        self.links.push(id);
        self.at = link.to;
    }

    fn allows(&self, cfg: &InlinedCfg, link: &Link) -> bool {
        match &link.kind {
            Kind::Pinned(Letter { cell, value }) => {
                self.memory.get(cell).copied().unwrap_or(Some(cfg.initial[cell])) == Some(*value)
            }
            Kind::Offered(letters) => letters.iter().any(|it| self.offered.contains(it)),
            Kind::Silent | Kind::Spawn(_) | Kind::Write(_) => true,
        }
    }
}

struct Loop<'l, 'a> {
    cfg: &'l InlinedCfg,
    spawns: Vec<LinkId>,
    leaving: FxHashMap<Node, Vec<LinkId>>,
    budget: &'l Budget<'a>,
}

impl<'l, 'a> Loop<'l, 'a> {
    fn new(cfg: &'l InlinedCfg, links: &[LinkId], budget: &'l Budget<'a>) -> Self {
        let mut it = Loop { cfg, spawns: Vec::new(), leaving: FxHashMap::default(), budget };
        for &id in links.iter().filter(|&&id| !cfg.link(id).is_approximate) {
            it.leaving.entry(cfg.link(id).from).or_default().push(id);
            it.spawns.extend(cfg.link(id).child().map(|_| id));
        }
        it
    }

    /// Takes each spawn from which there is a way back, and then goes to `end` if it can.
    fn go_round(&self, walk: &mut Walk, end: Node) -> Answer<bool> {
        let (home, mut children) = (walk.at, None);
        while children.replace(walk.children.len()) != Some(walk.children.len()) {
            for &id in &self.spawns {
                let link = self.cfg.link(id);
                if link.child().is_some_and(|child| walk.children.contains(&child)) {
                    continue;
                }
                self.budget.spend((walk.links.len() + walk.offered.len()) / 16)?;
                let mut longer = walk.clone();
                if self.go(&mut longer, link.from)? {
                    longer.take(self.cfg, id);
                    if self.go(&mut longer, home)? {
                        *walk = longer;
                    }
                }
            }
        }
        self.go(walk, end)
    }

    /// Goes to a node by a shortest way, if there is one.
    fn go(&self, walk: &mut Walk, end: Node) -> Answer<bool> {
        let mut came = FxHashMap::from_iter([(walk.at, None)]);
        let mut queue = VecDeque::from([walk.at]);
        while let Some(node) = queue.pop_front().filter(|_| !came.contains_key(&end)) {
            for &id in self.leaving.get(&node).into_iter().flatten() {
                self.budget.spend(1)?;
                let link = self.cfg.link(id);
                if !came.contains_key(&link.to) && walk.allows(self.cfg, link) {
                    came.insert(link.to, Some(id));
                    queue.push_back(link.to);
                }
            }
        }
        let Some(&last) = came.get(&end) else { return Ok(false) };
        let back: Vec<_> =
            std::iter::successors(last, |&id| came[&self.cfg.link(id).from]).collect();
        back.into_iter().rev().for_each(|id| walk.take(self.cfg, id));
        Ok(true)
    }
}
