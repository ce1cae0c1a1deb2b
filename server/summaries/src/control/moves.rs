//! The moves of a control state: each edge that it can take, with its label and its target.

use std::rc::Rc;

use dynpar_model::Answer;
use dynpar_model::table::deeper;

use super::code::{Code, Evaluation, Step};
use super::local::{Frame, LocalState};
use super::rules::{Head, Way};
use super::{Call, Control, Label, Machine, Move, MoveKind, Returned, STUCK, Source, State};
use crate::plan::Releases;

/// How many steps in a row the crowd is made to wait for its owner.
const MAX_POSTPONED: usize = 256;

impl Machine<'_> {
    pub(crate) fn moves(&mut self, control: Control) -> Answer<Rc<[Move]>> {
        if let Some(Some(moves)) = self.moves.get(control as usize) {
            return Ok(moves.clone());
        }
        let code = self.code.clone();
        let mut moves = Vec::new();
        match self.states[control].clone() {
            State::Stuck | State::Ended | State::Joined => {}
            State::Procedure(local) => self.procedure_moves(&code, &local, &mut moves)?,
            State::Fork(fork) => deeper(|| self.fork_moves(&fork, &mut moves))?,
            State::Automaton(head) => self.automaton_moves(&code, &head, &mut moves)?,
        }
        self.budget.spend(1 + moves.len())?;
        let moves: Rc<[Move]> = moves.into();
        self.moves.resize(self.states.len(), None);
        self.moves[control as usize] = Some(moves.clone());
        Ok(moves)
    }

    /// Whether the crowd's own moves are put off at this state. This is partial-order reduction.
    ///
    /// Soundness: every move here is silent, a spawn or a failure, and uses no counter or channel.
    /// Such a move stays possible whatever the crowd does, and leaves the crowd able to do at least
    /// as much, so it may come first. A path of such moves must also lead to a state at which the
    /// crowd does move, so each cycle has one.
    pub(crate) fn postpones_crowd(&mut self, control: Control) -> Answer<bool> {
        let process = &self.code.process;
        if process.children.is_empty() || process.effort.releases == Releases::Every {
            return Ok(false);
        }
        let (mut path, mut at) = (Vec::new(), control);
        while !self.postponing.contains_key(&at) {
            match self.quiet_successor(at)? {
                Some(next) if path.len() < MAX_POSTPONED && !path.contains(&at) => {
                    path.push(std::mem::replace(&mut at, next))
                }
                _ => _ = self.postponing.insert(at, false),
            }
        }
        path.into_iter()
            .for_each(|on_the_way| _ = self.postponing.entry(on_the_way).or_insert(true));
        Ok(self.postponing[&control])
    }

    /// A state that the thread can surely go to, if none of its moves touches memory or the stack.
    fn quiet_successor(&mut self, control: Control) -> Answer<Option<Control>> {
        let mut next = None;
        for step in self.moves(control)?.iter() {
            match step.kind {
                MoveKind::Step(Label::Silent | Label::Spawn(_), to)
                    if self.stores(step).is_empty() =>
                {
                    next = Some(to)
                }
                MoveKind::Fail(_) => {}
                MoveKind::Step(..)
                | MoveKind::Read(..)
                | MoveKind::Call(_)
                | MoveKind::Return(_) => return Ok(None),
            }
        }
        Ok(next)
    }

    fn procedure_moves(
        &mut self,
        code: &Code,
        local: &LocalState,
        moves: &mut Vec<Move>,
    ) -> Answer<()> {
        for (number, edge) in code.routine(local.frame.routine).edges_from(local.frame.node) {
            if let Some(step) = self.step_of(code.evaluation(&local.frame, edge)?, number, moves) {
                self.add_step(local, number, step, moves)?;
            }
        }
        Ok(())
    }

    /// Adds the evaluation's failure, and gives its step.
    fn step_of<'p>(
        &self,
        evaluation: Evaluation<'p>,
        edge: u32,
        moves: &mut Vec<Move>,
    ) -> Option<Step<'p>> {
        if let Some(check) = evaluation.fails {
            moves.push(Move {
                kind: MoveKind::Fail(self.alphabet.check(check)),
                source: Source::Edge((edge, None)),
            });
        }
        evaluation.step
    }

    fn add_step(
        &mut self,
        local: &LocalState,
        edge: u32,
        step: Step,
        moves: &mut Vec<Move>,
    ) -> Answer<()> {
        let kind = match step {
            Step::Read(reach, register) => {
                let cell = self.alphabet.cell(&register);
                let is_useful =
                    |node| self.code.flows[local.frame.routine as usize].is_useful(node);
                let Some(values) = self.code.awaited(&local.frame, edge, &|_| true, &is_useful)
                else {
                    let source = Source::Edge((edge, None));
                    moves.push(Move { kind: MoveKind::Read(reach, cell), source });
                    return Ok(());
                };
                for value in values {
                    let label = Label::Expect(reach, self.alphabet.letter(cell, value.clone()));
                    let pick = (edge, Some(value));
                    let to = self.run(local.clone(), Some(pick.clone()), None)?;
                    let (kind, source) = (MoveKind::Step(label, to), Source::Edge(pick));
                    moves.extend((to != STUCK).then_some(Move { kind, source }));
                }
                return Ok(());
            }
            Step::Call(closure) if !local.in_branch => {
                let caller = local.frame.clone().suspend(&self.code, edge);
                MoveKind::Call(self.calls.id(Call::Procedure(closure, caller)))
            }
            Step::Return(value) if !local.in_branch => {
                MoveKind::Return(self.exits.id(Returned::Result(value)))
            }
            Step::Pick(values) => {
                let mut picks = Vec::new();
                for value in values.values() {
                    picks.push((
                        self.run(local.clone(), Some((edge, Some(value.clone()))), None)?,
                        value,
                    ));
                }
                picks.sort_by_key(|(to, _)| *to);
                picks.dedup_by_key(|(to, _)| *to);
                moves.extend(picks.into_iter().map(|(to, value)| Move {
                    kind: MoveKind::Step(Label::Silent, to),
                    source: Source::Edge((edge, Some(value))),
                }));
                return Ok(());
            }
            Step::Private
            | Step::Expect(..)
            | Step::Write(..)
            | Step::Spawn(_)
            | Step::Call(_)
            | Step::Return(_) => {
                MoveKind::Step(self.label(step), self.run(local.clone(), Some((edge, None)), None)?)
            }
        };
        moves.push(Move { kind, source: Source::Edge((edge, None)) });
        Ok(())
    }

    fn label(&self, step: Step) -> Label {
        let letter = |register, value| self.alphabet.letter(self.alphabet.cell(&register), value);
        match step {
            Step::Expect(reach, register, value) => {
                Label::Expect(reach, letter(register, value.clone()))
            }
            Step::Write(reach, register, value) => Label::Write(reach, letter(register, value)),
            Step::Spawn(child) => Label::Spawn(self.alphabet.child(child)),
            Step::Private | Step::Pick(_) | Step::Read(..) | Step::Call(_) | Step::Return(_) => {
                Label::Silent
            }
        }
    }

    fn automaton_moves(&mut self, code: &Code, head: &Head, moves: &mut Vec<Move>) -> Answer<()> {
        let routine = code.routine(0);
        for way in head.ways(routine) {
            let kind = match way {
                Way::Push(callee) => {
                    MoveKind::Call(self.calls.id(Call::Push { callee, below: head.top.clone() }))
                }
                Way::Pop(phase) => MoveKind::Return(self.exits.id(Returned::Popped(phase))),
                Way::Fire(edge, next) => {
                    let rule = &routine.edges[edge as usize];
                    let evaluation = code.evaluation(&Frame::at(0, rule.from), rule)?;
                    if let Some(step) = self.step_of(evaluation, edge, moves) {
                        let (label, to) = (self.label(step), self.number_head(next));
                        if to != STUCK || matches!(label, Label::Write(..) | Label::Spawn(_)) {
                            moves.push(Move {
                                kind: MoveKind::Step(label, to),
                                source: Source::Edge((edge, None)),
                            });
                        }
                    }
                    continue;
                }
            };
            moves.push(Move { kind, source: Source::Stack });
        }
        Ok(())
    }
}
