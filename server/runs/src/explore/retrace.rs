//! Turns a path of the search into the turns of numbered threads.

use dynpar_model::{Answer, Budget};
use dynpar_semantics::schedule::{ThreadId, Turn};
use rustc_hash::FxHashMap;

use super::system::{Successor, System};
use crate::threads::{End, KindId, MoveId, Op, Threads};

/// How the search got from one state to the next.
#[derive(Clone, Copy)]
pub(super) struct Hop {
    /// A position among the members.
    pub(super) at: u32,
    /// The kind of child that this member starts. It is then the child that moves.
    pub(super) kind: Option<KindId>,
    /// A position among the mover's successors. `None` if the child only starts.
    pub(super) outcome: Option<u32>,
}

impl Hop {
    pub(super) fn mover(self) -> usize {
        self.at as usize + usize::from(self.kind.is_some())
    }
}

/// Every step has been worked out before, so this needs no budget.
pub(super) fn retrace(system: &mut System, hops: &[Hop]) -> Answer<Vec<Turn>> {
    let (budget, mut run) = (&Budget::unlimited(), Run::default());
    let ((mut state, forced), mut started) = (system.first(budget)?, 1);
    run.add(&system.threads, 0, forced, false);
    for hop in hops {
        if let Some(kind) = hop.kind {
            let spawn = run.spawns[&(state.members[hop.at as usize].thread, kind)];
            run.turns[spawn].children.push(started);
            let forced = system.start(&mut state, (hop.at as usize, kind), started, budget)?;
            run.add(&system.threads, started, forced, false);
            started += 1;
        }
        if let Some(outcome) = hop.outcome {
            let next = system
                .successors(&state, hop.mover(), started, budget)?
                .swap_remove(outcome as usize);
            run.add_step(&system.threads, state.members[hop.mover()].thread, &next);
            (state, started) = (next.state, next.started);
        }
        state.drop_ended(&system.threads);
        state.sort();
    }
    Ok(run.turns)
}

#[derive(Default)]
struct Run {
    turns: Vec<Turn>,
    /// For each thread and kind, the turn of its first spawn since its last `join`.
    spawns: FxHashMap<(ThreadId, KindId), usize>,
}

impl Run {
    fn add_step(&mut self, threads: &Threads, thread: ThreadId, next: &Successor) {
        let fails = next.step.end == End::Fails;
        for (position, &made) in next.step.moves.iter().enumerate() {
            let (first, op) = (self.turns.len(), &threads.made(made).op);
            if *op == Op::Join {
                self.spawns.retain(|(spawner, _), _| *spawner != thread);
            }
            self.add(threads, thread, made, fails && position + 1 == next.step.moves.len());
            for reaction in next.reactions.iter().filter(|it| it.cause == position) {
                let cause = &mut self.turns[first + threads.made(made).length - 1];
                if let Op::Fork(_) = op {
                    cause.children.push(reaction.actor.0);
                } else {
                    cause.woken.push(reaction.actor.clone());
                }
            }
        }
        for reaction in next.reactions.iter().filter(|_| !fails) {
            self.add(threads, reaction.actor.0, reaction.forced, false);
        }
    }

    fn add(&mut self, threads: &Threads, thread: ThreadId, made: MoveId, up_to_failure: bool) {
        let made = threads.made(made);
        for (choice, kind) in
            &made.path[..if up_to_failure { made.length } else { made.path.len() }]
        {
            if let Some(kind) = kind {
                self.spawns.entry((thread, *kind)).or_insert(self.turns.len());
            }
            self.turns.push(Turn::new(thread, choice.clone()));
        }
    }
}
