//! An instance of a model for Spin, with bounds on its threads.
//!
//! A thread has a number that is never used again, and each local is an array with a place for each
//! number, so that it outlives its owner. Each step of the model is one `atomic` option.

mod capacity;
mod layout;
mod process;
mod terms;

use capacity::StateSize;
use dynpar_model::{Action, Domain, Expr, Name, Node, ROOT, Scope, Type, Value, Variable};
use indexmap::IndexSet;
use layout::Layout;
use terms::Names;

use super::{Refusal, Source, Spawning, refuse};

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
    is_first: bool,
}

struct Writer<'a> {
    source: &'a Source<'a>,
    names: Names,
    kinds: IndexSet<Kind>,
    state: StateSize,
}

pub fn promela(source: &Source, instance: Instance) -> Result<String, Refusal> {
    let first = Kind { process: ROOT.into(), entry: source.routine(ROOT)?.entry, is_first: true };
    let mut writer = Writer {
        source,
        names: Names::default(),
        kinds: IndexSet::from([first]),
        state: StateSize::default(),
    };
    let variables = source.model.variables.values().map(|variable| writer.declare(variable));
    let variables = variables.collect::<Result<String, _>>()?;
    let mut processes = Vec::new();
    while let Some(kind) = writer.kinds.get_index(processes.len()).cloned() {
        if processes.len() as u64 > MAX_THREADS {
            let message = format!("Spin cannot take over {MAX_THREADS} kinds of process");
            return refuse(source.definition(&kind.process), message, "spawn fewer processes");
        }
        let layout = Layout::new(source, &kind)?;
        writer.state.add_process(&layout, kind.is_first);
        processes.push(process::write(&mut writer, &kind, &layout)?);
    }
    let (depth, threads) = bounds(source, instance)?;
    let vector = writer.state.vector(source, threads)?;
    Ok(format!(
        "/* An instance of a dynpar model. To find every failure:\n \
         *   spin -a FILE && cc -O2 -DSAFETY -DVECTORSZ={vector} -o pan pan.c && ./pan -c0 -m1000000\n \
         * `assertion violated !(12)` is a failure on line 12 of the model. */\n\n\
         #define CHILDREN {} /* the most that one spawn starts */\n\
         #define DEPTH {depth} /* the generations below the root */\n\
         #ifndef THREADS\n#define THREADS {threads} /* in all, with the root */\n#endif\n\n\
         #define FAIL(line) assert(!line)\n{}\n\
         byte threads = 1;\n{variables}\n{}",
        instance.children,
        writer.names.definitions(),
        processes.join("\n"),
    ))
}

impl Writer<'_> {
    fn declare(&mut self, variable: &Variable) -> Result<String, Refusal> {
        if !holds_only(&variable.domain, terms::fits) {
            return terms::too_wide(self.source.definition(&variable.name));
        }
        let size = match (variable.scope, variable.length) {
            (Scope::Global, None) => String::new(),
            (Scope::Global, Some(length)) => format!("[{length}]"),
            (Scope::Local, None) => "[THREADS]".to_owned(),
            (Scope::Local, Some(length)) => format!("[THREADS * {length}]"),
        };
        let (name, initial) =
            (self.names.variable(&variable.name), self.names.value(&variable.initial));
        let (storage, width) = storage(&variable.domain);
        let bytes = width * u64::from(variable.length.unwrap_or(1));
        self.state.add_variable(&variable.name, variable.scope == Scope::Local, bytes);
        Ok(format!("{storage} {name}{size} = {initial};\n"))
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
        let entry = source.routine(name)?.entry;
        let layout = Layout::new(source, &Kind { process: name.clone(), entry, is_first: false })?;
        for spawn in made {
            let runs = layout.runs(spawn.routine, spawn.edge, repeats(source, spawn)?);
            spawns.push((
                parent,
                number(spawn.child),
                runs.saturating_mul(instance.children.into()),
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
/// and at least twice.
fn repeats(source: &Source, spawn: &Spawning) -> Result<u64, Refusal> {
    let Action::Spawn { arguments, .. } = &spawn.edge.action else { return Ok(1) };
    let parameters = source.routine(spawn.child)?.signature.parameters.iter().zip(arguments);
    let counts = parameters.map(|pair| match pair {
        (_, Expr::Constant(_)) | (Type::Procedure(_), _) => 1,
        (Type::Value(domain), _) => domain.len() as u64,
    });
    Ok(counts.fold(1, u64::saturating_mul).max(2))
}
