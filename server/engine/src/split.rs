//! The model with its atomic steps split, which the summaries can take.
//!
//! Nothing waits for a mutex, a sleeper or a child, a `fork` is a `spawn`, a `nat` or a `thread`
//! cell may hold anything, and each invariant is one more child of the root. Every real run is a
//! run of this model that fails the same checks, deadlock apart. So what is safe here is safe, and
//! a failure counts only once it has been carried back and replayed.
//!
//! A routine that does not synchronise is left as it is. In any other, each edge keeps its
//! position, and what takes more edges gets them at the end.

use std::cell::OnceCell;
use std::sync::Arc;

use dynpar_model::{
    Action, Answer, Budget, CheckKind, Domain, Edge, Expr, NOBODY, Name, OTHER, Place, Program,
    ROOT, Reach, Routine, Scope, SyncOp, Value, Variable, VariableKind, invariants,
    routines_in_use,
};
use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::replay::Run;
use dynpar_semantics::schedule::{Schedule, Turn};

use crate::nodes::add_node;

/// A thread notes in a local of its own whether it holds a mutex. Its name is the mutex's after one
/// of these, which no text can spell.
const HOLDS: [(Reach, &str); 3] =
    [(Reach::Global, "holds "), (Reach::Own, "holds its "), (Reach::Parent, "holds parent.")];

pub(crate) struct Split<'a> {
    program: &'a dyn Program,
    has_branches: OnceCell<bool>,
}

impl Program for Split<'_> {
    fn routine(&self, name: &Name) -> Option<Arc<Routine>> {
        let original = self.program.routine(name)?;
        let watched = Vec::from_iter(
            (**name == *ROOT).then(|| invariants(self.program)).into_iter().flatten(),
        );
        if watched.is_empty() && !original.synchronises() {
            return Some(original);
        }
        let mut routine = Routine::clone(&original);
        for kind in routine.checks.iter_mut().filter(|kind| **kind == CheckKind::Invariant) {
            *kind = CheckKind::Assert;
        }
        for (position, edge) in original.edges.iter().enumerate() {
            if original.automaton.is_some() && tests_a_slot(&edge.action) {
                routine.edges[position].action = Action::Assume(Expr::Constant(Value::Bool(true)));
            }
            if let Action::Sync(operation) = &edge.action {
                // Unlike `Skip`, this is never left out of a schedule.
                let to = add_node(&mut routine, edge.from);
                let marker = Action::Assume(Expr::Constant(Value::Bool(true)));
                routine.edges[position] = Edge { to, action: marker, fault: None, ..edge.clone() };
                self.expand(
                    &mut routine,
                    &original,
                    Edge { from: to, stores: Vec::new(), ..edge.clone() },
                    operation,
                );
            }
        }
        for invariant in watched {
            let (to, from) = (routine.entry, add_node(&mut routine, original.entry));
            let action = Action::Spawn {
                process: invariant.name.clone(),
                arguments: Vec::new(),
                origin: None,
            };
            routine.edges.push(Edge {
                from,
                to,
                action,
                site: None,
                fault: None,
                stores: Vec::new(),
            });
            routine.entry = from;
        }
        routine.edges.sort_by_key(|edge| edge.from);
        Some(Arc::new(routine))
    }

    fn variable(&self, name: &Name) -> Option<Arc<Variable>> {
        let Some(mutex) = HOLDS.iter().rev().find_map(|(_, prefix)| name.strip_prefix(prefix))
        else {
            return self.program.variable(name);
        };
        Some(Arc::new(Variable {
            name: name.clone(),
            scope: Scope::Local,
            kind: VariableKind::Plain,
            domain: Domain::Bool,
            initial: Value::Bool(false),
            length: self.program.variable(&mutex.into())?.length,
        }))
    }
}

impl<'a> Split<'a> {
    pub(crate) fn new(program: &'a dyn Program) -> Self {
        Split { program, has_branches: OnceCell::new() }
    }

