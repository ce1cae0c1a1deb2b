//! The same searches for a caller who has a finite control with counters, and no thread.

use std::collections::BTreeSet;
use std::rc::Rc;

use dynpar_model::{Answer, Budget, StoreOp};

use super::graph::{Edge, EdgeId, Graph, NodeId, Path, Source};
use super::{Progress, Searches, both_searches, interleave};
use crate::net::Net;

/// What comes of a rule.
#[derive(Clone, Copy)]
pub enum Outcome {
    Node(u32),
    /// The run ends, and has reached the goal with this number.
    Goal(u32),
}

/// A goal with a run to it, as positions among the rules. `None` if the run is too long.
type Reached = (u32, Option<Vec<usize>>);

/// A search for runs from node 0 to the goals, which can be paused.
pub struct Coverability<'a> {
    graph: Graph<'a, Listed>,
    searches: Searches,
}

struct Listed {
    /// For each node that has not been unfolded, the edges that leave it, each with its position
    /// among the rules.
    exits: Vec<Vec<(Edge, usize)>>,
    /// For each edge that has been unfolded, that position.
    positions: Vec<usize>,
    /// For each rule.
    outcomes: Vec<Outcome>,
    goals: BTreeSet<u32>,
    reached: Vec<Reached>,
}

impl<'a> Coverability<'a> {
    /// A rule is the node that it leaves, what it does to the counters, and what comes of it.
    pub fn new(
        initial: &[u64],
        rules: Vec<(u32, &[StoreOp], Outcome)>,
        budget: &Budget<'a>,
    ) -> Answer<Self> {
        let net = Net::with(initial.iter().copied(), rules.iter().flat_map(|rule| rule.1))?;
        let (mut exits, mut goals) = (Vec::from([Vec::new()]), BTreeSet::new());
        for (position, &(from, operations, outcome)) in rules.iter().enumerate() {
            budget.spend(4 + operations.len())?;
            let to = match outcome {
                Outcome::Node(to) => Some(to),
                Outcome::Goal(goal) => {
                    goals.insert(goal);
                    None
                }
            };
            exits.resize_with(exits.len().max(from.max(to.unwrap_or(0)) as usize + 1), Vec::new);
            let rule = Rc::new(net.rule(operations)?);
            exits[from as usize].push((Edge { from, to, rule }, position));
        }
        let outcomes = rules.iter().map(|rule| rule.2).collect();
        let source = Listed { exits, positions: Vec::new(), outcomes, goals, reached: Vec::new() };
        Ok(Coverability {
            graph: Graph::new(source, net, budget.clone()),
            searches: both_searches(),
        })
    }

    pub fn retain_goals(&mut self, is_wanted: impl Fn(u32) -> bool) {
        let goals = &mut self.graph.source.goals;
        let before = goals.len();
        goals.retain(|&goal| is_wanted(goal));
        self.graph.reports += usize::from(goals.len() < before);
    }

    /// Goes on for about this much work. Says whether the search has ended, so that no run reaches
    /// a goal that is left. After an error it cannot go on.
    pub fn resume(&mut self, work: u64) -> Answer<bool> {
        Ok(interleave(&mut self.graph, &mut self.searches, work)? == Progress::Finished)
    }

    /// The goals that have been reached since the last call.
    pub fn take_runs(&mut self) -> Vec<Reached> {
        std::mem::take(&mut self.graph.source.reached)
    }
}

impl Listed {
    fn goal_of(&self, edge: EdgeId) -> Option<u32> {
        match self.outcomes[self.positions[edge as usize]] {
            Outcome::Node(_) => None,
            Outcome::Goal(goal) => Some(goal),
        }
    }
}

impl Source for Listed {
    fn unfold(&mut self, from: NodeId, _: &Net) -> Answer<Vec<Edge>> {
        let exits = std::mem::take(&mut self.exits[from as usize]);
        self.positions.extend(exits.iter().map(|exit| exit.1));
        Ok(exits.into_iter().map(|exit| exit.0).collect())
    }

    fn nodes(&self) -> usize {
        self.exits.len()
    }

    fn is_goal(&self, edge: EdgeId) -> bool {
        self.goal_of(edge).is_some_and(|goal| self.goals.contains(&goal))
    }

    fn is_satisfied(&self) -> bool {
        self.goals.is_empty()
    }

    fn report(&mut self, path: Option<Path>, last: EdgeId) -> Answer<()> {
        if let Some(goal) = self.goal_of(last).filter(|goal| self.goals.remove(goal)) {
            let run = path.filter(|it| it.loops.is_empty()).map(|path| {
                path.edges.iter().chain([&last]).map(|&it| self.positions[it as usize]).collect()
            });
            self.reached.push((goal, run));
        }
        Ok(())
    }
}
