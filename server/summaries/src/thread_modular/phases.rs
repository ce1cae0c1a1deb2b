//! Where in its run an owner's own values can be seen: the reaching definitions of one thread. A value
//! that it has overwritten is gone, and one that is gone before its first spawn is seen by no child.
//!
//! Soundness: they are found in a graph that has every real run of the thread. A thread's children,
//! and for the root all other threads, begin only after one of its spawns. The branches of a
//! `parallel` write in no order that the graph knows, so nothing is claimed of a thread that has any.

use dynpar_model::table::reachable;
use dynpar_model::{Answer, Budget};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::alphabet::{Alphabet, CellId, Letter};
use crate::control::{Control, Label, Unfolding};
use crate::plan::Process;

/// With more letters times edges than this, they are not worth finding.
const MOST_WORK: usize = 400_000;

/// The default knows nothing, and so allows everything.
#[derive(Default, PartialEq, Eq)]
pub(super) struct Phases {
    /// For each control state, whether the thread may have spawned by then.
    has_spawned: Vec<bool>,
    /// The owned cells that it writes.
    cells: FxHashSet<CellId>,
    /// For each value that it gives one of those, or begins with, where that may be its last.
    standing: FxHashMap<Letter, Vec<bool>>,
    /// The letters that may stand once it has spawned.
    published: FxHashSet<Letter>,
}

impl Phases {
    pub(super) fn new(
        graph: &Unfolding,
        process: &Process,
        alphabet: &Alphabet,
        budget: &Budget,
    ) -> Answer<Self> {
        let controls = graph.controls().max().map_or(0, |last| last as usize + 1);
        let (mut after, mut spawns) = (vec![Vec::new(); controls], Vec::new());
        let mut sources = FxHashMap::<Letter, Vec<Control>>::default();
        budget.spend(graph.edges.len())?;
        for &(from, label, to) in &graph.edges {
            let mut overwrites = None;
            match label {
                Label::Write(reach, letter) if process.owns(reach) => {
                    sources.entry(letter).or_default().push(to);
                    overwrites = Some(letter.cell);
                }
                Label::Spawn(_) => spawns.push(to),
                Label::Write(..) | Label::Expect(..) | Label::Silent => {}
            }
            after[from as usize].push((overwrites, to));
        }
        if graph.has_branches() || sources.len() * graph.edges.len() > MOST_WORK {
            return Ok(Phases::default());
        }
        let cells = FxHashSet::from_iter(sources.keys().map(|letter| letter.cell));
        for &cell in &cells {
            let initial = Letter { cell, value: alphabet.initial(cell) };
            sources.entry(initial).or_default().extend(&graph.starts);
        }
        let has_spawned =
            reachable(controls, spawns, |at| after[at as usize].iter().map(|it| it.1));
        let mut phases = Phases { has_spawned, cells, ..Phases::default() };
        for (letter, sources) in sources {
            budget.spend(1 + graph.edges.len() / 4)?;
            let standing = reachable(controls, sources, |at| {
                after[at as usize].iter().filter(|it| it.0 != Some(letter.cell)).map(|it| it.1)
            });
            if standing.iter().zip(&phases.has_spawned).any(|(stands, spawned)| *stands && *spawned)
            {
                phases.published.insert(letter);
            }
            phases.standing.insert(letter, standing);
        }
        Ok(phases)
    }

    pub(super) fn may_have_spawned(&self, at: Control) -> bool {
        self.has_spawned.get(at as usize) != Some(&false)
    }

    /// Whether a value that the owner writes, or begins with, may be its last at this state.
    pub(super) fn may_stand(&self, letter: Letter, at: Control) -> bool {
        !self.cells.contains(&letter.cell)
            || self.standing.get(&letter).is_some_and(|it| it.get(at as usize) != Some(&false))
    }

    /// Whether another thread may see such a value.
    pub(super) fn may_publish(&self, letter: Letter) -> bool {
        !self.cells.contains(&letter.cell) || self.published.contains(&letter)
    }
}
