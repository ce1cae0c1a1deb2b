//! The moves of a control state.

use std::rc::Rc;

use super::code::{Code, Prospect, Step};
use super::rules::{Head, Way};
use super::strand::{Frame, Strand};
use super::{Call, Control, Handed, Label, Machine, Move, MoveKind, STUCK, State};
use crate::Answer;
use crate::model::Value;
use crate::schedule::{Choice, Lane};

impl Machine<'_> {
    pub(crate) fn moves(&mut self, control: Control) -> Answer<Rc<[Move]>> {
        if let Some(Some(moves)) = self.moves.get(control as usize) {
            return Ok(moves.clone());
        }
        let code = self.code.clone();
        let mut moves = Vec::new();
        match self.states[control].clone() {
            State::Stuck | State::Ended => {}
            State::Procedure(strand) => self.procedure_moves(&code, &strand, &mut moves)?,
            State::Automaton(head) => self.automaton_moves(&code, &head, &mut moves)?,
        }
        self.budget.spend(1 + moves.len())?;
        let moves: Rc<[Move]> = moves.into();
        self.moves.resize(self.states.len(), None);
        self.moves[control as usize] = Some(moves.clone());
        Ok(moves)
    }

    fn procedure_moves(
        &mut self,
        code: &Code,
        strand: &Strand,
        moves: &mut Vec<Move>,
    ) -> Answer<()> {
        for (lane, frame) in strand.lanes() {
            if !code.flows[frame.routine as usize].is_useful(frame.node) {
                continue;
            }
            let earlier = moves.len();
            for (edge, rule) in code.routine(frame.routine).edges_from(frame.node) {
                let choice = Choice { lane: lane.clone(), edge, value: None };
                let step = self.step_of(code.prospect(frame, rule)?, &choice, moves);
                step.map_or(Ok(()), |step| self.add_step(strand, frame, choice, step, moves))?;
            }
            // A private choice commutes with all that the other branches do, so it may come first,
            // unless such choices could go on for ever and starve them.
            let is_private = |it: &Move| matches!(it.kind, MoveKind::Step(Label::Silent, _));
            if !lane.is_empty()
                && moves.len() > earlier
                && moves[earlier..].iter().all(is_private)
                && !strand.may_spin(code, &lane)
            {
                moves.drain(..earlier);
                break;
            }
        }
        Ok(())
    }

    /// Adds the prospect's failure, and gives its step.
    fn step_of<'p>(
        &self,
        prospect: Prospect<'p>,
        choice: &Choice,
        moves: &mut Vec<Move>,
    ) -> Option<Step<'p>> {
        if let Some(check) = prospect.fails {
            moves.push(Move {
                kind: MoveKind::Fail(self.alphabet.check(check)),
                choice: Some(choice.clone()),
            });
        }
        prospect.step
    }

    fn add_step(
        &mut self,
        strand: &Strand,
        frame: &Frame,
        choice: Choice,
        step: Step,
        moves: &mut Vec<Move>,
    ) -> Answer<()> {
        let kind = match step {
            Step::Read(reach, register) => MoveKind::Read(reach, self.alphabet.cell(&register)),
            Step::Call(closure) if choice.lane.is_empty() => {
                let caller = frame.clone().suspend(&self.code, choice.edge);
                MoveKind::Call(self.calls.id(Call::Procedure(closure, caller)))
            }
            Step::Return(value) if choice.lane.is_empty() => {
                MoveKind::Return(self.exits.id(Handed::Result(value)))
            }
            Step::Pick(values) => {
                let mut picks = Vec::new();
                for value in values.values() {
                    picks.push((self.successor(strand, &choice, Some(value.clone()))?, value));
                }
                picks.sort_by_key(|(to, _)| *to);
                picks.dedup_by_key(|(to, _)| *to);
                moves.extend(picks.into_iter().map(|(to, value)| Move {
                    kind: MoveKind::Step(Label::Silent, to),
                    choice: Some(Choice { value: Some(value), ..choice.clone() }),
                }));
                return Ok(());
            }
            step => MoveKind::Step(self.label(step), self.successor(strand, &choice, None)?),
        };
        moves.push(Move { kind, choice: Some(choice) });
        Ok(())
    }

    fn successor(
        &mut self,
        strand: &Strand,
        choice: &Choice,
        value: Option<Value>,
    ) -> Answer<Control> {
        let mut next = strand.clone();
        next.take(&self.code, &choice.lane, choice.edge, value)?;
        self.store(State::Procedure(next), None)
    }

    fn label(&self, step: Step) -> Label {
        let letter = |register, value| self.alphabet.letter(self.alphabet.cell(&register), value);
        match step {
            Step::Expect(reach, register, value) => {
                Label::Expect(reach, letter(register, value.clone()))
            }
            Step::Write(reach, register, value) => Label::Write(reach, letter(register, value)),
            Step::Spawn(child) => Label::Spawn(self.alphabet.child(child)),
            _ => Label::Silent,
        }
    }

    fn automaton_moves(&mut self, code: &Code, head: &Head, moves: &mut Vec<Move>) -> Answer<()> {
        let routine = code.routine(0);
        for way in head.ways(routine) {
            let kind = match way {
                Way::Push(callee) => {
                    MoveKind::Call(self.calls.id(Call::Push { callee, below: head.top.clone() }))
                }
                Way::Pop(phase) => MoveKind::Return(self.exits.id(Handed::Popped(phase))),
                Way::Fire(edge, next) => {
                    let rule = &routine.edges[edge as usize];
                    let choice = Choice { lane: Lane::new(), edge, value: None };
                    let prospect = code.prospect(&Frame::at(0, rule.from), rule)?;
                    if let Some(step) = self.step_of(prospect, &choice, moves) {
                        let (label, to) =
                            (self.label(step), self.store(State::Automaton(next), None)?);
                        if to != STUCK || matches!(label, Label::Write(..) | Label::Spawn(_)) {
                            moves.push(Move {
                                kind: MoveKind::Step(label, to),
                                choice: Some(choice),
                            });
                        }
                    }
                    continue;
                }
            };
            moves.push(Move { kind, choice: None });
        }
        Ok(())
    }
}
