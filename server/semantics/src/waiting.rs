//! Whether a thread is waiting: asleep, or at something that cannot pass in the present memory.
//!
//! That is told by trying it. The thread runs alone, on a private copy of what it writes, until it
//! has passed or every way is stopped.

use dynpar_model::{
    Action, Answer, Budget, Cell, Edge, NOBODY, Node, Reach, Routine, SELF, Site, SyncOp, Value,
};
use rustc_hash::FxHashSet;

use crate::control::{Address, Control, Strand};
use crate::interpreter::Interpreter;
use crate::outcome::{Effect, Refusal, SyncEffect};
use crate::surroundings::{Ask, Question, Surroundings};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wait {
    /// What stops it. An atomic block may have one for each way through.
    pub obstacles: Vec<Obstacle>,
    /// Whether it is at a `lock` outside any atomic block.
    pub is_plain_lock: bool,
    pub is_idle: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Obstacle {
    /// The routine, as a position among the interpreter's.
    pub code: usize,
    pub site: Option<Site>,
    /// The ordinal of its deadlock check, if it is one.
    pub check: Option<u32>,
    pub cause: Cause,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cause {
    Mutex(Address),
    Asleep(Address),
    Value,
    Children,
    Branches,
}

/// Whether a thread at this node may be waiting, if it is awake and has no branches.
pub fn may_wait_at(routine: &Routine, node: Node) -> bool {
    routine.edges_from(node).any(|(_, edge)| edge.action.may_block())
        || routine.awaits.iter().any(|it| it.from == node)
        || is_rule_test(routine, node)
}

/// Whether a rule's read is decided here: one of a `nat` or a `thread`, or of a value that the
/// variable never has. It waits as any other read of a rule does.
fn is_rule_test(routine: &Routine, node: Node) -> bool {
    routine.automaton.is_some()
        && routine.edges_from(node).any(|(_, edge)| matches!(edge.action, Action::Assume(_)))
}

/// Why one strand of a thread waits, if it does. It must not be inside an atomic step.
pub fn waits(
    interpreter: &mut Interpreter<'_>,
    control: &Control,
    strand: &Strand,
    around: Surroundings<'_>,
    budget: &Budget,
) -> Answer<Option<Wait>> {
    let at = |(code, edge): (usize, u32), cause| {
        let Edge { site, action, .. } = &interpreter.code(code).routine.edges[edge as usize];
        vec![Obstacle { code, site: *site, check: action.check(), cause }]
    };
    let mut is_plain_lock = false;
    let obstacles = if let Some(sleep) = &strand.sleep {
        at(sleep.at, Cause::Asleep(sleep.condition.clone()))
    } else if let Some(edge) = strand.top.inside.filter(|_| strand.branches > 0) {
        at((strand.top.code, edge), Cause::Branches)
    } else {
        let code = interpreter.code(strand.top.code).clone();
        let Some(node) = next_wait(&code.routine, strand.top.node) else { return Ok(None) };
        let mut alone = Control { strands: vec![strand.clone()], ..control.clone() };
        alone.strands[0].top.node = node;
        let mut attempt = Attempt { interpreter, around, obstacles: Vec::new(), has_read: false };
        if !attempt.is_stopped(alone, budget)? {
            return Ok(None);
        }
        let first = code.routine.edges_from(node).next().map(|(_, edge)| edge);
        if code.routine.awaits.iter().any(|it| it.from == node) {
            let site = first.and_then(|edge| edge.site);
            let reads = |edge: &Edge| edge.site == site && edge.action.reads().is_some();
            let is_shared = attempt.has_read || code.routine.edges.iter().any(reads);
            let obstacle =
                Obstacle { code: strand.top.code, site, check: None, cause: Cause::Value };
            Vec::from_iter(is_shared.then_some(obstacle))
        } else {
            is_plain_lock =
                first.is_some_and(|edge| matches!(edge.action, Action::Sync(SyncOp::Lock { .. })));
            attempt.obstacles
        }
    };
    Ok((!obstacles.is_empty()).then_some(Wait {
        obstacles,
        is_plain_lock,
        is_idle: strand.idle > 0,
    }))
}

/// The node at which it may wait, past the idle edges that a schedule leaves out.
fn next_wait(routine: &Routine, from: Node) -> Option<Node> {
    let idle = |&node: &Node| {
        routine.edges_from(node).next().filter(|(at, _)| routine.is_idle(*at)).map(|it| it.1.to)
    };
    let mut nodes = std::iter::successors(Some(from), idle).take(routine.nodes as usize);
    nodes.find(|&node| may_wait_at(routine, node))
}

struct Attempt<'i, 'p, 'a> {
    interpreter: &'i mut Interpreter<'p>,
    around: Surroundings<'a>,
    obstacles: Vec<Obstacle>,
    has_read: bool,
}

/// How far one way through has come.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Way {
    control: Control,
    written: Vec<(Address, Written)>,
    /// The `await`s that it is in: the depth of the call, and the node at which each has passed.
    awaits: Vec<(usize, Node)>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Written {
    Value(Value),
    /// A `nat` has changed by this much.
    Added(i64),
}

impl Attempt<'_, '_, '_> {
    /// Whether something that one waits at stops every way, apart from those that go round for ever.
    fn is_stopped(&mut self, control: Control, budget: &Budget) -> Answer<bool> {
        let mut pending = vec![Way { control, written: Vec::new(), awaits: Vec::new() }];
        let mut seen = FxHashSet::default();
        while let Some(mut way) = pending.pop() {
            let strand = way.control.strands[0].clone();
            let code = self.interpreter.code(strand.top.code).clone();
            let begun = code.routine.awaits.iter().filter(|it| it.from == strand.top.node);
            way.awaits.extend(begun.map(|it| (strand.callers.len(), it.to)));
            let mut is_stuck = true;
            for choice in self.interpreter.choices(&strand, self.around.is_root, usize::MAX)?.0 {
                budget.spend(8 + 2 * way.control.weight() + way.written.len())?;
                let edge = &code.routine.edges[choice.edge as usize];
                let initial = self.initial_count(edge)?;
                let mut next = way.clone();
                let ask = &mut |question: Question<'_>| {
                    self.has_read = true;
                    way.answer(question, initial, self.around.ask)
                };
                let around = Surroundings { is_root: self.around.is_root, ask };
                match self.interpreter.step(&mut next.control, &choice, around) {
                    Ok(outcome) if !next.goes_on(&outcome.effect) => return Ok(false),
                    Ok(_) => pending.extend(seen.insert(next.clone()).then_some(next)),
                    Err(Refusal::Waits | Refusal::Holds(..)) => self.stop_at(&strand, edge)?,
                    Err(Refusal::Because(_)) => continue,
                    Err(broken) => return Err(broken.into()),
                }
                is_stuck = false;
            }
            if is_stuck && (!way.awaits.is_empty() || is_rule_test(&code.routine, strand.top.node))
            {
                let site = code.routine.edges_from(strand.top.node).find_map(|it| it.1.site);
                self.note(Obstacle {
                    code: strand.top.code,
                    site,
                    check: None,
                    cause: Cause::Value,
                });
            } else if is_stuck && code.routine.automaton.is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The initial value of the edge's variable, if that is a number.
    fn initial_count(&mut self, edge: &Edge) -> Answer<i64> {
        let Some(place) = edge.action.place() else { return Ok(0) };
        let initial = &self.interpreter.variable(&place.variable)?.initial;
        Ok(if let Value::Number(count) = initial { *count } else { 0 })
    }

    fn stop_at(&mut self, strand: &Strand, edge: &Edge) -> Answer<()> {
        let cause = if let Action::Sync(SyncOp::Lock { place, .. }) = &edge.action {
            let cell = strand.top.cell(place).map_err(Refusal::from)?;
            Cause::Mutex(Address { reach: place.reach, cell })
        } else if matches!(edge.action, Action::Sync(SyncOp::Join)) {
            Cause::Children
        } else {
            Cause::Value
        };
        self.note(Obstacle {
            code: strand.top.code,
            site: edge.site,
            check: edge.action.check(),
            cause,
        });
        Ok(())
    }

    fn note(&mut self, obstacle: Obstacle) {
        if !self.obstacles.contains(&obstacle) {
            self.obstacles.push(obstacle);
        }
    }
}

impl Way {
    fn written(&self, reach: Reach, cell: &Cell) -> Option<&Written> {
        let mut all = self.written.iter();
        all.find(|(at, _)| at.reach == reach && at.cell == *cell).map(|(_, written)| written)
    }

    fn answer(&self, question: Question<'_>, initial: i64, ask: Ask<'_>) -> Option<Value> {
        let (reach, cell, ceiling) = match question {
            Question::Value(reach, cell) | Question::Holder(reach, cell) => (reach, cell, 0),
            Question::Count { reach, cell, ceiling } => (reach, cell, ceiling),
            Question::HaveChildrenEnded => return ask(question),
        };
        match self.written(reach, cell) {
            None => ask(question),
            Some(Written::Value(value)) => Some(value.clone()),
            Some(Written::Added(added)) => {
                let ceiling = ceiling.saturating_sub(*added).max(added.saturating_neg()).max(0);
                let before = ask(Question::Count { reach, cell, ceiling });
                let before = if let Some(Value::Number(count)) = before { count } else { initial };
                Some(Value::Number(before.saturating_add(*added)))
            }
        }
    }

    /// Takes note of a turn, and says whether the attempt goes on after it. If not, the thread has
    /// passed, failed, fallen asleep or begun its branches.
    fn goes_on(&mut self, effect: &Effect) -> bool {
        if let Some((reach, cell, true)) = effect.access()
            && let Some(written) = written_by(effect, self.written(reach, cell))
        {
            let address = Address { reach, cell: cell.clone() };
            self.written.retain(|(at, _)| *at != address);
            self.written.push((address, written));
        }
        let [strand] = &self.control.strands[..] else { return false };
        let here = (strand.callers.len(), strand.top.node);
        self.awaits.retain(|&passed| passed != here && passed.0 <= here.0);
        strand.asleep_on().is_none() && (strand.atomic > 0 || !self.awaits.is_empty())
    }
}

fn written_by(effect: &Effect, before: Option<&Written>) -> Option<Written> {
    let holder = |is_self| Some(Written::Value(Value::Number(if is_self { SELF } else { NOBODY })));
    let Effect::Sync(effect) = effect else {
        let Effect::Write(access) = effect else { return None };
        return Some(Written::Value(access.value.clone()));
    };
    match effect {
        SyncEffect::Lock(_) => holder(true),
        SyncEffect::Unlock(_) => holder(false),
        SyncEffect::WriteThread { is_self, .. } => holder(*is_self),
        SyncEffect::Add { access, amount } => Some(match before {
            Some(Written::Value(_)) => Written::Value(access.value.clone()),
            Some(Written::Added(added)) => Written::Added(added.saturating_add(*amount)),
            None => Written::Added(*amount),
        }),
        SyncEffect::Busy(_)
        | SyncEffect::Sleep(_)
        | SyncEffect::Wake(_)
        | SyncEffect::Notify { .. }
        | SyncEffect::Fork(_)
        | SyncEffect::Join
        | SyncEffect::ReadThread(..) => None,
    }
}
