//! Straight runs of idle edges, laid out so that passing over one does not depend on its length.

use dynpar_model::{Node, Routine};

pub struct IdleRuns {
    /// For each node whose edge is idle, its run and its position there.
    places: Vec<Option<(usize, usize)>>,
    /// The node that follows each run: one with no idle edge, or one inside a run.
    exits: Vec<Node>,
}

impl IdleRuns {
    pub fn new(routine: &Routine) -> Self {
        let nodes = routine.nodes as usize;
        let (mut next, mut entered) = (vec![None; nodes], vec![false; nodes]);
        for (_, edge) in (0..).zip(&routine.edges).filter(|(at, _)| routine.is_idle(*at)) {
            next[edge.from as usize] = Some(edge.to as usize);
            entered[edge.to as usize] = true;
        }
        let mut runs = IdleRuns { places: vec![None; nodes], exits: Vec::new() };
        // Starting at the heads keeps runs whole. What is left after them is cycles.
        for mut node in (0..nodes).filter(|&node| !entered[node]).chain(0..nodes) {
            let mut length = 0;
            while let (Some(to), None) = (next[node], runs.places[node]) {
                runs.places[node] = Some((runs.exits.len(), length));
                (node, length) = (to, length + 1);
            }
            if length > 0 {
                runs.exits.push(node as Node);
            }
        }
        runs
    }

    /// Whether idle edges alone, or none, lead from one node to the other.
    pub fn lead(&self, from: Node, to: Node) -> bool {
        self.landings(from).any(|node| {
            match (self.places[node as usize], self.places[to as usize]) {
                (Some((run, here)), Some((other, there))) => run == other && here <= there,
                _ => node == to,
            }
        })
    }

    /// Where the idle edges from a node end, or a node on their cycle.
    pub fn end(&self, from: Node) -> Node {
        self.landings(from).last().unwrap_or(from)
    }

    /// The node, and then the exit of each run that follows it.
    fn landings(&self, from: Node) -> impl Iterator<Item = Node> + '_ {
        // A run leads only to an earlier one, or to itself if it closes a cycle.
        std::iter::successors(Some(from), |&node| {
            let (run, _) = self.places[node as usize]?;
            Some(self.exits[run]).filter(|&exit| exit != node)
        })
    }
}