    /// Adds plain edges that can do all that `edge` can.
    fn expand(&self, routine: &mut Routine, original: &Routine, edge: Edge, operation: &SyncOp) {
        let holds = |place: &Place, held: bool| Action::Write {
            place: holding(place),
            value: Expr::Constant(Value::Bool(held)),
            hash: None,
        };
        let fault = edge
            .fault
            .map(|check| Action::Assert { condition: Expr::Constant(Value::Bool(false)), check });
        let set = |slot, truth| Action::Fill {
            first: slot,
            count: 1,
            value: Expr::Constant(Value::Bool(truth)),
        };
        let or_fault = |action: Action| vec![vec![action], Vec::from_iter(fault.clone())];
        let ways: Vec<Vec<Action>> = match operation {
            SyncOp::EnterAtomic
            | SyncOp::LeaveAtomic
            | SyncOp::EnterIdle
            | SyncOp::LeaveIdle
            | SyncOp::Join => {
                vec![vec![Action::Skip]]
            }
            SyncOp::Guard { condition, .. } => vec![vec![Action::Assume(condition.clone())]],
            SyncOp::Lock { place, .. } => vec![vec![holds(place, true)]],
            SyncOp::TryLock { place, result } => {
                vec![vec![holds(place, true), set(*result, true)], vec![set(*result, false)]]
            }
            // Branches share their thread's locals, and so would share what it notes there.
            SyncOp::Unlock(place) if self.has_branches() => or_fault(holds(place, false)),
            SyncOp::Unlock(place) => {
                let expect = |held| Action::Expect(holding(place), Value::Bool(held));
                vec![
                    vec![expect(true), holds(place, false)],
                    [expect(false)].into_iter().chain(fault).collect(),
                ]
            }
            SyncOp::Sleep { place, check }
                if place.index.is_none() && takes_a_mutex(original, *check) =>
            {
                vec![vec![Action::Skip]]
            }
            SyncOp::Fork { process, arguments, origin } => {
                let (process, arguments, origin) =
                    (process.clone(), arguments.clone(), origin.clone());
                vec![vec![Action::Spawn { process, arguments, origin }]]
            }
            SyncOp::ReadNat { .. } | SyncOp::ReadThread { .. } if original.automaton.is_some() => {
                or_fault(Action::Skip)
            }
            SyncOp::ReadNat { result, ceiling, .. } => {
                or_fault(Action::Choose(*result, Domain::Range(0, *ceiling)))
            }
            SyncOp::ReadThread { result, .. } => {
                or_fault(Action::Choose(*result, Domain::Range(NOBODY, OTHER)))
            }
            SyncOp::Sleep { .. }
            | SyncOp::Notify { .. }
            | SyncOp::RequireParent
            | SyncOp::AddNat { .. }
            | SyncOp::WriteThread { .. } => or_fault(Action::Skip),
        };
        for actions in ways {
            let (mut from, last) = (edge.from, actions.len().wrapping_sub(1));
            for (at, action) in actions.into_iter().enumerate() {
                let to = if at == last { edge.to } else { add_node(routine, from) };
                routine.edges.push(Edge { from, to, action, ..edge.clone() });
                from = to;
            }
        }
    }

    fn has_branches(&self) -> bool {
        *self.has_branches.get_or_init(|| {
            let routines = routines_in_use(self.program);
            routines
                .iter()
                .flat_map(|it| &it.edges)
                .any(|edge| matches!(edge.action, Action::Parallel(_)))
        })
    }

    /// The same run in the real model, if its turns are possible there, which only a replay tells.
    pub(crate) fn carry_back(&self, schedule: &Schedule, budget: &Budget) -> Answer<Schedule> {
        let interpreter = &mut Interpreter::new(self);
        let run = Run::new(interpreter, schedule, budget, |_, _, _| {})?;
        let (real, mut turns) = (&mut Interpreter::new(self.program), Vec::<Turn>::new());
        let mut unused = run.machine.threads.keys().max().map_or(0, |last| last + 1)..;
        let is_watcher = |thread| {
            real.program()
                .routine(&run.machine.threads[&thread].kind.process)
                .is_some_and(|it| it.checks.contains(&CheckKind::Invariant))
        };
        let watchers =
            Vec::from_iter(run.machine.threads.keys().copied().filter(|&it| is_watcher(it)));
        for (turn, outcome) in
            schedule.turns.iter().zip(&run.outcomes).filter(|it| !watchers.contains(&it.0.thread))
        {
            let code = real.load(&interpreter.code(outcome.code).routine.name)?;
            match real
                .code(code)
                .routine
                .edges
                .get(turn.choice.edge as usize)
                .map(|edge| &edge.action)
            {
                Some(Action::Sync(SyncOp::Fork { .. })) => {
                    turns.push(Turn { children: Vec::from_iter(unused.next()), ..turn.clone() });
                }
                Some(_) => turns.push(turn.clone()),
                None if turn.children.iter().all(|child| watchers.contains(child)) => {}
                None => {
                    let is_fork = |it: &&mut Turn| {
                        (it.thread, &it.choice.lane) == (turn.thread, &turn.choice.lane)
                    };
                    turns
                        .iter_mut()
                        .rfind(is_fork)
                        .into_iter()
                        .for_each(|it| it.children.clone_from(&turn.children));
                }
            }
        }
        Ok(Schedule { check: schedule.check.clone(), turns })
    }
}

/// A rule reads a `nat` or a `thread` cell into a slot, and then tests that. The summaries keep no
/// slots for an automaton, so there the read does nothing and the test always passes.
fn tests_a_slot(action: &Action) -> bool {
    let mut does = false;
    if let Action::Assume(condition) = action {
        condition.visit_slots(&mut |_, _| does = true);
    }
    does
}

/// Whether the `wait` with this check is one that takes its mutex again. No `atomic` holds such a
/// `wait`, so it is never the second of its step.
fn takes_a_mutex(routine: &Routine, wait: u32) -> bool {
    let mut actions = routine.edges.iter().map(|edge| &edge.action);
    actions.any(|it| matches!(it, Action::Sync(SyncOp::Lock { check, .. }) if *check == wait))
}

fn holding(mutex: &Place) -> Place {
    let prefix = HOLDS.iter().find(|(reach, _)| *reach == mutex.reach).map_or("", |it| it.1);
    let variable = format!("{prefix}{}", mutex.variable).into();
    Place { reach: Reach::Own, variable, index: mutex.index.clone() }
}
