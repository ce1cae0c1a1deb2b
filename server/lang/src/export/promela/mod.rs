//! An instance of a model for Spin, with bounds on its threads.
//!
//! A thread has a number that is never used again, and each local is an array with a place for each
//! number, so that it outlives its owner. Each step of the model is one `atomic` option.
//!
//! An atomic block of the model is several such options, between which no other thread may touch
//! shared memory. Spin's own `atomic` would not do, since it lets others in when it blocks. Nor
//! would Spin's own deadlock check, which blames nobody: see `synchronisation.pml`.

mod actions;
mod capacity;
mod deadlock;
mod layout;
mod process;
mod steps;
mod terms;
mod waiting;
mod writes;

use capacity::StateSize;
use dynpar_model::{
    Action, Callee, CheckKind, Domain, Edge, Expr, Name, Node, ROOT, Routine, Scope, Signature,
    Term, Type, Value, Variable, VariableKind, invariants,
};
use indexmap::IndexSet;
use layout::{Layout, Nesting};
use terms::Names;

use super::{Refusal, Source, Spawning, joined, refuse};
use crate::limits::MAX_NARROW;

/// Spin runs at most 255 processes.
const MAX_THREADS: u64 = 250;

/// The bounds of an instance.
#[derive(Clone, Copy, Debug)]
pub struct Instance {
    /// The most children that one spawn starts.
    pub children: u32,
    /// The generations below the root. `None` is as many as the model has, or two if it has no end.
    pub depth: Option<u32>,
}

/// A kind of thread.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Kind {
    process: Name,
    entry: Node,
    role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    Root,
    Child,
    /// The one process that evaluates the invariants, between the steps of the others.
    Watcher,
}

struct Writer<'a> {
    source: &'a Source<'a>,
    names: Names,
    kinds: IndexSet<Kind>,
    state: StateSize,
    synchronises: bool,
    can_deadlock: bool,
    /// Each mutex and `thread` variable, with its number of cells if Promela has it as an array.
    holders: Vec<(String, Option<String>)>,
    /// The first address that no condition has yet: a number, plus a number for each thread.
    next_address: (u64, u64),
}

pub fn promela(source: &Source, instance: Instance) -> Result<String, Refusal> {
    let first = Kind { process: ROOT.into(), entry: source.routine(ROOT)?.entry, role: Role::Root };
    let watcher = watcher(source);
    let mut writer = Writer {
        source,
        names: Names::default(),
        kinds: IndexSet::from([first]),
        state: StateSize::default(),
        synchronises: source.synchronises(),
        can_deadlock: source.model.checks().any(|(_, kind)| kind == CheckKind::Deadlock),
        holders: Vec::new(),
        next_address: (1, 0),
    };
    let variables = source.model.variables.values().map(|variable| writer.declare(variable));
    let variables = variables.collect::<Result<String, _>>()?;
    let (mut processes, mut lanes) = (Vec::new(), 1);
    while let Some(kind) = writer.kinds.get_index(processes.len()).cloned() {
        if processes.len() as u64 > MAX_THREADS {
            let message = format!("Spin cannot take over {MAX_THREADS} kinds of process");
            return refuse(source.definition(&kind.process), message, "spawn fewer processes");
        }
        let layout =
            Layout::new(source, source.routine(&kind.process)?, kind.entry, Nesting::default())?;
        writer.state.add_process(&layout, kind.role == Role::Child);
        lanes = lanes.max(layout.lanes());
        processes.push(process::write(&mut writer, &kind, &layout)?);
    }
    if let Some(watcher) = &watcher {
        let kind =
            Kind { process: watcher.name.clone(), entry: watcher.entry, role: Role::Watcher };
        let layout = Layout::new(source, watcher, kind.entry, Nesting { atomic: 1, idle: 0 })?;
        writer.state.add_process(&layout, false);
        processes.push(process::write(&mut writer, &kind, &layout)?);
    }
    let (depth, threads) = bounds(source, instance)?;
    let (before, after) = writer.synchronisation(lanes);
    let vector = writer.state.vector(source, threads)?;
    Ok(format!(
        "/* An instance of a dynpar model. To find every failure:\n \
         *   spin -a FILE && cc -O2 -DSAFETY -DVECTORSZ={vector} -o pan pan.c && ./pan -c0 -m1000000\n \
         * `assertion violated !(12)` is a failure on line 12 of the model. */\n\n\
         #define CHILDREN {} /* the most that one spawn starts */\n\
         #define DEPTH {depth} /* the generations below the root */\n\
         #ifndef THREADS\n#define THREADS {threads} /* in all, with the root */\n#endif\n\n\
         #define FAIL(line) assert(!line)\n{}\n{before}\
         byte threads = 1;\n{variables}\n{after}{}",
        instance.children,
        writer.names.definitions(),
        processes.join("\n"),
    ))
}

