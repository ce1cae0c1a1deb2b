//! What a thread might still do, judged from the edges alone, when some checks are the goal.
//!
//! A thread that can neither write nor lead to a goal is of no more use, and is dropped. That is
//! sound only without synchronisation, where nobody can tell whether a thread has ended.

use std::collections::BTreeSet;

use dynpar_model::{
    Action, Answer, Argument, Budget, Callee, Check, Edge, Name, Node, Term, named_in,
};
use dynpar_semantics::control::Control;
use dynpar_semantics::interpreter::{Interpreter, beginning};
use dynpar_semantics::outcome::Kind;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Hope {
    /// How many more threads must start, one below the other, before the goal can fail.
    pub(crate) threads: u8,
    /// Whether the thread, or one that it starts, may yet write.
    pub(crate) writes: bool,
}

pub(crate) struct Outlook {
    pub(crate) checks: usize,
    /// For each of the interpreter's routines, the hope at each node until the routine returns.
    hopes: Vec<Vec<Hope>>,
    /// The hope of the root at its beginning.
    root: Hope,
}

/// A routine, as the interpreter numbers them, and one of its nodes.
type Spot = (usize, Node);

impl Hope {
    pub(crate) const NONE: Hope = Hope { threads: u8::MAX, writes: false };

    fn or(self, other: Hope) -> Hope {
        Hope { threads: self.threads.min(other.threads), writes: self.writes || other.writes }
    }

    fn below(self, levels: u8) -> Hope {
        // However deep the goal lies, it must not come to look out of reach.
        Hope {
            threads: self.threads.saturating_add(levels).min(u8::MAX - 1).max(self.threads),
            ..self
        }
    }
}

impl Outlook {
    /// `None` if the model synchronises, or has more routines or more edges than `most`.
    pub(crate) fn new(
        interpreter: &mut Interpreter<'_>,
        goals: &BTreeSet<Check>,
        most: (usize, usize),
        budget: &Budget,
    ) -> Answer<Option<Self>> {
        let Some(codes) = routines(interpreter, most) else { return Ok(None) };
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
                *here = here.or(own_hope(edge, |ordinal| goals.contains(&routine.check(ordinal))));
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
        Ok(Some(Outlook { checks, hopes, root }))
    }

    /// No fewer threads can fail the goal.
    pub(crate) fn fewest_threads(&self) -> usize {
        usize::from(self.root.threads) + 1
    }

    pub(crate) fn hope(&self, control: &Control) -> Hope {
        let frames = control.strands.iter().flat_map(|it| it.callers.iter().chain([&it.top]));
        let at = |code: usize, node: Node| self.hopes[code][node as usize];
        frames.map(|frame| at(frame.code, frame.node)).fold(Hope::NONE, Hope::or)
    }
}

/// Every routine that the root can get to, with the root first.
fn routines(interpreter: &mut Interpreter<'_>, most: (usize, usize)) -> Option<Vec<usize>> {
    let mut met: IndexSet<Name, FxBuildHasher> = IndexSet::from_iter([Kind::root().process]);
    let (mut codes, mut edges) = (Vec::new(), 0);
    while let Some(name) = met.get_index(codes.len()) {
        let code = interpreter.load(name).ok()?;
        codes.push(code);
        for edge in &interpreter.code(code).routine.edges {
            met.extend(edge.action.children().map(|children| children.process.clone()));
            met.extend(edge.action.call().into_iter().flat_map(named));
            edges += 1;
            if met.len() > most.0 || edges > most.1 || matches!(edge.action, Action::Sync(_)) {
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

fn own_hope(edge: &Edge, is_goal: impl Fn(u32) -> bool) -> Hope {
    // A procedure value may be anything.
    if edge.action.call().is_some_and(has_parameter) {
        return Hope { threads: 0, writes: true };
    }
    let fails_goal = edge.action.check().into_iter().chain(edge.fault).any(is_goal);
    Hope { threads: if fails_goal { 0 } else { u8::MAX }, writes: edge.action.writes().is_some() }
}

/// The spots that an edge leads to, each with how many levels below it is.
fn sources(interpreter: &mut Interpreter<'_>, code: usize, edge: &Edge) -> Answer<Vec<(Spot, u8)>> {
    let mut sources = Vec::from_iter((!edge.action.is_last()).then_some(((code, edge.to), 0)));
    if let Action::Parallel(branches) = &edge.action {
        sources.extend(branches.iter().map(|it| ((code, it.entry), 0)));
    }
    for name in edge.action.call().into_iter().flat_map(named) {
        let callee = interpreter.load(&name)?;
        sources.push(((callee, interpreter.code(callee).routine.entry), 0));
    }
    if let Some(children) = edge.action.children() {
        let child = interpreter.load(children.process)?;
        sources.push(((child, beginning(&interpreter.code(child).routine, children.origin)?), 1));
    }
    Ok(sources)
}
