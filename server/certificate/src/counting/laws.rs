//! Laws: weighted sums over threads and cells that are 0 at all times, like the place invariants of
//! a Petri net. Each is 0 for a thread that has just begun, and no step changes it. So they may be
//! used to rule out real states.

use dynpar_model::{Value, VariableKind};
use rustc_hash::FxHashMap;

use super::Checker;
use super::linear::{Equation, may_be_positive, plus_times};
use super::state::{Class, Content, Count, Memory, Path, State};
use crate::rejection::Result;
use crate::threads::{ThreadId, Threads};
use crate::variables::{CellId, Variables};

/// As in [`crate::format::Quantity`].
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Quantity {
    Threads(ThreadId),
    Ended(ThreadId),
    Own(ThreadId),
    Holds(CellId, Value),
    Nat(CellId),
}

/// Quantities, each with how much of it there is.
type Amounts = Vec<(Quantity, i128)>;

#[derive(Default)]
pub(super) struct Laws {
    pub(super) count: usize,
    /// For each quantity, the laws that have it, with its weight in each.
    pub(super) weights: FxHashMap<Quantity, Vec<(usize, i64)>>,
    solved: FxHashMap<Vec<Equation>, Option<Vec<bool>>>,
}

/// What a state leaves open: how far something is above its floor.
enum Unknown {
    Members(Path),
    Nat(CellId),
    Ended,
}

impl Laws {
    /// The value of each law.
    fn sums(&self, amounts: &[(Quantity, i128)]) -> Result<Vec<i128>> {
        let mut sums = vec![0; self.count];
        for (quantity, amount) in amounts {
            for &(law, weight) in self.weights.get(quantity).into_iter().flatten() {
                sums[law] = plus_times(sums[law], weight.into(), *amount)?;
            }
        }
        Ok(sums)
    }

    fn are_kept_by(&self, change: &[(Quantity, i128)]) -> bool {
        self.sums(change).is_ok_and(|sums| sums.iter().all(|&sum| sum == 0))
    }

    /// Whether they are kept by a change of threads that comes with a change of the memory.
    fn are_kept_with(
        &self,
        mut change: Amounts,
        [before, after]: [&Memory; 2],
        variables: &Variables,
    ) -> bool {
        if self.count == 0 {
            return true;
        }
        change.extend(in_memory(before, variables).map(|(quantity, amount)| (quantity, -amount)));
        change.extend(in_memory(after, variables));
        // A `nat` of unknown value that is overwritten changes by an unknown amount.
        let is_open =
            |memory: &Memory, cell| matches!(memory.0.get(cell), Some(Content::AtLeast(_)));
        let mut overwritten =
            before.0.keys().filter(|it| is_open(before, it) && !is_open(after, it));
        self.are_kept_by(&change)
            && overwritten.all(|&it| self.are_kept_by(&[(Quantity::Nat(it), 1)]))
    }
}

/// With each `nat` at its floor.
fn in_memory(memory: &Memory, variables: &Variables) -> impl Iterator<Item = (Quantity, i128)> {
    memory.0.iter().map(|(&cell, content)| match content {
        Content::Is(value) if variables.kind(cell) != VariableKind::Nat => {
            (Quantity::Holds(cell, value.clone()), 1)
        }
        Content::Is(_) | Content::AtLeast(_) => {
            let initial = Memory::default().get(cell, variables).floor().unwrap_or(0);
            (Quantity::Nat(cell), i128::from(content.floor().unwrap_or(0)) - i128::from(initial))
        }
    })
}

/// A child that is over counts for nothing, since a state may have left it out.
fn counted(thread: ThreadId, amount: i128, threads: &Threads) -> Option<(Quantity, i128)> {
    (!threads.is_over(thread)).then_some((Quantity::Threads(thread), amount))
}

impl Checker<'_, '_> {
    /// In a cut, only the top has locals and children.
    fn has_local_laws(&self, is_first: bool) -> bool {
        is_first || !self.threads.variables.is_cut
    }

    /// Whether the laws hold of a thread that has just begun. If it comes `unpaid`, with no step
    /// that could make up for it, it must not count in any law.
    pub(super) fn is_lawful_birth(&self, class: &Class, is_first: bool, unpaid: bool) -> bool {
        let one = Vec::from_iter(counted(class.thread, 1, &self.threads).filter(|_| unpaid));
        let has_parent = !class.is_detached && !is_first;
        (!self.has_local_laws(is_first)
            || self.local_laws.are_kept_by(&[(Quantity::Own(class.thread), 1)]))
            && self.global_laws.are_kept_by(&one)
            && (!has_parent || self.local_laws.are_kept_by(&one))
    }

    /// Whether a step of one member of a class keeps the laws: the global ones, its own and its
    /// parent's. What it does to other threads, forks apart, is checked as a step of theirs.
    pub(super) fn is_lawful_step(
        &self,
        states: [&State; 2],
        path: &[usize],
        forked: &[Class],
    ) -> bool {
        let (threads, variables) = (&self.threads, &self.threads.variables);
        let [from, to] = states.map(|state| state.at(path).thread);
        let arrival = counted(to, 1, threads).unwrap_or((Quantity::Ended(from), 1));
        let moves = Vec::from_iter(counted(from, -1, threads).into_iter().chain([arrival]));
        let (mut global, mut own) =
            (moves.clone(), vec![(Quantity::Own(from), -1), (Quantity::Own(to), 1)]);
        for child in forked {
            global.extend(counted(child.thread, 1, threads));
            own.extend(counted(child.thread, 1, threads).filter(|_| !child.is_detached));
        }
        let memories = |owner| states.map(|state| state.memory(owner));
        let parent = path.split_last().filter(|_| !states[0].at(path).is_detached);
        self.global_laws.are_kept_with(global, memories(None), variables)
            && (!self.has_local_laws(path.is_empty())
                || self.local_laws.are_kept_with(own, memories(Some(path)), variables))
            && parent.is_none_or(|(_, it)| {
                self.local_laws.are_kept_with(moves, memories(Some(it)), variables)
            })
    }

