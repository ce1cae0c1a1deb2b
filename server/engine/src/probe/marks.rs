//! Where in the graph a probe must look.

use dynpar_model::{Action, Edge, Expr, Name, Routine, Value};

use super::graph::{Graph, Point, is_certain};
use super::{Probe, Spot};

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Mark {
    /// A thread is at the point.
    Node(Point),
    /// A thread takes one of these edges, of the routine with this first point. If there is a
    /// value, the edges are writes, and only those of that value count.
    Edges(Point, Vec<u32>, Option<Value>),
}

impl Graph<'_> {
    /// The probe holds exactly if some run comes to one of these.
    pub(super) fn marks(&self, probe: &Probe) -> Vec<Mark> {
        let marks = match probe {
            Probe::Runs(spot) => Vec::from_iter(self.exact_mark(spot)),
            Probe::Passes(spot) => Vec::from_iter(self.exits(spot)),
            Probe::Writes(variable, value) => {
                let writes = |(first, routine)| writes(first, routine, variable, value);
                self.routines().map(writes).collect()
            }
        };
        marks.into_iter().filter_map(|mark| self.simplest(mark)).collect()
    }

    pub(super) fn exact_mark(&self, spot: &Spot) -> Option<Mark> {
        match self.routine(&spot.routine)? {
            (first, Routine { automaton: Some(_), .. }) => {
                Some(Mark::Edges(first, self.edges_of(spot).to_vec(), None))
            }
            _ => self.point(spot).map(Mark::Node),
        }
    }

    fn exits(&self, spot: &Spot) -> Option<Mark> {
        let (first, routine) = self.routine(&spot.routine)?;
        let leaves = |position: &u32| {
            let to = routine.edges[*position as usize].to;
            self.is_site[(first + to) as usize]
                || routine.edges_from(to).any(|(_, next)| next.site != Some(spot.site))
        };
        Some(Mark::Edges(first, self.edges_of(spot).iter().copied().filter(leaves).collect(), None))
    }

    /// A mark that is reached exactly if this one is. `None` if no path leads there.
    fn simplest(&self, mark: Mark) -> Option<Mark> {
        let leader = |point: Point| {
            self.connected[point as usize].then(|| Mark::Node(self.leaders[point as usize]))
        };
        let (first, mut positions, value) = match mark {
            Mark::Node(point) => return leader(point),
            Mark::Edges(first, positions, value) => (first, positions, value),
        };
        let edge = |position: u32| &self.around(first).1.edges[position as usize];
        positions.retain(|&position| self.connected[(first + edge(position).from) as usize]);
        if let ([only], None) = (&positions[..], &value) {
            let (edge, to) = (edge(*only), first + edge(*only).to);
            if is_certain(edge) {
                return leader(first + edge.from);
            }
            if self.incoming[to as usize].len() == 1 && Some(to) != self.start {
                return leader(to);
            }
        }
        (!positions.is_empty()).then_some(Mark::Edges(first, positions, value))
    }
}

fn writes(first: Point, routine: &Routine, variable: &Name, wanted: &Value) -> Mark {
    let may_write = |edge: &Edge| {
        matches!(&edge.action, Action::Write { place, value, .. }
            if place.variable == *variable && !matches!(value, Expr::Constant(other) if other != wanted))
    };
    let positions = (0..).zip(&routine.edges).filter(|(_, edge)| may_write(edge));
    Mark::Edges(first, positions.map(|(position, _)| position).collect(), Some(wanted.clone()))
}
