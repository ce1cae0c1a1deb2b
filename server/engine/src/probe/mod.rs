//! Questions about runs, such as whether a statement is ever run, put to the engine as checks.
//!
//! A probe is a `write(#)` on a dead end beside the model's own steps, so it adds no run and takes
//! none away. The model's own checks still stop their threads, and are not reported.

mod graph;
mod instrument;
mod marks;
mod search;
mod stuck;

use std::collections::BTreeSet;
use std::ops::ControlFlow::{Break, Continue};

use dynpar_model::{Answer, Budget, Model, Name, Site, Value};
use dynpar_runs::{Sight, tour};
use dynpar_semantics::witness::Witness;
use rustc_hash::FxHashMap;

use crate::Verdict;
use crate::parts::{decide_one, divide};
use graph::Graph;
use instrument::Probed;
use marks::Mark;

pub use search::Recollection;
pub use stuck::Obstacles;

/// A statement or a rule.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Spot {
    pub routine: Name,
    pub site: Site,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Probe {
    /// A thread begins the statement, or fires the rule.
    Runs(Spot),
    /// A thread gets to the end of a statement that holds no other.
    Passes(Spot),
    /// A thread gives the variable this value.
    Writes(Name, Value),
}

/// What is known of the runs of one model, for any number of threads.
pub struct Survey<'m> {
    graph: Graph<'m>,
    /// Whether some run comes to each mark. Probes that must agree share their mark.
    known: FxHashMap<Mark, bool>,
    earlier: Option<&'m Recollection>,
}

impl<'m> Survey<'m> {
    pub fn new(model: &'m Model, budget: &Budget) -> Answer<Self> {
        let graph = Graph::new(model, budget)?;
        let known = graph.start.map(|start| (Mark::Node(start), true)).into_iter().collect();
        Ok(Survey { graph, known, earlier: None })
    }

    /// Has it take what it can from earlier surveys, and leave its own answers for later ones.
    pub fn remembering(self, earlier: &'m Recollection) -> Self {
        Survey { earlier: Some(earlier), ..self }
    }

    /// Whether some run does it. `None` if that has not been decided.
    pub fn answer(&self, probe: &Probe) -> Option<bool> {
        self.any_reached(&self.graph.marks(probe))
    }

    fn any_reached(&self, marks: &[Mark]) -> Option<bool> {
        let answers = || marks.iter().map(|mark| self.known.get(mark).copied());
        if answers().any(|answer| answer == Some(true)) {
            return Some(true);
        }
        answers().all(|answer| answer == Some(false)).then_some(false)
    }

    /// Takes note of an answer that is known from elsewhere, and so saves its probe.
    pub fn learn(&mut self, spot: Spot, runs: bool) {
        if let [mark] = &self.graph.marks(&Probe::Runs(spot))[..] {
            self.known.insert(mark.clone(), runs);
        }
    }

    /// Looks for these in a few real runs, which is much quicker than [`Survey::decide`], and can only
    /// show that they hold. It gives up after about `patience` work in which it has seen nothing new.
    pub fn tour(&mut self, probes: &[Probe], patience: u64, budget: &Budget) -> Answer<()> {
        let mut open = self.open_marks(probes, budget)?;
        if open.is_empty() {
            return Ok(());
        }
        let Survey { graph, known, .. } = self;
        let mut by_edge = FxHashMap::<_, Vec<Mark>>::default();
        for mark in &open {
            if let Mark::Edges(first, positions, None) = mark {
                positions
                    .iter()
                    .for_each(|&at| by_edge.entry((*first, at)).or_default().push(mark.clone()));
            }
        }
        tour(graph.model, patience, budget, &mut |routine, sight| {
            let Some((first, _)) = graph.routine(&routine.name) else { return Continue(()) };
            let mut reach = |mark: Mark| {
                open.remove(&mark);
                known.insert(mark, true);
            };
            match sight {
                Sight::Node(node) => reach(Mark::Node(first + node)),
                Sight::Edge(at) => {
                    by_edge.remove(&(first, at)).into_iter().flatten().for_each(reach)
                }
            }
            if open.is_empty() { Break(()) } else { Continue(()) }
        })
    }

    /// Decides these by one search of each part. What it has decided when it is stopped stays known.
    pub fn decide(&mut self, probes: &[Probe], budget: &Budget) -> Answer<()> {
        let open = self.open_marks(probes, budget)?;
        if open.is_empty() {
            return Ok(());
        }
        let probed = Probed::new(&self.graph, &open, budget)?;
        let mut found = FxHashMap::default();
        let searched =
            search::decide(&probed.model, &probed.checks, self.earlier, &mut found, budget);
        let answers = open.into_iter().zip(&probed.checks);
        self.known.extend(answers.filter_map(|(mark, check)| Some((mark, *found.get(check)?))));
        searched
    }

    fn open_marks(&self, probes: &[Probe], budget: &Budget) -> Answer<BTreeSet<Mark>> {
        budget.spend(probes.len())?;
        let marks = probes.iter().map(|probe| self.graph.marks(probe));
        let open = marks.filter(|marks| self.any_reached(marks).is_none()).flatten();
        Ok(open.filter(|mark| !self.known.contains_key(mark)).collect())
    }

    /// A shrunk run in which a thread begins the statement or fires the rule. Its last step is the
    /// failure of a check that the model does not have.
    pub fn run_to(&self, spot: &Spot, budget: &Budget) -> Answer<Verdict> {
        let marks = BTreeSet::from_iter(self.graph.exact_mark(spot));
        let probed = Probed::new(&self.graph, &marks, budget)?;
        let Some(check) = probed.checks.first() else { return Ok(Verdict::Safe) };
        let mut verdict = decide_one(&probed.model, divide(&probed.model), check, budget)?;
        if let Verdict::Reachable(Some(Witness { steps, .. })) = &mut verdict {
            steps.last_mut().into_iter().for_each(|last| last.site = Some(spot.site));
        }
        Ok(verdict)
    }
}
