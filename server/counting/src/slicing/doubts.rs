//! A *doubt* is a way for a check to fail that the outline does not rule out. A check that has none
//! is safe.

use std::collections::BTreeSet;

use dynpar_model::Check;
use dynpar_runs::threads::{MoveId, Waiter};

use super::lock_order::LockOrder;
use super::outline::{Outline, Vertex};
use crate::system::System;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Doubt {
    /// The move fails it.
    Move(Vertex, MoveId),
    /// A thread may wait here in a standstill.
    Standstill(Vertex),
    /// A thread may wait here in a circle of locks, or for a holder that has ended.
    Lock(Vertex),
    Invariant(Check),
}

impl Doubt {
    pub(super) fn vertex(&self) -> Option<Vertex> {
        match self {
            Doubt::Move(at, _) | Doubt::Standstill(at) | Doubt::Lock(at) => Some(*at),
            Doubt::Invariant(_) => None,
        }
    }
}

pub(super) fn doubts(
    outline: &Outline,
    system: &System,
    goals: &BTreeSet<Check>,
) -> Vec<(Check, Doubt)> {
    let (threads, mut doubts) = (&system.threads, Vec::new());
    let order = LockOrder::of(outline, threads);
    let may_be_in_standstill = |at: &Vertex| !system.restless.contains(&outline.points[*at]);
    let of_waiter = |at: Vertex, waiter: &Waiter| {
        let Some(mutex) = waiter.mutex.map(|it| it.cell) else {
            return Vec::from_iter(Some(at).filter(may_be_in_standstill).map(Doubt::Standstill));
        };
        if outline.abandoned.contains(&mutex) || order.circles.contains(&(at, mutex)) {
            return vec![Doubt::Lock(at)];
        }
        // It is blamed only in a standstill in which the holder waits at something else.
        let delay =
            order.delays.get(&mutex).into_iter().flatten().copied().find(may_be_in_standstill);
        let both =
            delay.filter(|_| may_be_in_standstill(&at)).into_iter().flat_map(|delay| [at, delay]);
        both.map(Doubt::Standstill).collect()
    };
    for at in outline.vertices() {
        let exits = &outline.exits[at as usize];
        for &made in &exits.moves {
            let fails = threads.made(made).fails.iter().filter(|it| goals.contains(it));
            doubts.extend(fails.map(|check| (check.clone(), Doubt::Move(at, made))));
        }
        for waiter in &exits.waiters {
            for check in waiter.checks.iter().filter(|it| goals.contains(it)) {
                doubts.extend(of_waiter(at, waiter).into_iter().map(|it| (check.clone(), it)));
            }
        }
    }
    for routine in &threads.profile().invariants {
        let check = Check { routine: routine.clone(), ordinal: 0 };
        doubts.extend(goals.contains(&check).then(|| (check.clone(), Doubt::Invariant(check))));
    }
    doubts
}
