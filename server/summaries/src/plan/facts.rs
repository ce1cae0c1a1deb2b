//! The facts that only the whole model gives: who spawns whom, who reads what, and which values each
//! variable can hold. They decide which reductions each [`Process`] gets.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use dynpar_model::table::{Table, components};
use dynpar_model::{Answer, Budget, Domain, Model, Name, Program, ROOT, Reach, Start, Value};

use super::process::{Effort, Process, Releases, SpawnKind, VariableFacts};
use super::usage::{Usage, missing};
use super::{Method, Options, Reader};

/// What the text says of each thread. The first thread is number 0, and the spawned processes
/// follow.
pub(super) struct ModelFacts<'a> {
    options: &'a Options,
    pub(super) model: Model,
    pub(super) usages: Vec<Usage>,
    pub(super) children: Vec<BTreeSet<usize>>,
    pub(super) parents: Vec<Vec<usize>>,
    /// For each thread, its locals that it or a child reads.
    read_locals: Vec<BTreeSet<Name>>,
    globals_read: BTreeSet<Name>,
    values: BTreeMap<Name, Domain>,
    starts: Vec<Option<BTreeSet<Start>>>,
}

impl<'a> ModelFacts<'a> {
    pub(super) fn new(
        program: &dyn Program,
        options: &'a Options,
        budget: &Budget,
    ) -> Answer<Self> {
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
        let mut read_locals = Vec::new();
        for (thread, usage) in usages.iter().enumerate() {
            let by_children =
                children[thread].iter().flat_map(|&it| usages[it].reads(Reach::Parent));
            read_locals.push(usage.reads(Reach::Own).chain(by_children).cloned().collect());
            children[thread].iter().for_each(|&child| parents[child].push(thread));
            for spawn in &usage.spawns {
                let child = threads.id(Some(spawn.process.clone())) as usize;
                let fixed = |at: usize| spawn.arguments.get(at)?.clone();
                let (more, is_whole) =
                    super::starts(&usages[child].routines[0], &spawn.origin, fixed);
                budget.spend(more.len())?;
                match &mut starts[child] {
                    Some(known) if is_whole => known.extend(more),
                    unlisted => *unlisted = None,
                }
            }
        }
        let globals_read = usages.iter().flat_map(|it| it.reads(Reach::Global)).cloned().collect();
        let mut values = written_values(&model, &usages);
        values.extend(options.values.clone());
        Ok(ModelFacts {
            options,
            model,
            usages,
            children,
            parents,
            read_locals,
            globals_read,
            values,
            starts,
        })
    }

    /// The process, without its children and its cycle, which [`Self::classify_spawns`] fills in.
    pub(super) fn process(&self, thread: usize, budget: &Budget) -> Answer<Process> {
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
            crowd_writes: self.crowd_writes(thread),
            starts: if thread == 0 { Some(vec![Start::default()]) } else { known.or_else(listed) },
            cycle: Arc::default(),
            ignored: BTreeSet::new(),
            is_lazy: options.lazy,
            exact: false,
            only_outputs: false,
            forgotten: options.forgotten.clone(),
            signatures: options.signatures,
            effort: match options.method {
                Method::Auto => options.effort,
                Method::General | Method::Paper => {
                    Effort { releases: Releases::Every, large_crowd: None, ..options.effort }
                }
            },
        };
        process.ignored =
            process.checks().filter(|check| options.ignored.contains(check)).collect();
        process.only_outputs =
            options.method == Method::Auto && self.only_outputs(thread, &process);
        Ok(process)
    }

    /// Its children write its locals. The first thread also owns the globals, which all others write.
    fn crowd_writes(&self, thread: usize) -> BTreeMap<Name, BTreeSet<Option<Value>>> {
        let children = self.children[thread].iter().map(|&child| (child, Reach::Parent));
        let all = if thread == 0 { 1..self.usages.len() } else { 0..0 };
        let mut writes = BTreeMap::<_, BTreeSet<_>>::new();
        for (writer, by) in children.chain(all.map(|it| (it, Reach::Global))) {
            for ((reach, name), accesses) in &self.usages[writer].places {
                if *reach == by && !accesses.written.is_empty() {
                    writes
                        .entry(name.clone())
                        .or_default()
                        .extend(accesses.written.iter().cloned());
                }
            }
        }
        writes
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
    /// a variable in [`Options::havoc`] it adds runs, and removes none.
    fn fact(&self, thread: usize, reach: Reach, name: &Name) -> VariableFacts {
        let variable = self.model.variables[name].clone();
        if thread == 0 && reach == Reach::Parent {
            return VariableFacts { values: variable.domain.clone(), variable, tracked: false };
        }
        let read = match reach {
            Reach::Global => self.globals_read.contains(name),
            Reach::Own => self.read_locals[thread].contains(name),
            Reach::Parent => {
                self.parents[thread].iter().any(|&it| self.read_locals[it].contains(name))
            }
        };
        let values = self.values[name].clone();
        let tracked = match &self.options.tracked {
            Some(tracked) => tracked.contains(name),
            None => read && values.len() > 1 && !self.options.havoc.contains(name),
        };
        let usage = &self.usages[thread];
        let process = (thread != 0).then(|| usage.routines[0].name.clone());
        let seen = self.options.seen.get(&Reader { process, reach, variable: name.clone() });
        VariableFacts { variable, values: seen.cloned().unwrap_or(values), tracked }
    }

    /// Says how each process stands to its children, finds the cycles of spawns, and gives the
    /// spawned processes, children first.
    ///
    /// Soundness of detaching: a process with no tracked access to `parent.x` shares only globals
    /// with the rest of the tree. So it makes no difference whose child it is, as long as it starts
    /// no earlier than its spawn. This is the paper's flattening, applied to each process on its
    /// own.
    pub(super) fn classify_spawns(&self, processes: &mut [Process]) -> Arc<[Name]> {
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
                    let kind = if detached[child] {
                        SpawnKind::Detached
                    } else if thread != 0 && cycle.binary_search(&names[child]).is_ok() {
                        process.cycle = cycle.clone();
                        SpawnKind::Cycle
                    } else {
                        SpawnKind::Below
                    };
                    process.children.insert(names[child].clone(), kind);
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
