//! The whole-model pass: which processes there are, and what each must know of the others.
//!
//! It reads the text of the routines and never runs them, so it must not know control states,
//! crowds or summaries. Its result is one [`Process`] for each kind of thread. Everything later
//! sees only that, which is what lets a cache skip the processes that an edit leaves equal.

mod census;
mod exact;
mod influence;
mod process;
mod special;
mod usage;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use dynpar_model::table::{Table, components};
use dynpar_model::{
    Answer, Budget, Check, Domain, Model, Name, Program, ROOT, Reach, Start, Type, Value,
};

use usage::{Spawn, Usage, missing};

pub use census::Census;
pub use process::{ClassName, Effort, Process, Releases};
pub(crate) use process::{Fact, Tie};
pub use special::SpecialCase;

/// Past this many ways to start a process, its summary is left lazy.
const MAX_STARTS: usize = 4096;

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
    pub blurred: BTreeSet<Name>,
    /// Variables known to hold no value but these.
    pub values: BTreeMap<Name, Domain>,
    /// Processes known to start in no way but these.
    pub starts: BTreeMap<Name, Vec<Start>>,
    /// Build no summary.
    pub lazy: bool,
    /// Forget the order of each recipe's letters. This is sound only for futures (see
    /// [`SpecialCase::GeneralizedFutures`]), where it is exact, and it leaves no run to show.
    pub signatures: bool,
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
        let survey = Survey::new(program, options, budget)?;
        let mut processes = (0..survey.usages.len())
            .map(|thread| survey.process(thread, budget))
            .collect::<Answer<Vec<_>>>()?;
        let order = survey.tie(&mut processes);
        if options.method == Method::Auto {
            survey.find_unread_locals(&mut processes, budget)?;
        }
        let mut processes = processes.into_iter().map(Arc::new);
        let first = processes.next().ok_or_else(|| missing(&ROOT.into()))?;
        let spawned = processes.map(|process| (process.name().clone(), process)).collect();
        Ok(Plan { model: survey.model, method: options.method, first, spawned, order })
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

    /// The part of the model that some thread can run.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The spawned processes, children first.
    pub fn order(&self) -> &Arc<[Name]> {
        &self.order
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

/// The first thread is number 0, and the spawned processes follow.
struct Survey<'a> {
    options: &'a Options,
    model: Model,
    usages: Vec<Usage>,
    children: Vec<BTreeSet<usize>>,
    parents: Vec<Vec<usize>>,
    /// For each thread, its locals that it or a child reads.
    heard: Vec<BTreeSet<Name>>,
    globals_read: BTreeSet<Name>,
    values: BTreeMap<Name, Domain>,
    starts: Vec<Option<BTreeSet<Start>>>,
}

impl<'a> Survey<'a> {
    fn new(program: &dyn Program, options: &'a Options, budget: &Budget) -> Answer<Self> {
        let mut threads = Table::starting_with([None]);
        let (mut usages, mut children) = (Vec::new(), Vec::new());
        while usages.len() < threads.len() {
            let name: Name = threads[usages.len() as u32].clone().unwrap_or_else(|| ROOT.into());
            let usage = Usage::of(program, &name, budget)?;
            let spawned =
                usage.spawns.iter().map(|it| threads.id(Some(it.process.clone())) as usize);
            children.push(spawned.collect::<BTreeSet<_>>());
            usages.push(usage);
        }
        let model = used_part(program, &usages)?;
        let mut parents = vec![Vec::new(); usages.len()];
        let mut starts = vec![Some(BTreeSet::new()); usages.len()];
        let mut heard = Vec::new();
        for (thread, usage) in usages.iter().enumerate() {
            let by_children =
                children[thread].iter().flat_map(|&it| usages[it].reads(Reach::Parent));
            heard.push(usage.reads(Reach::Own).chain(by_children).cloned().collect());
            children[thread].iter().for_each(|&child| parents[child].push(thread));
            for spawn in &usage.spawns {
                let child = threads.id(Some(spawn.process.clone())) as usize;
                add_starts(&mut starts[child], spawn, &usages[child], budget)?;
            }
        }
        let globals_read = usages.iter().flat_map(|it| it.reads(Reach::Global)).cloned().collect();
        let mut values = written_values(&model, &usages);
        values.extend(options.values.clone());
        Ok(Survey {
            options,
            model,
            usages,
            children,
            parents,
            heard,
            globals_read,
            values,
            starts,
        })
    }

