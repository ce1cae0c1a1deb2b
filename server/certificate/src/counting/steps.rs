//! Sees that every step of a thread keeps the invariant.
//!
//! The listed states need not hold between a thread's private turns. By Lipton's reduction, a run
//! can be reordered so that it is made of whole *steps*: private turns, then one turn or atomic
//! block that others can notice, then forced turns. What a thread has left of its last step is
//! dropped if nobody has noticed it yet, and is otherwise completed. Neither hides a failure,
//! because a step never passes over a place where a thread may wait, and ends where a thread does.

use std::collections::BTreeSet;

use dynpar_model::{Check, Domain, NOBODY, OTHER, Reach, Value, VariableKind};
use dynpar_semantics::control::Control;
use rustc_hash::FxHashSet;

use super::Checker;
use super::state::{Class, Content, State, locate};
use crate::format::Shape;
use crate::rejection::{Rejection, Result};
use crate::threads::{Thread, ThreadId, Turn};
use crate::variables::{Query, Var, Variables};

/// How many forced turns may end a step. They may be a loop.
const MOST_FORCED: usize = 1024;

/// How far one step has come.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Way {
    pub(super) state: State,
    pub(super) forked: Vec<Class>,
    /// Whether the laws have been kept by all that it did to other threads.
    pub(super) is_lawful: bool,
}

/// What the steps of one thread come to.
enum Steps {
    /// They fail these checks, and all keep the invariant or not.
    Known { fails: BTreeSet<Check>, are_covered: bool },
    /// They depend on how far a `nat` is above its floor.
    Undecided(Var),
}

impl Checker<'_, '_> {
    pub(super) fn check_steps(&mut self, state: &State, class: &[usize]) -> Result<()> {
        let mut single = state.clone();
        let path = &single.single_out(class);
        let mut cases = vec![single];
        while let Some(mut case) = cases.pop() {
            self.threads.budget.spend(4 + case.root.children.len())?;
            if !self.tighten(&mut case)? {
                continue;
            }
            match self.steps(&case, path)? {
                Steps::Undecided(var) => {
                    cases.extend(case.split(locate(path, var), &self.threads.variables))
                }
                Steps::Known { fails, are_covered: true }
                    if self.may_lose_marks(&case, path)? =>
                {
                    let is_root = self.threads.all[case.at(path).thread].is_root;
                    match (self.proof.shape == Shape::Cuts && !is_root, path.is_empty()) {
                        (false, _) => fails.iter().for_each(|check| _ = self.claims.remove(check)),
                        (true, true) => self.cuts.failed_by_tops.extend(fails),
                        (true, false) => self.cuts.failed_by_children.extend(fails),
                    }
                }
                Steps::Known { .. } => {
                    let who = self.threads.describe(case.at(path).thread);
                    return Err(Rejection::unfit(format!("it leaves out a step of {who}")));
                }
            }
        }
        Ok(())
    }

