//! The whole-model pass: which processes there are, and what each must know of the others.
//!
//! It reads the text of the routines and never runs them, so it must not know control states,
//! crowds or summaries. Its result is one [`Process`] for each kind of thread. Everything later
//! sees only that, which is what lets a cache skip the processes that an edit leaves equal.

mod exact;
mod facts;
mod influence;
mod process;

mod starts;
mod usage;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use dynpar_model::{Answer, Budget, Check, Domain, Model, Name, Program, ROOT, Reach, Start};

use facts::ModelFacts;
pub(crate) use starts::{constant, starts};
use usage::missing;

pub use process::{ClassName, Effort, Process, Releases};
pub(crate) use process::{SpawnKind, VariableFacts};

/// If a crowd writes fewer cells than this, trying every order of its releases costs least.
pub(crate) const MANY_CELLS: usize = 7;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Method {
    /// Summaries, with each special case that applies.
    #[default]
    Auto,
    /// Summaries alone.
    General,
    /// Exact cores, as the paper decides it.
    Paper,
}

/// How a plan departs from the model as written.
#[derive(Clone, Default)]
pub struct Options {
    pub method: Method,
    pub effort: Effort,
    /// Checks that are decided already. One that fails is not reported, but stops its thread as
    /// before, so the runs are the same.
    pub ignored: BTreeSet<Check>,
    /// Variables whose reads may give any value that they ever hold. This havoc abstraction only
    /// adds runs, so it can prove a check safe, but a failure under it means nothing.
    pub havoc: BTreeSet<Name>,
    /// Variables that have no letters in any recipe, as if the outside always gave a child the value
    /// that it waits for. Their owners still follow them. This only adds runs.
    pub forgotten: BTreeSet<Name>,
    /// If given, every thread follows just these variables, and the others are as under `havoc`.
    pub tracked: Option<BTreeSet<Name>>,
    /// Variables known to hold no value but these.
    pub values: BTreeMap<Name, Domain>,
    /// Reads known to give no value but these.
    pub seen: BTreeMap<Reader, Domain>,
    /// Processes known to start in no way but these.
    pub starts: BTreeMap<Name, Vec<Start>>,
    /// Build each level of a cycle on only what is new in the one below. That is exact, but a level is
    /// then no bound on generations. Only [`crate::Memo`] does it.
    pub climbs: bool,
    /// Build no summary.
    pub lazy: bool,
    /// Forget the order of each recipe's letters. This is sound only for futures (see
    /// [`crate::SpecialCase`]), where it is exact, and it leaves no run to show.
    pub signatures: bool,
}

/// The reads of one variable by one kind of thread.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reader {
    /// `None` is the first thread.
    pub(crate) process: Option<Name>,
    pub(crate) reach: Reach,
    pub(crate) variable: Name,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Plan {
    /// The part of the model that some thread can run.
    pub(crate) model: Model,
    pub method: Method,
    pub(crate) first: Arc<Process>,
    pub(crate) spawned: BTreeMap<Name, Arc<Process>>,
    /// The spawned processes, children first.
    pub(crate) order: Arc<[Name]>,
}

impl Plan {
    pub fn new(program: &dyn Program, options: &Options, budget: &Budget) -> Answer<Plan> {
        let facts = ModelFacts::new(program, options, budget)?;
        let mut processes = (0..facts.usages.len())
            .map(|thread| facts.process(thread, budget))
            .collect::<Answer<Vec<_>>>()?;
        let order = facts.classify_spawns(&mut processes);
        if options.method == Method::Auto {
            facts.find_unread_locals(&mut processes, budget)?;
        }
        let mut processes = processes.into_iter().map(Arc::new);
        let first = processes.next().ok_or_else(|| missing(&ROOT.into()))?;
        let spawned = processes.map(|process| (process.name().clone(), process)).collect();
        Ok(Plan { model: facts.model, method: options.method, first, spawned, order })
    }

    pub fn process(&self, name: Option<&Name>) -> Answer<Arc<Process>> {
        match name {
            None => Ok(self.first.clone()),
            Some(name) => self.spawned.get(name).cloned().ok_or_else(|| missing(name)),
        }
    }

    /// The variables that some thread follows.
    pub fn tracked(&self) -> BTreeSet<Name> {
        let facts = self.processes().flat_map(|process| process.places.values());
        facts.filter(|fact| fact.tracked).map(|fact| fact.variable.name.clone()).collect()
    }

    /// The variables that are known to hold only some values of their types, with those values.
    pub fn narrowed(&self) -> BTreeMap<Name, Domain> {
        let facts = self.processes().flat_map(|process| process.places.values());
        let narrowed = facts.filter(|fact| fact.values.len() < fact.variable.domain.len());
        narrowed.map(|fact| (fact.variable.name.clone(), fact.values.clone())).collect()
    }

    /// The part of the model that some thread can run.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The spawned processes, children first.
    pub fn order(&self) -> &Arc<[Name]> {
        &self.order
    }

    /// Whether the root's crowd can overwrite so many cells that the orders of that may matter.
    pub fn has_many_flags(&self) -> bool {
        let cells = |name: &Name| self.model.variables[name].length.unwrap_or(1) as usize;
        self.first.crowd_writes.keys().map(cells).sum::<usize>() >= MANY_CELLS
    }

    pub fn has_cycle(&self) -> bool {
        self.processes().any(|process| !process.cycle.is_empty())
    }

    /// The work that is due to the size of the model alone.
    pub fn floor(&self) -> u64 {
        self.processes().map(|process| process.floor()).sum()
    }

    pub(crate) fn processes(&self) -> impl Iterator<Item = &Arc<Process>> {
        std::iter::once(&self.first).chain(self.spawned.values())
    }
}
