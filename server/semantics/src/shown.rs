//! What a reader is shown of one turn.

use dynpar_model::Action;

use crate::control::Address;
use crate::interpreter::Interpreter;
use crate::machine::thread_value;
use crate::outcome::{Access, Effect, Outcome, SyncEffect};
use crate::schedule::Turn;
use crate::witness::{Event, Failure};

/// For a turn that does not end the run.
pub fn event(interpreter: &Interpreter<'_>, turn: &Turn, outcome: &Outcome) -> Option<Event> {
    Some(match outcome.effect.clone() {
        Effect::Read(Access { reach, cell, value }) => {
            Event::Read { reach, cell, value, from: None }
        }
        Effect::Write(Access { reach, cell, value }) => Event::Write { reach, cell, value },
        Effect::Spawn(_) if !turn.children.is_empty() => {
            Event::Spawn { children: turn.children.clone() }
        }
        Effect::Call(callee, arguments) => {
            let arguments = arguments.iter().map(|argument| interpreter.closures.spell(argument));
            Event::Call { callee, arguments: arguments.collect() }
        }
        Effect::Return(value) => Event::Return { value },
        Effect::Choose(value) => Event::Choose { value },
        Effect::Sync(effect) => synchronisation(effect, turn),
        Effect::Silent if matches!(outcome.failure, Some((_, Failure::Hash(_)))) => Event::Hash,
        Effect::Silent | Effect::Spawn(_) => {
            let routine = &interpreter.code(outcome.code).routine;
            let states = &routine.automaton.as_ref()?.states;
            let edge = &routine.edges[turn.choice.edge as usize];
            // A rule of several labels is shown by its accesses, and by what it does to its stores.
            if edge.stores.is_empty() && matches!(edge.action, Action::Sync(_)) {
                return None;
            }
            Event::Rule {
                from: states.get(edge.from as usize)?.clone(),
                to: states.get(edge.to as usize)?.clone(),
                stores: edge.stores.clone(),
            }
        }
    })
}

fn synchronisation(effect: SyncEffect, turn: &Turn) -> Event {
    match effect {
        SyncEffect::Lock(Address { reach, cell }) => Event::Lock { reach, cell },
        SyncEffect::Busy(Address { reach, cell }) => Event::Busy { reach, cell },
        SyncEffect::Unlock(Address { reach, cell }) => Event::Unlock { reach, cell },
        SyncEffect::Sleep(Address { reach, cell }) => Event::Wait { reach, cell },
        SyncEffect::Wake(Address { reach, cell }) => Event::Wake { reach, cell },
        SyncEffect::Notify { condition: Address { reach, cell }, all } => {
            Event::Notify { reach, cell, all, woken: turn.woken.clone() }
        }
        SyncEffect::Fork(_) => Event::Spawn { children: turn.children.clone() },
        SyncEffect::Join => Event::Join,
        SyncEffect::Add { access: Access { reach, cell, value }, .. } => {
            Event::Write { reach, cell, value }
        }
        SyncEffect::ReadThread(Address { reach, cell }, named) => {
            Event::Read { reach, cell, value: thread_value(named), from: None }
        }
        SyncEffect::WriteThread { address: Address { reach, cell }, is_self } => {
            Event::Write { reach, cell, value: thread_value(is_self.then_some(turn.thread)) }
        }
    }
}
