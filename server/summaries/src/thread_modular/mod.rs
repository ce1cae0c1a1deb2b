//! Thread-modular analysis, after Flanagan and Qadeer, *Thread-Modular Model Checking* (2003): each
//! thread, and each branch of a `parallel`, runs alone, and a read may see any value that some thread
//! can write there. It is cheap, and often rules out values, ways to start, and whole checks. It knows
//! no crowds or summaries.
//!
//! Soundness: the written values and the starts are grown to a fixpoint over all threads, and
//! counters and channels allow every rule. By induction on its length, every real run then reads
//! only listed values and spawns only listed starts, so each of its steps is seen here.

mod phases;
mod written;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use dynpar_model::{Answer, Budget, Check, Domain, Name, Reach, Start, Stop};

use crate::alphabet::Alphabet;
use crate::control::{Branches, Label, Machine, Unfolding};
use crate::plan::{ClassName, Plan, Reader};
use phases::Phases;
use written::Written;

/// How often at most the fixpoint is found again, with the phases that the last one shows.
const REFINEMENTS: usize = 4;

/// Each list holds all that some run does, and perhaps more.
#[derive(Default)]
pub struct ThreadModularFacts {
    pub failures: BTreeSet<Check>,
    /// Only for the variables that are tracked wherever they are written.
    pub values: BTreeMap<Name, Domain>,
    /// What each thread can read, where [`Precision::ByRead`] tells more than `values`.
    pub seen: BTreeMap<Reader, Domain>,
    pub starts: BTreeMap<Name, Vec<Start>>,
    /// Whether some thread writes a variable's initial value, or reads it and goes on.
    pub(crate) uses_initial: bool,
    /// Whether some thread writes one of its own locals.
    pub(crate) writes_own: bool,
    pub(crate) reads_parent: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    /// Any read may see any value of its variable. The values are then closed under every step, as a
    /// certificate needs.
    ByVariable,
    /// It matters which process owns the copy that is read, and how far that owner has come.
    ByRead,
}

impl ThreadModularFacts {
    /// `None` for a model with procedure values.
    pub fn take(plan: &Plan, precision: Precision, budget: &Budget) -> Answer<Option<Self>> {
        if plan.processes().any(|process| process.class == ClassName::HigherOrder) {
            return Ok(None);
        }
        let alphabet = Rc::new(Alphabet::default());
        let machines =
            plan.processes().map(|it| Machine::new(it.clone(), alphabet.clone(), budget.clone()));
        let machines = machines.collect::<Answer<_>>()?;
        let written = Written::new(plan, precision, &alphabet);
        let mut analysis =
            Analysis { plan, alphabet: &alphabet, machines, written, graphs: Vec::new() };
        let mut facts = analysis.fixpoint()?;
        for _ in (0..REFINEMENTS).filter(|_| precision == Precision::ByRead) {
            // If the work runs out, what is known stands.
            match analysis.refine(budget) {
                // An abstraction may not know the phases, and must find every start that it spawns.
                Ok(Some(finer)) => facts = ThreadModularFacts { starts: facts.starts, ..finer },
                Ok(None) | Err(Stop::Work) => break,
                Err(stop) => return Err(stop),
            }
        }
        Ok(Some(facts))
    }
}

struct Analysis<'a, 'b> {
    plan: &'a Plan,
    alphabet: &'a Alphabet,
    machines: Vec<Machine<'b>>,
    written: Written<'a>,
    /// Of each thread, at the last fixpoint.
    graphs: Vec<Unfolding>,
}

impl Analysis<'_, '_> {
    /// `None` if the last fixpoint shows no new phases.
    fn refine(&mut self, budget: &Budget) -> Answer<Option<ThreadModularFacts>> {
        let threads = self.graphs.iter().zip(self.plan.processes());
        let phases = threads.map(|(graph, it)| Phases::new(graph, it, self.alphabet, budget));
        let phases = phases.collect::<Answer<Vec<_>>>()?;
        if phases == self.written.phases {
            return Ok(None);
        }
        self.written.phases = phases;
        self.written.clear();
        self.fixpoint().map(Some)
    }

    fn fixpoint(&mut self) -> Answer<ThreadModularFacts> {
        let Analysis { plan, alphabet, machines, written, graphs } = self;
        let mut facts = ThreadModularFacts::default();
        let mut starts: BTreeMap<Name, BTreeSet<Start>> =
            plan.spawned.keys().map(|it| (it.clone(), BTreeSet::new())).collect();
        let mut grew = true;
        while std::mem::take(&mut grew) {
            graphs.clear();
            for (thread, machine) in machines.iter_mut().enumerate() {
                let process = machine.process().clone();
                let own = if process.first {
                    vec![Start::default()]
                } else {
                    Vec::from_iter(starts[process.name()].iter().cloned())
                };
                let graph =
                    Unfolding::new(machine, &own, Branches::Apart, &|at, reach, letter| {
                        written.shows((thread, Some(at)), reach, letter)
                    })?;
                facts
                    .failures
                    .extend(graph.failures.iter().map(|&check| alphabet.name_check(check)));
                for &(_, label, _) in &graph.edges {
                    match label {
                        Label::Expect(reach, letter) => {
                            facts.uses_initial |= letter.value == alphabet.initial(letter.cell);
                            facts.reads_parent |= reach == Reach::Parent;
                        }
                        Label::Write(reach, letter) => {
                            facts.uses_initial |= letter.value == alphabet.initial(letter.cell);
                            facts.writes_own |= reach == Reach::Own;
                            grew |= written.add(thread, reach, letter);
                        }
                        Label::Spawn(child) => {
                            let child = alphabet.name_child(child);
                            grew |= starts.entry(child.process).or_default().insert(child.start);
                        }
                        Label::Silent => {}
                    }
                }
                graphs.push(graph);
            }
        }
        facts.starts =
            starts.into_iter().map(|(name, starts)| (name, starts.into_iter().collect())).collect();
        facts.values = written.values();
        facts.seen = written.seen(&facts.values);
        Ok(facts)
    }
}
