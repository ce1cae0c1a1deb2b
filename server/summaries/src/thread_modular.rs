//! Thread-modular analysis, after Flanagan and Qadeer, *Thread-Modular Model Checking* (2003): each
//! thread runs alone, and a read may see any value that some thread can write. It is cheap, and
//! often rules out values, ways to start, and whole checks. It knows no crowds or summaries.
//!
//! Soundness: the written values and the starts are grown to a fixpoint over all threads, and
//! counters and channels allow every rule. By induction on its length, every real run then reads
//! only listed values and spawns only listed starts, so each of its steps is seen here.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use dynpar_model::{Answer, Budget, Check, Domain, Name, Reach, Start};
use rustc_hash::FxHashSet;

use crate::alphabet::{Alphabet, Letter, ValueId};
use crate::control::{Label, Machine, Unfolding};
use crate::plan::{ClassName, Plan};

/// Each list holds all that some run does, and perhaps more.
#[derive(Default)]
pub struct ThreadModularFacts {
    pub failures: BTreeSet<Check>,
    /// Only for the variables that are tracked wherever they are written.
    pub values: BTreeMap<Name, Domain>,
    pub starts: BTreeMap<Name, Vec<Start>>,
    /// Whether some thread writes a variable's initial value, or reads it and goes on.
    pub(crate) uses_initial: bool,
    /// Whether some thread writes one of its own locals.
    pub(crate) writes_own: bool,
    pub(crate) reads_parent: bool,
}

impl ThreadModularFacts {
    /// `None` for a model with procedure values.
    pub fn take(plan: &Plan, budget: &Budget) -> Answer<Option<ThreadModularFacts>> {
        if plan.processes().any(|process| process.class == ClassName::HigherOrder) {
            return Ok(None);
        }
        let alphabet = Rc::new(Alphabet::default());
        let machines =
            plan.processes().map(|it| Machine::new(it.clone(), alphabet.clone(), budget.clone()));
        let mut machines = machines.collect::<Answer<Vec<_>>>()?;
        let mut facts = ThreadModularFacts::default();
        let mut starts: BTreeMap<Name, BTreeSet<Start>> =
            plan.spawned.keys().map(|it| (it.clone(), BTreeSet::new())).collect();
        // The cells of an array share their values, as they do in a process's facts.
        let mut written: FxHashSet<(Name, ValueId)> = FxHashSet::default();
        let key = |letter: Letter| (alphabet.name_cell(letter.cell).cell.variable, letter.value);
        let is_initial = |letter: Letter| letter.value == alphabet.initial(letter.cell);
        let mut grew = true;
        while std::mem::take(&mut grew) {
            for machine in &mut machines {
                let process = machine.process().clone();
                let own = if process.first {
                    vec![Start::default()]
                } else {
                    Vec::from_iter(starts[process.name()].iter().cloned())
                };
                let graph = Unfolding::new(machine, &own, &|letter| {
                    is_initial(letter) || written.contains(&key(letter))
                })?;
                facts
                    .failures
                    .extend(graph.failures.iter().map(|&check| alphabet.name_check(check)));
                for &(_, label, _) in &graph.edges {
                    match label {
                        Label::Expect(reach, letter) => {
                            facts.uses_initial |= is_initial(letter);
                            facts.reads_parent |= reach == Reach::Parent;
                        }
                        Label::Write(reach, letter) => {
                            facts.uses_initial |= is_initial(letter);
                            facts.writes_own |= reach == Reach::Own;
                            grew |= written.insert(key(letter));
                        }
                        Label::Spawn(child) => {
                            let child = alphabet.name_child(child);
                            grew |= starts.entry(child.process).or_default().insert(child.start);
                        }
                        Label::Silent => {}
                    }
                }
            }
        }
        facts.starts =
            starts.into_iter().map(|(name, starts)| (name, starts.into_iter().collect())).collect();
        facts.values = values(plan, &written, &alphabet);
        Ok(Some(facts))
    }
}

/// A write that is not tracked is seen by no read, so it need not be among the values.
fn values(
    plan: &Plan,
    written: &FxHashSet<(Name, ValueId)>,
    alphabet: &Alphabet,
) -> BTreeMap<Name, Domain> {
    let mut held: BTreeMap<Name, BTreeSet<_>> = plan
        .tracked()
        .into_iter()
        .map(|name| (name.clone(), BTreeSet::from([plan.model.variables[&name].initial.clone()])))
        .collect();
    for (name, value) in written {
        held.entry(name.clone()).or_default().insert(alphabet.name_value(*value));
    }
    held.into_iter()
        .map(|(name, values)| (name, Domain::Set(values.into_iter().collect())))
        .collect()
}