    /// The process, still without its ties.
    fn process(&self, thread: usize, budget: &Budget) -> Answer<Process> {
        let (usage, options) = (&self.usages[thread], self.options);
        budget.spend(usage.places.len() * (1 + self.parents[thread].len()))?;
        let places = usage.places.keys().map(|key| (key.clone(), self.fact(thread, key.0, &key.1)));
        let known = options.starts.get(&usage.routines[0].name).cloned();
        let listed = || Some(self.starts[thread].as_ref()?.iter().cloned().collect());
        let mut process = Process {
            routines: usage.routines.clone(),
            first: thread == 0,
            class: usage.class,
            is_recursive: usage.is_recursive,
            unread: BTreeSet::new(),
            places: places.collect(),
            children: BTreeMap::new(),
            starts: if thread == 0 {
                Some(vec![Start::default()])
            } else {
                known.or_else(listed).filter(|_| !options.lazy)
            },
            cycle: Arc::default(),
            ignored: BTreeSet::new(),
            exact: false,
            only_outputs: false,
            signatures: options.signatures,
            effort: match options.method {
                Method::Auto => options.effort,
                _ => Effort { releases: Releases::Every, ..options.effort },
            },
        };
        process.ignored =
            process.checks().filter(|check| options.ignored.contains(check)).collect();
        process.only_outputs =
            options.method == Method::Auto && self.only_outputs(thread, &process);
        Ok(process)
    }

    /// Whether the process's writes need no letters: see [`Process::only_outputs`].
    ///
    /// Soundness: dropping letters only adds runs, so nothing is wrongly safe. No run is invented
    /// if the process has no children, reads nothing from outside, and writes one cell only. Its
    /// whole run can then be put off to the moment of its last write, which hides the earlier ones.
    fn only_outputs(&self, thread: usize, process: &Process) -> bool {
        let mut outer =
            process.places.iter().filter(|((reach, _), fact)| *reach != Reach::Own && fact.tracked);
        let (Some((place, fact)), None) = (outer.next(), outer.next()) else { return false };
        let is_alone = thread != 0 && self.children[thread].is_empty();
        is_alone && fact.variable.length.is_none() && !self.usages[thread].places[place].read
    }

    /// What the thread must know of a variable. This is a cone-of-influence reduction.
    ///
    /// Soundness: an untracked write is silent, and an untracked read gives any of the values. That
    /// is exact if no thread can read this copy of the variable, or if it holds one value only. For
    /// a variable in [`Options::blurred`] it adds runs, and removes none.
    fn fact(&self, thread: usize, reach: Reach, name: &Name) -> Fact {
        let variable = self.model.variables[name].clone();
        if thread == 0 && reach == Reach::Parent {
            return Fact { values: variable.domain.clone(), variable, tracked: false };
        }
        let read = match reach {
            Reach::Global => self.globals_read.contains(name),
            Reach::Own => self.heard[thread].contains(name),
            Reach::Parent => self.parents[thread].iter().any(|&it| self.heard[it].contains(name)),
        };
        let values = self.values[name].clone();
        let tracked = read && values.len() > 1 && !self.options.blurred.contains(name);
        Fact { variable, values, tracked }
    }

