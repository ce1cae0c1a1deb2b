//! The values that have been written to each variable, and which reads can see them.

use std::collections::{BTreeMap, BTreeSet};

use dynpar_model::{Domain, Name, Reach, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Precision;
use super::phases::Phases;
use crate::alphabet::{Alphabet, Letter, Register, ValueId};
use crate::control::Control;
use crate::plan::{Plan, Reader};

/// A kind of thread, by its position in [`Plan::processes`].
pub(super) type Thread = usize;
const FIRST: Thread = 0;

/// Who has written a value to the copies of one kind of thread.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Writer {
    Owner,
    Other,
}

/// The cells of an array share their values, as they do in a process's facts.
pub(super) struct Written<'a> {
    plan: &'a Plan,
    alphabet: &'a Alphabet,
    precision: Precision,
    parents: Vec<Vec<Thread>>,
    /// Of each thread, as far as they are known.
    pub(super) phases: Vec<Phases>,
    writes: BTreeMap<Name, FxHashMap<ValueId, FxHashSet<(Thread, Writer)>>>,
}

impl<'a> Written<'a> {
    pub(super) fn new(plan: &'a Plan, precision: Precision, alphabet: &'a Alphabet) -> Self {
        let numbers: FxHashMap<&Name, Thread> = plan.spawned.keys().zip(FIRST + 1..).collect();
        let mut parents = vec![Vec::new(); 1 + numbers.len()];
        for (parent, process) in plan.processes().enumerate() {
            process.children.keys().for_each(|child| parents[numbers[child]].push(parent));
        }
        let phases = parents.iter().map(|_| Phases::default()).collect();
        Written { plan, alphabet, precision, parents, phases, writes: BTreeMap::new() }
    }

    pub(super) fn clear(&mut self) {
        self.writes.clear();
    }

    /// The threads that may own the copy which this one means, and whether it is that owner itself.
    fn owners<'s>(&'s self, thread: &'s Thread, reach: Reach) -> (&'s [Thread], Writer) {
        match (self.precision, reach) {
            (Precision::ByVariable, _) => (&[FIRST], Writer::Other),
            (Precision::ByRead, Reach::Global) if *thread == FIRST => (&[FIRST], Writer::Owner),
            (Precision::ByRead, Reach::Global) => (&[FIRST], Writer::Other),
            (Precision::ByRead, Reach::Own) => (std::slice::from_ref(thread), Writer::Owner),
            (Precision::ByRead, Reach::Parent) => (&self.parents[*thread], Writer::Other),
        }
    }

    /// Says whether that is news.
    pub(super) fn add(&mut self, thread: Thread, reach: Reach, letter: Letter) -> bool {
        let (owners, writer) = self.owners(&thread, reach);
        let new = Vec::from_iter(owners.iter().map(|&owner| (owner, writer)));
        let values = self.writes.entry(self.alphabet.name_cell(letter.cell).cell.variable);
        let writes = values.or_default().entry(letter.value).or_default();
        let before = writes.len();
        writes.extend(new);
        writes.len() > before
    }

    /// Whether a read can see the letter: at one control state, or else at any.
    pub(super) fn shows(
        &self,
        (thread, at): (Thread, Option<Control>),
        reach: Reach,
        letter: Letter,
    ) -> bool {
        let values = self.writes.get(&self.alphabet.name_cell(letter.cell).cell.variable);
        let writes = values.and_then(|it| it.get(&letter.value));
        let is_initial = letter.value == self.alphabet.initial(letter.cell);
        let (owners, reader) = self.owners(&thread, reach);
        owners.iter().any(|&owner| {
            let by = |writer| writes.is_some_and(|it| it.contains(&(owner, writer)));
            let phases = &self.phases[owner];
            let (sees_others, sees_owner) = match (reader, at) {
                (Writer::Owner, Some(at)) => {
                    (phases.may_have_spawned(at), phases.may_stand(letter, at))
                }
                (Writer::Owner, None) => (true, true),
                (Writer::Other, _) => (true, phases.may_publish(letter)),
            };
            sees_others && by(Writer::Other) || sees_owner && (is_initial || by(Writer::Owner))
        })
    }

    /// A write that is not tracked is seen by no read, so it need not be among the values.
    pub(super) fn values(&self) -> BTreeMap<Name, Domain> {
        let domain = |name: &Name| {
            let written = self.writes.get(name).into_iter().flat_map(FxHashMap::keys);
            let mut held = BTreeSet::from_iter(written.map(|&it| self.alphabet.name_value(it)));
            held.insert(self.plan.model.variables[name].initial.clone());
            Domain::Set(held.into_iter().collect())
        };
        self.plan.tracked().into_iter().map(|name| (name.clone(), domain(&name))).collect()
    }

    /// For the readers that see only some of these values, which.
    pub(super) fn seen(&self, values: &BTreeMap<Name, Domain>) -> BTreeMap<Reader, Domain> {
        let mut seen = BTreeMap::new();
        for (thread, process) in self.plan.processes().enumerate() {
            for ((reach, name), fact) in process.places.iter().filter(|(_, fact)| fact.tracked) {
                let cell = self.alphabet.cell(&any_cell(&fact.variable));
                let is_seen = |value: &_| {
                    self.shows(
                        (thread, None),
                        *reach,
                        self.alphabet.letter(cell, Clone::clone(value)),
                    )
                };
                let domain = Domain::Set(values[name].values().filter(is_seen).collect());
                if domain.len() < values[name].len() {
                    let process = (!process.first).then(|| process.name().clone());
                    seen.insert(Reader { process, reach: *reach, variable: name.clone() }, domain);
                }
            }
        }
        seen
    }
}

/// The variable itself, or for an array a stand-in for all its cells, of which no [`Phases`] know.
fn any_cell(variable: &Variable) -> Register {
    Register::new(variable, None)
}