/// A routine that calls any one of the invariants.
fn watcher(source: &Source) -> Option<Routine> {
    let edge =
        |from, action| Edge { from, to: 1, action, site: None, fault: None, stores: Vec::new() };
    let calls = invariants(source.model).map(|invariant| {
        let term = Term { callee: Callee::Named(invariant.name.clone()), arguments: Vec::new() };
        edge(0, Action::Call { term, result: None })
    });
    let edges = Vec::from_iter(calls.chain([edge(1, Action::Return(None))]));
    let (sites, awaits, checks, automaton) = Default::default();
    let (name, signature) = ("the invariants".into(), Signature::default());
    (edges.len() > 1).then_some(Routine {
        name,
        signature,
        slots: 0,
        entry: 0,
        nodes: 2,
        edges,
        sites,
        awaits,
        checks,
        automaton,
    })
}

impl Writer<'_> {
    fn declare(&mut self, variable: &Variable) -> Result<String, Refusal> {
        let (name, is_local) =
            (self.names.variable(&variable.name), variable.scope == Scope::Local);
        let length = u64::from(variable.length.unwrap_or(1));
        let cells = match (variable.scope, variable.length) {
            (Scope::Global, length) => length.map(|length| length.to_string()),
            (Scope::Local, None) => Some("THREADS".to_owned()),
            (Scope::Local, Some(length)) => Some(format!("THREADS * {length}")),
        };
        let ((storage, width), initial) = match variable.kind {
            VariableKind::Plain if holds_only(&variable.domain, terms::fits) => {
                (storage(&variable.domain), self.names.value(&variable.initial))
            }
            VariableKind::Nat if terms::fits(&variable.initial) => {
                (("int", 4), self.names.value(&variable.initial))
            }
            VariableKind::Plain | VariableKind::Nat => {
                return terms::too_wide(self.source.definition(&variable.name));
            }
            VariableKind::Mutex | VariableKind::Thread => {
                self.holders.push((name.clone(), cells.clone()));
                (("ACTOR", 4), "0".to_owned())
            }
            VariableKind::Condition => {
                let (fixed, each) = self.next_address;
                *(if is_local { &mut self.next_address.1 } else { &mut self.next_address.0 }) +=
                    length;
                return Ok(format!(
                    "#define {name} ({fixed} + {each} * THREADS) /* an address */\n"
                ));
            }
        };
        self.state.add_variable(&variable.name, is_local, width * length);
        let size = joined(cells.map(|cells| format!("[{cells}]")), "");
        Ok(format!("{storage} {name}{size} = {initial};\n"))
    }

    /// What a model that synchronises needs before its variables, and after them.
    fn synchronisation(&mut self, lanes: usize) -> (String, String) {
        if !self.synchronises {
            return Default::default();
        }
        self.state.add_actors(lanes);
        let before = format!(
            "#ifndef MOST_NAT\n#define MOST_NAT {MAX_NARROW} /* a run ends before a nat passes it */\n\
             #endif\n#define LANES {lanes} /* the most actors in one thread */\n\n{}\n",
            include_str!("synchronisation.pml")
        );
        let forget = |cell: &str| format!("{cell} = ({cell} == actor -> FORMER : {cell})");
        let sweeps = self.holders.iter().map(|(name, cells)| match cells {
            None => format!("    {};\n", forget(name)),
            Some(cells) => format!(
                "    do :: other < {cells} -> {}; other++ :: else -> break od; other = 0;\n",
                forget(&format!("{name}[other]"))
            ),
        });
        let after = (lanes > 1 && !self.holders.is_empty()).then(|| {
            format!("inline disown(actor) {{\n  d_step {{\n{}  }}\n}}\n\n", joined(sweeps, ""))
        });
        (before, after.unwrap_or_default())
    }

    fn proctype(&mut self, kind: Kind) -> String {
        let name = terms::plain(&kind.process);
        format!("p{}_{name}", self.kinds.insert_full(kind).0)
    }
}

