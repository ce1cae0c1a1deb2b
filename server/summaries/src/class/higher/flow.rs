//! Control-flow analysis in the manner of 0-CFA: which procedures, with which arguments, a call of
//! a parameter may come to. It decides which calls saturation explores.
//!
//! Soundness: it must find every call that a run makes, and more only cost time. Each closure that
//! is passed flows to its parameter, and each call of a parameter is passed on to all that flowed
//! there, whichever of the two is found first.

use dynpar_model::table::Table;
use dynpar_model::{Answer, Budget};
use rustc_hash::FxHashSet;

use super::claims::{Argument, Behaviour, Context};
use super::terms::{RoutineId, TermId, Terms, ValueId};

/// All the closures with one behaviour that one term stands for.
pub(super) type Source = u32;
pub(super) type ListId = u32;

const NO_ARGUMENTS: ListId = 0;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Passed {
    Value(ValueId),
    Closure(Source),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Target {
    Named(RoutineId),
    Closure(Source),
}

/// A target with its first arguments, or all of them.
pub(super) type Application = (Target, ListId);

/// A call that is worth exploring.
pub(super) struct Demand {
    pub(super) routine: RoutineId,
    pub(super) arguments: Vec<Argument>,
    pub(super) context: Context,
}

/// Every call of a source is passed on to everything that it was made from.
#[derive(Default)]
struct SourceFlow {
    origins: Vec<Application>,
    calls: Vec<(ListId, Context)>,
}

pub(super) struct Flow {
    sources: Table<(TermId, Behaviour)>,
    flows: Vec<SourceFlow>,
    lists: Table<Vec<Passed>>,
    origins: FxHashSet<(Source, Application)>,
    calls: FxHashSet<(Application, Context)>,
    pending: Vec<(Application, Context)>,
}

impl Default for Flow {
    fn default() -> Self {
        Flow {
            sources: Table::default(),
            flows: Vec::new(),
            lists: Table::starting_with([Vec::new()]),
            origins: FxHashSet::default(),
            calls: FxHashSet::default(),
            pending: Vec::new(),
        }
    }
}

impl Flow {
    pub(super) fn source(&mut self, term: TermId, behaviour: Behaviour) -> Source {
        let source = self.sources.id((term, behaviour));
        self.flows.resize_with(self.sources.len(), SourceFlow::default);
        source
    }

    pub(super) fn behaviour(&self, source: Source) -> Behaviour {
        self.sources[source].1
    }

    pub(super) fn list(&mut self, passed: Vec<Passed>) -> ListId {
        self.lists.id(passed)
    }

    pub(super) fn arguments(&self, list: ListId) -> Vec<Argument> {
        let known = self.lists[list].iter().map(|passed| match *passed {
            Passed::Value(value) => Argument::Value(value),
            Passed::Closure(source) => Argument::Procedure(self.behaviour(source)),
        });
        known.collect()
    }

    pub(super) fn add_origin(
        &mut self,
        source: Source,
        origin: Application,
        budget: &Budget,
    ) -> Answer<()> {
        if !self.origins.insert((source, origin)) {
            return Ok(());
        }
        self.flows[source as usize].origins.push(origin);
        budget.spend(self.flows[source as usize].calls.len())?;
        for call in self.flows[source as usize].calls.clone() {
            self.pass_on(origin, call);
        }
        Ok(())
    }

    pub(super) fn add_call(&mut self, call: Application, context: Context) {
        if self.calls.insert((call, context)) {
            self.pending.push((call, context));
        }
    }

    fn pass_on(&mut self, (target, first): Application, (rest, context): (ListId, Context)) {
        let all = match (first, rest) {
            (NO_ARGUMENTS, all) | (all, NO_ARGUMENTS) => all,
            _ => self.list([&self.lists[first][..], &self.lists[rest]].concat()),
        };
        self.add_call((target, all), context);
    }

    /// Follows calls until one comes to a procedure. The same demand may come more than once.
    pub(super) fn next_demand(
        &mut self,
        terms: &mut Terms,
        budget: &Budget,
    ) -> Answer<Option<Demand>> {
        while let Some(((target, list), context)) = self.pending.pop() {
            match target {
                Target::Named(routine) => {
                    self.bind(routine, list, terms, budget)?;
                    return Ok(Some(Demand { routine, arguments: self.arguments(list), context }));
                }
                Target::Closure(source) => {
                    let flows = &mut self.flows[source as usize];
                    flows.calls.push((list, context));
                    budget.spend(1 + flows.origins.len())?;
                    for origin in flows.origins.clone() {
                        self.pass_on(origin, (list, context));
                    }
                }
            }
        }
        Ok(None)
    }

    fn bind(
        &mut self,
        routine: RoutineId,
        list: ListId,
        terms: &mut Terms,
        budget: &Budget,
    ) -> Answer<()> {
        budget.spend(1 + self.lists[list].len())?;
        for (slot, passed) in (0..).zip(self.lists[list].clone()) {
            if let Passed::Closure(source) = passed {
                let parameter = self.source(terms.parameter(routine, slot), self.behaviour(source));
                self.add_origin(parameter, (Target::Closure(source), NO_ARGUMENTS), budget)?;
            }
        }
        Ok(())
    }
}
