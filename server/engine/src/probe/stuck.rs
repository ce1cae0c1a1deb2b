//! Where the threads that could have come to a dead statement get no further.

use std::collections::{BTreeSet, VecDeque};

use rustc_hash::FxHashSet;

use super::graph::{Link, LinkKind, Point};
use super::{Probe, Spot, Survey};

/// How many points one walk looks at, so that the walks for all checks stay linear.
const MOST_POINTS: usize = 2000;

#[derive(Debug, Default)]
pub struct Obstacles {
    /// Statements that are run, and rules whose state is reached, past which the way is dead.
    pub barriers: BTreeSet<Spot>,
    /// Dead statements on the way that no step leads to, as after `await false`.
    pub orphans: BTreeSet<Spot>,
}

impl Survey<'_> {
    /// The statements and rules on any path to these, nearest first.
    pub fn leading_to(&self, spots: &[Spot]) -> Vec<Spot> {
        let mut found = Vec::new();
        walk(spots.iter().filter_map(|spot| self.graph.point(spot)), |point, next| {
            for link in &self.graph.incoming[point as usize] {
                found.extend(self.graph.spot_of(link));
                next.push(link.from);
            }
        });
        found
    }

    /// What is not known to be in the way is left out.
    pub fn obstacles(&self, dead: &Spot) -> Obstacles {
        let mut found = Obstacles::default();
        let start = self.graph.point(dead).map(|point| (point, Some(dead.clone())));
        walk(start, |(point, onward), next| {
            let links = &self.graph.incoming[point as usize];
            let runs = |link: &Link| {
                let spot = self.graph.spot_of(link);
                (spot.clone().map_or(Some(false), |spot| self.answer(&Probe::Runs(spot))), spot)
            };
            let is_entered = || links.iter().any(|link| runs(link).0 == Some(true));
            if self.graph.around(point).1.automaton.is_some()
                && (Some(point) == self.graph.start || is_entered())
            {
                found.barriers.extend(onward);
                return;
            }
            found.orphans.extend(onward.filter(|_| links.is_empty()));
            for link in links {
                match runs(link) {
                    (Some(true), spot) => found.barriers.extend(spot),
                    (Some(false), spot) => next.push((link.from, spot)),
                    (None, _) => {}
                }
            }
        });
        found
    }

    /// The statements that a thread may run in the calls and branches of this one.
    pub fn within(&self, spot: &Spot) -> BTreeSet<Spot> {
        let Some((first, routine)) = self.graph.routine(&spot.routine) else {
            return BTreeSet::new();
        };
        let edges = self.graph.edges_of(spot).iter().map(|&at| &routine.edges[at as usize]);
        let links = edges.flat_map(|edge| &self.graph.outgoing[(first + edge.from) as usize]);
        let mut found = BTreeSet::new();
        walk(links.filter(|it| it.kind == LinkKind::Into).map(|it| it.to), |point: Point, next| {
            let links = self.graph.outgoing[point as usize].iter();
            for link in links.filter(|link| link.kind != LinkKind::Spawn) {
                found.extend(self.graph.spot_of(link));
                next.push(link.to);
            }
        });
        found
    }
}

/// Breadth first. `visit` adds where to go next.
fn walk<T: Clone + Eq + std::hash::Hash>(
    seeds: impl IntoIterator<Item = T>,
    mut visit: impl FnMut(T, &mut Vec<T>),
) {
    let (mut pending, mut seen) = (VecDeque::from_iter(seeds), FxHashSet::default());
    let mut next = Vec::new();
    while let Some(item) = pending.pop_front().filter(|_| seen.len() < MOST_POINTS) {
        if seen.insert(item.clone()) {
            visit(item, &mut next);
            pending.extend(next.drain(..));
        }
    }
}