    /// Drops the real states that break a law, as far as a state can say so, and tells whether any
    /// are left.
    pub(super) fn tighten(&mut self, state: &mut State) -> Result<bool> {
        // A class that has been closed may leave no solution in whole numbers, as in 2x = 1.
        while self.local_laws.count + self.global_laws.count > 0 {
            let before = state.clone();
            if !self.tighten_once(state)? {
                return Ok(false);
            }
            if *state == before {
                break;
            }
        }
        Ok(true)
    }

    fn tighten_once(&mut self, state: &mut State) -> Result<bool> {
        if self.local_laws.count > 0 {
            for path in state.paths().iter().rev() {
                let is_there =
                    (0..=path.len()).all(|it| state.at(&path[..it]).count != Count::NONE);
                if is_there
                    && self.has_local_laws(path.is_empty())
                    && !self.tighten_by(state, Some(path))?
                    && !state.exclude(path)
                {
                    return Ok(false);
                }
            }
        }
        Ok(self.global_laws.count == 0 || self.tighten_by(state, None)?)
    }

    /// By the local laws of the members of one class, or else by the global laws.
    fn tighten_by(&mut self, state: &mut State, owner: Option<&[usize]>) -> Result<bool> {
        let (threads, variables) = (&self.threads, &self.threads.variables);
        let laws = if owner.is_some() { &mut self.local_laws } else { &mut self.global_laws };
        let mut classes = state.paths();
        let mut at_floors = Vec::from_iter(in_memory(state.memory(owner), variables));
        let is_deep = owner.is_none();
        match owner {
            None => add_least(&state.root, 1, is_deep, threads, &mut at_floors)?,
            Some(owner) => {
                classes.retain(|it| {
                    it.split_last().is_some_and(|it| it.1 == owner) && !state.at(it).is_detached
                });
                at_floors.push((Quantity::Own(state.at(owner).thread), 1));
                for child in classes.iter().map(|path| state.at(path)) {
                    add_least(child, child.count.floor.into(), is_deep, threads, &mut at_floors)?;
                }
            }
        }
        // Each unknown comes with what one more of it adds to the laws.
        let mut unknowns = Vec::new();
        for path in classes.into_iter().filter(|path| state.at(path).count.is_open) {
            let mut one_more = Amounts::new();
            add_least(state.at(&path), 1, is_deep, threads, &mut one_more)?;
            unknowns.push((Unknown::Members(path), laws.sums(&one_more)?));
        }
        for (&cell, _) in
            state.memory(owner).0.iter().filter(|it| matches!(it.1, Content::AtLeast(_)))
        {
            unknowns.push((Unknown::Nat(cell), laws.sums(&[(Quantity::Nat(cell), 1)])?));
        }
        for ended in laws.weights.keys().filter(|it| matches!(it, Quantity::Ended(_))) {
            unknowns.push((Unknown::Ended, laws.sums(&[(ended.clone(), 1)])?));
        }
        unknowns.retain(|(_, sums)| sums.iter().any(|&sum| sum != 0));

        threads.budget.spend(4 + laws.count * (1 + unknowns.len()) / 8)?;
        let constants = laws.sums(&at_floors)?.into_iter().enumerate();
        let equation = |(law, constant): (usize, i128)| {
            unknowns.iter().map(|it| it.1[law]).chain([constant]).collect()
        };
        let mut equations: Vec<Equation> = constants.map(equation).collect();
        equations.retain(|equation| equation.iter().any(|&weight| weight != 0));
        if !laws.solved.contains_key(&equations) {
            let solved = may_be_positive(equations.clone(), unknowns.len(), &threads.budget)?;
            laws.solved.insert(equations.clone(), solved);
        }
        let Some(may_be_more) = &laws.solved[&equations] else { return Ok(false) };
        for ((unknown, _), _) in unknowns.iter().zip(may_be_more).filter(|(_, more)| !**more) {
            match unknown {
                Unknown::Members(path) => state.at_mut(path).count.is_open = false,
                Unknown::Nat(cell) => {
                    let floor = state.memory(owner).get(*cell, variables).floor().unwrap_or(0);
                    state.memory_mut(owner).set(
                        *cell,
                        Content::Is(Value::Number(floor)),
                        variables,
                    );
                }
                Unknown::Ended => {}
            }
        }
        Ok(true)
    }
}

/// Adds so many members of a class and, if `is_deep`, all that must be below them.
fn add_least(
    class: &Class,
    members: i128,
    is_deep: bool,
    threads: &Threads,
    to: &mut Amounts,
) -> Result<()> {
    to.extend(counted(class.thread, members, threads));
    for child in class.children.iter().filter(|_| is_deep) {
        add_least(child, plus_times(0, members, child.count.floor.into())?, true, threads, to)?;
    }
    Ok(())
}
