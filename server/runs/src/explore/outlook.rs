//! What a thread might still do, judged from the edges alone, when one check is the goal.

use dynpar_model::{
    Action, Answer, Argument, Budget, Callee, Check, Edge, Name, Node, Term, named_in,
};
use dynpar_semantics::control::Control;
use dynpar_semantics::interpreter::{Interpreter, beginning};
use dynpar_semantics::outcome::Kind;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// A model with more routines or edges than this is not small, and is not looked up any further.
const ROUTINES: usize = 48;
const EDGES: usize = 4000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Hope {
    /// How many more threads must start, one below the other, before the goal can fail.
    pub(super) threads: u8,
    /// Whether the thread, or one that it starts, may yet write.
    pub(super) writes: bool,
}

pub(crate) struct Outlook {
    pub(super) goal: Check,
    pub(crate) checks: usize,
    /// For each of the interpreter's routines, the hope at each node until the routine returns.
    hopes: Vec<Vec<Hope>>,
    /// The hope of the root at its beginning.
    root: Hope,
}

/// A routine, as the interpreter numbers them, and one of its nodes.
type Spot = (usize, Node);

impl Hope {
    pub(super) const NONE: Hope = Hope { threads: u8::MAX, writes: false };

    fn or(self, other: Hope) -> Hope {
        Hope { threads: self.threads.min(other.threads), writes: self.writes || other.writes }
    }

    fn below(self, levels: u8) -> Hope {
        Hope { threads: self.threads.saturating_add(levels), ..self }
    }
}

impl Outlook {
    /// `None` if the model is not small.
    pub(crate) fn new(
        interpreter: &mut Interpreter<'_>,
        goal: &Check,
        budget: &Budget,
    ) -> Answer<Option<Self>> {
        let Some(codes) = routines(interpreter) else { return Ok(None) };
        let mut hopes = vec![Vec::new(); codes.iter().max().map_or(0, |last| last + 1)];
        // The first spot has the hope of the second, which is some levels below it.
        let mut flows: Vec<(Spot, Spot, u8)> = Vec::new();
        let mut checks = 0;
        for &code in &codes {
            let routine = interpreter.code(code).routine.clone();
            checks += routine.checks.len();
            hopes[code] = vec![Hope::NONE; routine.nodes as usize];
            for edge in &routine.edges {
                let here = &mut hopes[code][edge.from as usize];
                *here =
                    here.or(own_hope(edge, (routine.name == goal.routine).then_some(goal.ordinal)));
                let sources = sources(interpreter, code, edge)?.into_iter();
                flows.extend(sources.map(|(source, levels)| ((code, edge.from), source, levels)));
            }
        }
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            budget.spend(1 + flows.len() / 16)?;
            for &((code, node), (source, at), levels) in flows.iter().rev() {
                let old = hopes[code][node as usize];
                hopes[code][node as usize] = old.or(hopes[source][at as usize].below(levels));
                has_changed |= hopes[code][node as usize] != old;
            }
        }
        let root = hopes[codes[0]][interpreter.code(codes[0]).routine.entry as usize];
        Ok(Some(Outlook { goal: goal.clone(), checks, hopes, root }))
    }

    /// No fewer threads can fail the goal.
    pub(crate) fn fewest_threads(&self) -> usize {
        usize::from(self.root.threads) + 1
    }

    pub(super) fn hope(&self, control: &Control) -> Hope {
        let frames = control.strands.iter().flat_map(|it| it.callers.iter().chain([&it.top]));
        let at = |code: usize, node: Node| self.hopes[code][node as usize];
        frames.map(|frame| at(frame.code, frame.node)).fold(Hope::NONE, Hope::or)
    }
}

/// Every routine that the root can get to, with the root first.
fn routines(interpreter: &mut Interpreter<'_>) -> Option<Vec<usize>> {
    let mut met: IndexSet<Name, FxBuildHasher> = IndexSet::from_iter([Kind::root().process]);
    let (mut codes, mut edges) = (Vec::new(), 0);
    while let Some(name) = met.get_index(codes.len()) {
        let code = interpreter.load(name).ok()?;
        codes.push(code);
        for edge in &interpreter.code(code).routine.edges {
            match &edge.action {
                Action::Spawn { process, .. } => met.extend([process.clone()]),
                Action::Call { term, .. } => met.extend(named(term)),
                _ => {}
            }
            edges += 1;
            if edges > EDGES || met.len() > ROUTINES {
                return None;
            }
        }
    }
    Some(codes)
}

fn named(term: &Term) -> Vec<Name> {
    let mut names = Vec::new();
    named_in(term, &mut |name| names.push(name.clone()));
    names
}

fn has_parameter(term: &Term) -> bool {
    let inside =
        |argument: &Argument| matches!(argument, Argument::Procedure(it) if has_parameter(it));
    matches!(term.callee, Callee::Parameter(_)) || term.arguments.iter().any(inside)
}

fn own_hope(edge: &Edge, goal: Option<u32>) -> Hope {
    let (check, writes) = match edge.action {
        Action::Assert { check, .. } | Action::Hash { check } => (Some(check), false),
        Action::Write { hash, .. } => (hash, true),
        // A procedure value may be anything.
        Action::Call { ref term, .. } if has_parameter(term) => {
            return Hope { threads: 0, writes: true };
        }
        _ => (None, false),
    };
    let is_goal = goal.is_some() && (check == goal || edge.fault == goal);
    Hope { threads: if is_goal { 0 } else { u8::MAX }, writes }
}

/// The spots that an edge leads to, each with how many levels below it is.
fn sources(interpreter: &mut Interpreter<'_>, code: usize, edge: &Edge) -> Answer<Vec<(Spot, u8)>> {
    let mut sources = vec![((code, edge.to), 0)];
    match &edge.action {
        Action::Return(_) | Action::EndBranch => sources.clear(),
        Action::Parallel(branches) => {
            sources.extend(branches.iter().map(|it| ((code, it.entry), 0)))
        }
        Action::Call { term, .. } => {
            for name in named(term) {
                let callee = interpreter.load(&name)?;
                sources.push(((callee, interpreter.code(callee).routine.entry), 0));
            }
        }
        Action::Spawn { process, origin, .. } => {
            let child = interpreter.load(process)?;
            let routine = &interpreter.code(child).routine;
            sources.push(((child, beginning(routine, origin.as_ref())?), 1));
        }
        _ => {}
    }
    Ok(sources)
}
