//! Thread-modular analysis, after Flanagan and Qadeer, *Thread-Modular Model Checking* (2003): each
//! thread, and each branch of a `parallel`, runs alone, and a read may see any value that some thread
//! can write there. It is cheap, and often rules out values, ways to start, and whole checks. It knows
//! no crowds or summaries.
//!
//! Soundness: the written values and the starts are grown to a fixpoint over all threads, and
//! counters and channels allow every rule. By induction on its length, every real run then reads
//! only listed values and spawns only listed starts, so each of its steps is seen here.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use dynpar_model::{Answer, Budget, Check, Domain, Name, Reach, Start};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::alphabet::{Alphabet, Letter, ValueId};
use crate::control::{Branches, Label, Machine, Unfolding};
use crate::plan::{ClassName, Plan, Reader};

/// Each list holds all that some run does, and perhaps more.
#[derive(Default)]
pub struct ThreadModularFacts {
    pub failures: BTreeSet<Check>,
    /// Only for the variables that are tracked wherever they are written.
    pub values: BTreeMap<Name, Domain>,
    /// What each thread can read in a local, if [`Locals::ByOwner`] tells more than `values`.
    pub seen: BTreeMap<Reader, Domain>,
    pub starts: BTreeMap<Name, Vec<Start>>,
    /// Whether some thread writes a variable's initial value, or reads it and goes on.
    pub(crate) uses_initial: bool,
    /// Whether some thread writes one of its own locals.
    pub(crate) writes_own: bool,
    pub(crate) reads_parent: bool,
}

/// Which copies of a local share their values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Locals {
    /// All. The values are then closed under every step, as a certificate needs.
    Together,
    /// Those that threads of one process own.
    ByOwner,
}

impl ThreadModularFacts {
    /// `None` for a model with procedure values.
    pub fn take(plan: &Plan, locals: Locals, budget: &Budget) -> Answer<Option<Self>> {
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
        let mut written = Written::new(plan, locals, &alphabet);
        let is_initial = |letter: Letter| letter.value == alphabet.initial(letter.cell);
        let mut grew = true;
        while std::mem::take(&mut grew) {
            for (thread, machine) in machines.iter_mut().enumerate() {
                let process = machine.process().clone();
                let own = if process.first {
                    vec![Start::default()]
                } else {
                    Vec::from_iter(starts[process.name()].iter().cloned())
                };
                let graph = Unfolding::new(machine, &own, Branches::Apart, &|reach, letter| {
                    is_initial(letter) || written.has(thread, reach, letter)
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
                            grew |= written.add(thread, reach, letter);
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
        facts.values = written.values(plan);
        facts.seen = written.seen(plan, &facts.values);
        Ok(Some(facts))
    }
}

/// The values that have been written to each variable, with the owners of the copies that got them.
/// The cells of an array share their values, as they do in a process's facts.
struct Written<'a> {
    alphabet: &'a Alphabet,
    locals: Locals,
    /// Threads are numbered as in [`Plan::processes`].
    parents: Vec<Vec<usize>>,
    owners: BTreeMap<Name, FxHashMap<ValueId, FxHashSet<usize>>>,
}

impl<'a> Written<'a> {
    fn new(plan: &Plan, locals: Locals, alphabet: &'a Alphabet) -> Self {
        let numbers: FxHashMap<&Name, usize> = plan.spawned.keys().zip(1..).collect();
        let mut parents = vec![Vec::new(); 1 + numbers.len()];
        for (parent, process) in plan.processes().enumerate() {
            process.children.keys().for_each(|child| parents[numbers[child]].push(parent));
        }
        Written { alphabet, locals, parents, owners: BTreeMap::new() }
    }

    /// The threads that may own the copy which this one means.
    fn owners_for<'s>(&'s self, thread: &'s usize, reach: Reach) -> &'s [usize] {
        match (self.locals, reach) {
            (Locals::Together, _) | (_, Reach::Global) => &[0],
            (Locals::ByOwner, Reach::Own) => std::slice::from_ref(thread),
            (Locals::ByOwner, Reach::Parent) => &self.parents[*thread],
        }
    }

    fn has(&self, thread: usize, reach: Reach, letter: Letter) -> bool {
        let values = self.owners.get(&self.alphabet.name_cell(letter.cell).cell.variable);
        values.and_then(|it| it.get(&letter.value)).is_some_and(|owners| {
            self.owners_for(&thread, reach).iter().any(|owner| owners.contains(owner))
        })
    }

    /// Says whether that is news.
    fn add(&mut self, thread: usize, reach: Reach, letter: Letter) -> bool {
        let new = self.owners_for(&thread, reach).to_vec();
        let values = self.owners.entry(self.alphabet.name_cell(letter.cell).cell.variable);
        let owners = values.or_default().entry(letter.value).or_default();
        let before = owners.len();
        owners.extend(new);
        owners.len() > before
    }

    /// The initial value of a variable, and those that a copy with a wanted owner has got.
    fn domain(
        &self,
        plan: &Plan,
        name: &Name,
        is_wanted: impl Fn(&FxHashSet<usize>) -> bool,
    ) -> Domain {
        let values = self.owners.get(name).into_iter().flatten().filter(|it| is_wanted(it.1));
        let mut held = BTreeSet::from_iter(values.map(|it| self.alphabet.name_value(*it.0)));
        held.insert(plan.model.variables[name].initial.clone());
        Domain::Set(held.into_iter().collect())
    }

    /// A write that is not tracked is seen by no read, so it need not be among the values.
    fn values(&self, plan: &Plan) -> BTreeMap<Name, Domain> {
        let names = plan.tracked().into_iter();
        names.map(|name| (name.clone(), self.domain(plan, &name, |_| true))).collect()
    }

    fn seen(&self, plan: &Plan, values: &BTreeMap<Name, Domain>) -> BTreeMap<Reader, Domain> {
        let mut seen = BTreeMap::new();
        for (thread, process) in plan.processes().enumerate() {
            for ((reach, name), fact) in &process.places {
                if !fact.tracked || *reach == Reach::Global {
                    continue;
                }
                let own = self.owners_for(&thread, *reach);
                let domain = self.domain(plan, name, |all| own.iter().any(|it| all.contains(it)));
                if domain.len() < values[name].len() {
                    let process = (!process.first).then(|| process.name().clone());
                    seen.insert(Reader { process, reach: *reach, variable: name.clone() }, domain);
                }
            }
        }
        seen
    }
}
