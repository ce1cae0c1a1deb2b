//! Confirms a proof by summaries.
//!
//! A *letter* is a cell with a value. The automaton claims this of each kind of child: whenever
//! the child, or a thread below it, writes a cell outside or fails a check, then the letters that
//! have held since its spawn lead, in their order, from its start to a state that offers just that.
//!
//! The checker runs each kind of thread against the automata of its children, in every outside,
//! and finds each of its effects on offer in its own automaton. The claim then holds at any depth,
//! by induction over the length of a run: the first effect that broke it would come from a thread
//! whose children had all kept it so far. Last, the root is run in the same way, with no outside.
//!
//! Synchronisation is left out, which only adds runs: others move during an atomic step, and
//! nothing waits for a mutex, a sleeper or a child. So no deadlock check is ever confirmed here.

mod automaton;
mod crowd;
mod stack;

use dynpar_model::table::Table;
use dynpar_model::{Budget, CheckKind, Start, Value, VariableKind, invariants, routines_in_use};
use dynpar_semantics::outcome::{Effect, Kind};
use rustc_hash::FxHashSet;

use crate::rejection::{Rejection, Result};
use crate::threads::{Move, ThreadId, Threads, Turn};
use crate::variables::{Query, Variables};
use crate::{Claims, format};
use automaton::{Automaton, Offer};
use crowd::{Configuration, Owner};
use stack::{Item, Stacks};

/// A counter or a channel that holds more than this is taken to have no bound.
const FULLEST_STORE: usize = 256;
/// How many forced turns are taken in a row. They may be a loop.
const MOST_FORCED: usize = 32;

pub(crate) fn confirm<'m>(
    mut variables: Variables<'m>,
    proof: &format::Summaries,
    claims: &mut Claims,
    budget: &Budget<'m>,
) -> Result<()> {
    let model = variables.model;
    let in_use = FxHashSet::from_iter(routines_in_use(model).iter().map(|it| it.name.clone()));
    claims.retain(|check, kind| *kind != CheckKind::Deadlock || !in_use.contains(&check.routine));
    // A thread knows by itself which mutexes it holds. All else of the four types is unknown.
    variables.tracked.retain(|name| model.variables[name].kind == VariableKind::Plain);
    variables.marks_thread_cells = false;
    let automaton = &mut Automaton::read(proof, claims, &mut variables)?;
    let threads = &mut Threads::new(variables, false, budget);
    let (mut kinds, mut next) = (Table::starting_with([None]), 0);
    while next < kinds.len() {
        let kind = kinds[next as u32].clone();
        let owner = Owner { kind, automaton, threads, claims };
        let (configurations, stacks, spawned) = Default::default();
        for child in (Run { owner, configurations, stacks, spawned }).explore()? {
            kinds.id(Some(child));
        }
        next += 1;
    }
    Ok(())
}

/// All that one kind of thread can do, with its crowd.
struct Run<'a, 'm> {
    owner: Owner<'a, 'm>,
    configurations: Table<Configuration>,
    stacks: Stacks,
    spawned: FxHashSet<Kind>,
}

impl Run<'_, '_> {
    /// Gives the kinds of children that it may have.
    fn explore(mut self) -> Result<FxHashSet<Kind>> {
        let mut first = self.owner.first()?;
        let thread = match self.owner.kind.clone() {
            Some(kind) => self.owner.threads.begin(&kind, false)?,
            None => {
                // An invariant holds if a child of the root that evaluates it cannot fail.
                for routine in invariants(self.owner.threads.variables.model) {
                    let kind = Kind { process: routine.name.clone(), start: Start::default() };
                    self.spawn(&mut first, &kind)?;
                }
                self.owner.threads.begin(&Kind::root(), true)?
            }
        };
        self.stacks.begin(thread, self.configurations.id(first));
        while let Some(item) = self.stacks.next(self.owner.threads)? {
            let now = self.configurations[item.configuration].clone();
            for after in self.owner.moves_of_crowd(&now)? {
                self.stacks.add(Item { configuration: self.configurations.id(after), ..item });
            }
            for it in self.owner.threads.moves(item.thread)?.iter() {
                for (answer, after) in self.answers(it, &now)? {
                    if let Some(turn) = self.owner.threads.take(it, answer)? {
                        self.follow(item, &turn, after)?;
                    }
                }
            }
        }
        Ok(self.spawned)
    }

    /// Each answer that a move may get, with the configuration in which it has got it.
    fn answers(
        &mut self,
        it: &Move,
        now: &Configuration,
    ) -> Result<Vec<(Option<Value>, Configuration)>> {
        let Some(query) = it.query else { return Ok(vec![(None, now.clone())]) };
        let variables = &self.owner.threads.variables;
        let values = variables.any_answer(query);
        let tracked = if let Query::Value(var) = query { Some(var) } else { None };
        let tracked = tracked.filter(|&var| variables.is_tracked(var));
        let mut answers = Vec::new();
        for value in values.values() {
            self.owner.threads.budget.spend(4)?;
            let after = match tracked {
                Some(var) => self.owner.read(now, var, &value)?,
                None => Some(now.clone()),
            };
            answers.extend(after.map(|after| (Some(value), after)));
        }
        Ok(answers)
    }

    fn follow(&mut self, from: Item, turn: &Turn, mut after: Configuration) -> Result<()> {
        if let Some(check) = &turn.fails {
            self.owner.account_for(&after, &Offer::Fail(check.clone()))?;
        }
        if let (Effect::Write(write), Some(var)) = (&turn.effect, turn.var) {
            self.owner.write(&mut after, var, &write.value)?;
        }
        if let Some(kind) = turn.effect.starts() {
            self.spawn(&mut after, kind)?;
        }
        let control = &self.owner.threads.all[turn.to].control;
        let counts = control.stores.counters.iter().any(|&it| it > FULLEST_STORE as u128);
        if counts || control.stores.channels.iter().any(|it| it.len() > FULLEST_STORE) {
            return Err(Rejection::too_large("a counter or a channel grows"));
        }
        // The crowd of a thread that has failed can do no more than it could just before.
        if !control.has_stopped {
            let thread = self.hurry(from.thread, turn.to)?;
            self.stacks.add(Item { thread, configuration: self.configurations.id(after), ..from });
        }
        Ok(())
    }

    /// Takes the forced turns that spawn nothing, for as long as the stack is as deep as it was.
    fn hurry(&mut self, from: ThreadId, mut thread: ThreadId) -> Result<ThreadId> {
        let threads = &mut *self.owner.threads;
        for _ in 0..MOST_FORCED {
            if stack::depth(&threads.all[thread]) != stack::depth(&threads.all[from]) {
                break;
            }
            match threads.forced(thread)? {
                Some(turn) if turn.effect.starts().is_none() => thread = turn.to,
                _ => break,
            }
        }
        Ok(thread)
    }

    fn spawn(&mut self, configuration: &mut Configuration, kind: &Kind) -> Result<()> {
        self.spawned.insert(kind.clone());
        self.owner.spawn(configuration, kind)
    }
}
