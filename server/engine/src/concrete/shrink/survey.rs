//! A look at a whole model, if it is small, for what an outright search could gain.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::concrete::interpreter::Interpreter;
use crate::concrete::outcome::Kind;
use crate::model::{Action, Argument, Callee, Name, Term};

/// A model with more routines or edges than this is not searched, and is not looked up any further.
const ROUTINES: usize = 48;
const EDGES: usize = 4000;

pub(super) struct Survey {
    /// No fewer threads can get to the routine of the check.
    pub(super) fewest_threads: usize,
    pub(super) checks: usize,
}

/// `None` if the model is not small.
pub(super) fn survey(interpreter: &mut Interpreter<'_>, goal: &Name) -> Option<Survey> {
    let root = Kind::root().process;
    let mut met = FxHashSet::from_iter([root.clone()]);
    let mut threads: FxHashMap<Name, usize> = FxHashMap::default();
    let mut queue = VecDeque::from([(root, 1)]);
    let (mut edges, mut checks) = (0, 0);
    while let Some((name, count)) = queue.pop_front() {
        if *threads.entry(name.clone()).or_insert(0) != 0 {
            continue;
        }
        let code = interpreter.load(&name).ok()?;
        threads.insert(name, count);
        let routine = &interpreter.code(code).routine;
        checks += routine.checks.len();
        for edge in &routine.edges {
            match &edge.action {
                Action::Spawn { process, .. } => {
                    met.insert(process.clone());
                    queue.push_back((process.clone(), count + 1));
                }
                Action::Call { term, .. } => named(term, &mut |callee| {
                    met.insert(callee.clone());
                    queue.push_front((callee.clone(), count));
                }),
                _ => {}
            }
            edges += 1;
            if edges > EDGES || met.len() > ROUTINES {
                return None;
            }
        }
    }
    Some(Survey { fewest_threads: *threads.get(goal)?, checks })
}

/// A procedure value never leaves its thread, so naming one counts as calling it.
fn named(term: &Term, found: &mut impl FnMut(&Name)) {
    if let Callee::Named(name) = &term.callee {
        found(name);
    }
    for argument in &term.arguments {
        if let Argument::Procedure(term) = argument {
            named(term, found);
        }
    }
}