    /// A `thread` cell that is not tracked may be overwritten at any time. Says whether the thread
    /// that it names keeps the invariant if it then loses its mark.
    fn may_lose_marks(&mut self, start: &State, path: &[usize]) -> Result<bool> {
        let (id, variables) = (start.at(path).thread, &self.threads.variables);
        let is_loose = |&var: &Var| {
            !variables.is_tracked_at(path.len(), var)
                && variables.kind(var.cell) != VariableKind::Mutex
        };
        for var in Vec::from_iter(self.threads.all[id].marks.iter().map(|it| it.0).filter(is_loose))
        {
            let mut thread = self.threads.all[id].clone();
            thread.marks.retain(|mark| mark.0 != var);
            let mut way = Way { state: start.clone(), forked: Vec::new(), is_lawful: true };
            way.state.at_mut(path).thread = self.threads.number(thread)?;
            if !self.may_end(start, &way, path)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The class has one member, as has each above it.
    fn steps(&mut self, start: &State, path: &[usize]) -> Result<Steps> {
        let mut pending = vec![Way { state: start.clone(), forked: Vec::new(), is_lawful: true }];
        let (mut seen, mut fails, mut are_covered) = (FxHashSet::default(), BTreeSet::new(), true);
        while let Some(way) = pending.pop() {
            let from = way.state.at(path).thread;
            let have_ended = self.have_children_ended(way.state.at(path));
            for it in self.threads.moves(from)?.iter() {
                let asked = |query| {
                    answers((&way.state, path), query, &have_ended, &self.threads.variables)
                };
                let possible = it.query.map(asked).transpose()?;
                if let Some(var) = possible.as_ref().and_then(|it| it.undecided) {
                    return Ok(Steps::Undecided(var));
                }
                let answers = possible.iter().flat_map(|it| it.values.values()).map(Some);
                for answer in answers.chain(it.query.is_none().then_some(None)) {
                    let Some(turn) = self.threads.take(it, answer)? else { continue };
                    fails.extend(turn.fails.clone());
                    // A failure that stops a thread changes nothing, so others can do as much in
                    // the run where the thread does not begin this step.
                    if self.threads.all[turn.to].control.has_stopped {
                        continue;
                    }
                    let is_noticed = !it.is_private || self.is_noticed(from, &turn);
                    for next in self.apply(way.clone(), path, &turn)? {
                        if is_noticed && !self.threads.is_atomic(turn.to) {
                            are_covered &= self.complete(start, next, path)?;
                        } else if seen.insert(next.clone()) && !self.may_end(start, &next, path)? {
                            pending.push(next);
                        }
                    }
                }
            }
        }
        Ok(Steps::Known { fails, are_covered })
    }

    /// Whether a private turn has a result that others can tell.
    fn is_noticed(&self, from: ThreadId, turn: &Turn) -> bool {
        let threads = &self.threads;
        threads.is_atomic(from)
            || turn.effect.starts().is_some()
            || threads.has_ended(turn.to)
            || threads.all[turn.to].marks != threads.all[from].marks
            || threads.all[turn.to].control.strands.iter().any(|strand| threads.may_wait(strand))
    }

    /// Takes forced turns until the invariant holds again, and says whether it does.
    fn complete(&mut self, start: &State, mut way: Way, path: &[usize]) -> Result<bool> {
        for _ in 0..MOST_FORCED {
            if self.may_end(start, &way, path)? {
                return Ok(true);
            }
            let thread = way.state.at(path).thread;
            if let Some(turn) = self.threads.forced(thread)? {
                // A private turn wakes nobody, so it has one result.
                way = self.apply(way, path, &turn)?.swap_remove(0);
                continue;
            }
            let Some(halted) = self.halted(thread)? else { break };
            // As with a failure, a step that only gets the thread stuck may be left out.
            let from = start.at(path).thread;
            way.state.at_mut(path).thread = from;
            let Thread { control, marks, .. } = &self.threads.all[halted];
            if control.has_stopped && *marks == self.threads.all[from].marks && way.state == *start
            {
                return Ok(true);
            }
            way.state.at_mut(path).thread = halted;
        }
        Ok(false)
    }

    fn may_end(&mut self, start: &State, way: &Way, path: &[usize]) -> Result<bool> {
        let thread = way.state.at(path).thread;
        Ok((self.named.contains(&thread) || self.threads.is_over(thread))
            && way.is_lawful
            && self.is_lawful_step([start, &way.state], path, &way.forked)
            && self.is_covered(way.state.clone())?)
    }

    /// If a thread will never move or wait again: the same with no control left.
    fn halted(&mut self, id: ThreadId) -> Result<Option<ThreadId>> {
        let thread = self.threads.all[id].clone();
        let strands = &thread.control.strands;
        if strands.is_empty() || strands.iter().any(|strand| self.threads.may_wait(strand)) {
            return Ok(None);
        }
        for it in self.threads.moves(id)?.iter() {
            if !it.is_private || it.query.is_some() || self.threads.take(it, None)?.is_some() {
                return Ok(None);
            }
        }
        let control = Control { has_stopped: !self.threads.has_ended(id), ..Control::default() };
        self.threads.number(Thread { control, ..thread }).map(Some)
    }

    /// Where a thread stands once it has begun or been woken, and has had its head start.
    pub(super) fn arrive(&mut self, first: ThreadId) -> Result<ThreadId> {
        let mut thread = first;
        for _ in 0..MOST_FORCED.min(self.proof.head_start as usize) {
            match self.threads.forced(thread)? {
                Some(turn) if turn.effect.starts().is_none() => thread = turn.to,
                Some(_) => return Ok(first),
                None if self.named.contains(&thread) => break,
                None => return Ok(self.halted(thread)?.unwrap_or(thread)),
            }
        }
        Ok(thread)
    }

    /// What a `join` of a member of the class may find.
    pub(super) fn have_children_ended(&self, class: &Class) -> Domain {
        let floors = || class.running(&self.threads).map(|at| class.children[at].count.floor);
        let may_have = floors().all(|floor| floor == 0);
        let may_not = self.proof.shape == Shape::Flat || floors().next().is_some();
        let answers = may_have.then_some(true).into_iter().chain(may_not.then_some(false));
        Domain::Set(answers.map(Value::Bool).collect())
    }
}

pub(super) struct Answers {
    pub(super) values: Domain,
    /// A tracked `nat` of which too little is known to give one answer.
    pub(super) undecided: Option<Var>,
}

/// The answers that the members of a class may get.
pub(super) fn answers(
    (state, path): (&State, &[usize]),
    query: Query,
    have_children_ended: &Domain,
    variables: &Variables,
) -> Result<Answers> {
    let any_of = |values| Ok(Answers { values, undecided: None });
    let only = |value| any_of(Domain::Set([value].into()));
    let (Query::Value(var) | Query::Count(var, _) | Query::Holder(var)) = query else {
        return any_of(have_children_ended.clone());
    };
    if !variables.is_tracked_at(path.len(), var) {
        return any_of(variables.any_answer(query));
    }
    require_parent(state.at(path), var)?;
    let memory = state.memory(locate(path, var).0);
    match (query, memory.get(var.cell, variables)) {
        (Query::Holder(_), _) if memory.0.contains_key(&var.cell) => only(Value::Number(OTHER)),
        (Query::Holder(_), _) => only(Value::Number(NOBODY)),
        (_, Content::Is(value)) => only(value),
        (Query::Count(_, ceiling), Content::AtLeast(floor)) if floor < ceiling => {
            Ok(Answers { values: Domain::Range(floor, ceiling), undecided: Some(var) })
        }
        (Query::Count(..), Content::AtLeast(floor)) => only(Value::Number(floor)),
        (_, Content::AtLeast(_)) => Err(Rejection::unfit("a step copies the value of a `nat`")),
    }
}

pub(super) fn require_parent(class: &Class, var: Var) -> Result<()> {
    if class.is_detached && var.reach == Reach::Parent {
        return Err(Rejection::unfit("it detaches a thread that uses its parent's locals"));
    }
    Ok(())
}
