//! From a visit of Karp and Miller's tree to a real run. The run is built backwards from what its
//! end needs, and goes round each accelerated loop only as often as that takes.

use std::collections::BTreeMap;

use dynpar_model::Answer;

use super::graph::{EdgeId, Graph, Path};
use super::tree::{Tree, Visit, VisitId};
use crate::class::{Loop, MAX_RUN_STEPS};
use crate::net::{Marking, OMEGA, Place};

/// A run to the visit's node that leaves `need` or more. `None` if it is too long even with its
/// loops written once.
pub(super) fn path_to(
    tree: &Tree,
    graph: &Graph,
    mut id: VisitId,
    need: Marking,
) -> Answer<Option<Path>> {
    let mut tail = Tail { path: Path::default(), need };
    while let Visit { node, came: Some((parent, edge)), anchor, .. } = tree.visit(id) {
        let is_enough = |&earlier: &VisitId| {
            tree.visit(earlier).node == node && tail.need.is_within(&tree.markings[earlier])
        };
        if let Some(earlier) = anchor.into_iter().chain([parent]).find(is_enough) {
            id = earlier;
            continue;
        }
        if let Some(anchor) = anchor
            && let Some(once) = tree.markings[parent].after(&graph.edge(edge).rule.exact)?
            && !tail.prepend_loop(graph, &Vec::from_iter(tree.edges_back(id, anchor)), &once)?
        {
            return Ok(None);
        }
        tail.prepend(graph, edge)?;
        id = parent;
    }
    Ok(Some(tail.reversed()))
}

/// The end of a run, last edge first, with what it needs.
struct Tail {
    path: Path,
    need: Marking,
}

impl Tail {
    fn prepend(&mut self, graph: &Graph, edge: EdgeId) -> Answer<()> {
        self.need = self.need.before(&graph.edge(edge).rule.exact)?;
        self.path.edges.push(edge);
        graph.spend(self.need.work())
    }

    /// Prepends the loop, whose last edge comes first, until `available` is enough. Says whether
    /// that can be written down.
    fn prepend_loop(
        &mut self,
        graph: &Graph,
        body: &[EdgeId],
        available: &Marking,
    ) -> Answer<bool> {
        let uses_channels =
            body.iter().any(|&edge| !graph.edge(edge).rule.exact.channel_ops.is_empty());
        while !self.need.is_within(available) {
            let first = self.path.edges.len();
            if first as u64 > MAX_RUN_STEPS {
                return Ok(false);
            }
            body.iter().try_for_each(|&edge| self.prepend(graph, edge))?;
            if !uses_channels {
                let Some(repeats) = self.repeat(graph, body, available)? else { return Ok(false) };
                let body = first..self.path.edges.len();
                self.path.loops.extend((repeats > 0).then_some(Loop { body, repeats }));
            }
        }
        Ok(true)
    }

    /// Sets the need to that of enough more iterations of the loop just prepended, and says how
    /// many. `None` if a count would not fit.
    ///
    /// Each iteration lowers a counter's need by the loop's gain, but never below what one
    /// iteration needs by itself.
    fn repeat(
        &mut self,
        graph: &Graph,
        body: &[EdgeId],
        available: &Marking,
    ) -> Answer<Option<u64>> {
        let (mut least, mut gains) = (Marking::default(), BTreeMap::<Place, i128>::new());
        for update in body.iter().map(|&edge| &graph.edge(edge).rule.exact) {
            least = least.before(update)?;
            update.changes.iter().for_each(|it| *gains.entry(it.place).or_default() += it.gain());
        }
        let iterations = gains.iter().filter(|(_, gain)| **gain > 0).map(|(&place, &gain)| {
            let lacked = self.need.count(place).saturating_sub(available.count(place));
            lacked.div_ceil(u64::try_from(gain).unwrap_or(u64::MAX))
        });
        let repeats = iterations.max().unwrap_or(0);
        for (place, gain) in gains {
            let need = i128::from(self.need.count(place))
                .saturating_sub(gain.saturating_mul(repeats.into()))
                .max(least.count(place).into());
            match u64::try_from(need) {
                Ok(need) if need != OMEGA => self.need.set(place, need),
                _ => return Ok(None),
            }
        }
        Ok(Some(repeats))
    }

    fn reversed(self) -> Path {
        let Path { mut edges, loops } = self.path;
        edges.reverse();
        let loops = loops.into_iter().rev().map(|Loop { body, repeats }| Loop {
            body: edges.len() - body.end..edges.len() - body.start,
            repeats,
        });
        Path { loops: loops.collect(), edges }
    }
}