/// Of a range, only the ends are tested.
fn holds_only(domain: &Domain, test: impl Fn(&Value) -> bool) -> bool {
    match domain {
        Domain::Bool => domain.values().all(|value| test(&value)),
        Domain::Range(low, high) => [low, high].iter().all(|&&end| test(&Value::Number(end))),
        Domain::Set(values) => values.iter().all(test),
    }
}

/// Promela's type for the values, and its bytes.
fn storage(domain: &Domain) -> (&'static str, u64) {
    match domain {
        Domain::Bool => ("bool", 1),
        _ if holds_only(domain, |it| matches!(it, Value::Number(0..=255))) => ("byte", 1),
        Domain::Range(..) | Domain::Set(_) => ("int", 4),
    }
}

/// The depth, and enough threads for every spawn to start all its children.
fn bounds(source: &Source, instance: Instance) -> Result<(u32, u64), Refusal> {
    let processes = source.processes()?;
    let number = |name: &Name| processes.iter().position(|it| it.0 == *name).unwrap_or(0);
    let mut spawns = Vec::new();
    for (parent, (name, made)) in processes.iter().enumerate() {
        let routine = source.routine(name)?;
        let layout = Layout::new(source, routine, routine.entry, Nesting::default())?;
        for spawn in made {
            let runs = layout.runs(spawn.routine, spawn.edge, repeats(source, spawn, instance)?);
            spawns.push((
                parent,
                number(spawn.child),
                runs.saturating_mul(if spawn.is_fork() { 1 } else { instance.children.into() }),
            ));
        }
    }
    // How many threads of each process a generation can have.
    let mut generations =
        vec![(0..processes.len()).map(|it| u64::from(it == 0)).collect::<Vec<_>>()];
    while let Some(parents) = generations.last().filter(|it| it.iter().any(|count| *count > 0))
        && generations.len() as u64 <= MAX_THREADS + 1
    {
        source.budget.spend(spawns.len())?;
        let mut children = vec![0u64; processes.len()];
        for &(parent, child, count) in &spawns {
            children[child] = children[child].saturating_add(parents[parent].saturating_mul(count));
        }
        generations.push(children);
    }
    let has_end = generations.last().is_some_and(|it| it.iter().all(|count| *count == 0));
    let depth = instance.depth.unwrap_or(if has_end { generations.len() as u32 - 2 } else { 2 });
    let counts = generations.iter().take((depth as usize).saturating_add(1)).flatten();
    Ok((
        depth.min(MAX_THREADS as u32),
        counts.copied().fold(0, u64::saturating_add).min(MAX_THREADS),
    ))
}

/// How often to count a spawn that is in a loop: once for each list of arguments that it may have,
/// and at least twice. A fork counts at least as often as a spawn has children.
fn repeats(source: &Source, spawn: &Spawning, instance: Instance) -> Result<u64, Refusal> {
    let arguments = spawn.edge.action.children().map_or(&[][..], |it| it.arguments);
    let least = if spawn.is_fork() { instance.children.max(2) } else { 2 };
    let parameters = source.routine(spawn.child)?.signature.parameters.iter().zip(arguments);
    let counts = parameters.map(|pair| match pair {
        (_, Expr::Constant(_)) | (Type::Procedure(_), _) => 1,
        (Type::Value(domain), _) => domain.len() as u64,
    });
    Ok(counts.fold(1, u64::saturating_mul).max(least.into()))
}