    /// Says how each process stands to its children, finds the cycles of spawns, and gives the
    /// spawned processes, children first.
    ///
    /// Soundness of detaching: a process with no tracked access to `parent.x` shares only globals
    /// with the rest of the tree. So it makes no difference whose child it is, as long as it starts
    /// no earlier than its spawn. This is the paper's flattening, applied to each process on its
    /// own.
    fn tie(&self, processes: &mut [Process]) -> Arc<[Name]> {
        let may_detach = self.options.method == Method::Auto;
        let touches_parent = |process: &Process| {
            process.places.iter().any(|((reach, _), fact)| *reach == Reach::Parent && fact.tracked)
        };
        let detached: Vec<bool> =
            processes.iter().map(|it| may_detach && !touches_parent(it)).collect();
        let names: Vec<Name> = processes.iter().map(|it| it.name().clone()).collect();
        let edges = self.children.iter().enumerate().flat_map(|(parent, children)| {
            let attached = children.iter().filter(|&&child| !detached[child]);
            attached.map(move |&child| (parent as u32, child as u32))
        });
        let groups = components(processes.len(), edges);
        for group in &groups {
            let mut cycle: Vec<Name> = group.iter().map(|&it| names[it as usize].clone()).collect();
            cycle.sort();
            let cycle: Arc<[Name]> = cycle.into();
            for &thread in group {
                let process = &mut processes[thread as usize];
                for &child in &self.children[thread as usize] {
                    let tie = if detached[child] {
                        Tie::Detached
                    } else if thread != 0 && cycle.binary_search(&names[child]).is_ok() {
                        process.cycle = cycle.clone();
                        Tie::Cycle
                    } else {
                        Tie::Below
                    };
                    process.children.insert(names[child].clone(), tie);
                }
            }
        }
        let spawned = groups.iter().flatten().filter(|&&thread| thread != 0);
        spawned.map(|&thread| names[thread as usize].clone()).collect()
    }
}

fn used_part(program: &dyn Program, usages: &[Usage]) -> Answer<Model> {
    let mut model = Model::default();
    for usage in usages {
        model.routines.extend(usage.routines.iter().map(|it| (it.name.clone(), it.clone())));
        for (_, name) in usage.places.keys() {
            if !model.variables.contains_key(name) {
                let variable = program.variable(name).ok_or_else(|| missing(name))?;
                model.variables.insert(name.clone(), variable);
            }
        }
    }
    Ok(model)
}

/// The values that each variable can hold.
///
/// Soundness: if every write to a variable, in every thread, is of a constant, it holds only those
/// and its initial value. Otherwise it keeps its whole type.
fn written_values(model: &Model, usages: &[Usage]) -> BTreeMap<Name, Domain> {
    let mut written: BTreeMap<&Name, BTreeSet<&Option<Value>>> = BTreeMap::new();
    for ((_, name), accesses) in usages.iter().flat_map(|usage| &usage.places) {
        written.entry(name).or_default().extend(&accesses.written);
    }
    let domains = written.into_iter().map(|(name, written)| {
        let variable = &model.variables[name];
        let constants: Option<BTreeSet<Value>> =
            written.into_iter().cloned().chain([Some(variable.initial.clone())]).collect();
        let domain = match constants {
            Some(values) if values.len() < variable.domain.len() => {
                Domain::Set(values.into_iter().collect())
            }
            _ => variable.domain.clone(),
        };
        (name.clone(), domain)
    });
    domains.collect()
}

/// An argument that is not a constant may be any value of its parameter's type.
fn add_starts(
    starts: &mut Option<BTreeSet<Start>>,
    spawn: &Spawn,
    child: &Usage,
    budget: &Budget,
) -> Answer<()> {
    let mut found = vec![Start { arguments: Vec::new(), origin: spawn.origin.clone() }];
    for (argument, parameter) in spawn.arguments.iter().zip(&child.routines[0].signature.parameters)
    {
        let values: Vec<Value> = match (argument, parameter) {
            (Some(value), _) => vec![value.clone()],
            (None, Type::Value(domain)) if found.len() * domain.len() <= MAX_STARTS => {
                domain.values().collect()
            }
            (None, _) => {
                *starts = None;
                return Ok(());
            }
        };
        budget.spend(found.len() * values.len())?;
        let extend = |start: &Start, value: &Value| {
            let mut longer = start.clone();
            longer.arguments.push(value.clone());
            longer
        };
        found = found.iter().flat_map(|start| values.iter().map(|it| extend(start, it))).collect();
    }
    if let Some(starts) = starts {
        starts.extend(found);
    }
    Ok(())
}
