//! Which procedures lead to which, by calling them or passing them on.

use dynpar_model::ROOT;

use crate::Builtin;
use crate::declarations::{Meaning, TopLevel};
use crate::syntax::ast::ItemKind;

/// Something that `atomic` may not reach. A branch of `parallel` may not reach the first two.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Obstacle {
    Recursion,
    ProcedureValue,
    Parallel,
    Join,
    WaitWithMutex,
}

impl Obstacle {
    pub(crate) fn described(self) -> &'static str {
        match self {
            Obstacle::Recursion => "recursion",
            Obstacle::ProcedureValue => "a procedure value",
            Obstacle::Parallel => "`parallel`",
            Obstacle::Join => "`join`",
            Obstacle::WaitWithMutex => "`wait` with a mutex",
        }
    }

    /// What to do about it inside `atomic`.
    pub(crate) fn advice(self) -> &'static str {
        match self {
            Obstacle::Recursion => {
                "write the recursion as a loop, or guard the call with a `mutex`"
            }
            Obstacle::ProcedureValue => {
                "call a procedure by its name, or guard the call with a `mutex`"
            }
            Obstacle::Parallel | Obstacle::Join => {
                "other threads cannot move during one step; move it out of the block"
            }
            Obstacle::WaitWithMutex => {
                "it takes two steps; write `unlock(m); wait(c);` in the block, and `lock(m);` after it"
            }
        }
    }
}

impl TopLevel<'_> {
    /// The positions of the procedures that an item mentions.
    fn callees(&self, item: usize) -> impl Iterator<Item = usize> {
        let is_procedure = |at: &usize| matches!(self.items[*at].item.kind, ItemKind::Procedure(_));
        let (names, fork) = (&self.items[item].item.names, Builtin::Fork.name());
        let has_own_fork = |forked: &&Vec<_>| {
            !forked.is_empty()
                && (self.declarations.get(fork).is_some()
                    || names.privates.iter().any(|name| &**name == fork))
        };
        let passed = Some(&names.forked).filter(has_own_fork).into_iter().flatten();
        names
            .mentions
            .iter()
            .chain(passed)
            .filter_map(|name| self.position(name))
            .filter(is_procedure)
    }

    /// For each item, whether the thread without a parent can run it.
    ///
    /// It misses none: a thread enters a procedure only by a call of its name, or of a value that the
    /// same thread made from its name, and both are mentions.
    pub(crate) fn in_first_thread(&self) -> Vec<bool> {
        let mut reached = vec![false; self.items.len()];
        let mut pending = Vec::from_iter(self.position(ROOT));
        while let Some(at) = pending.pop() {
            if !std::mem::replace(&mut reached[at], true) {
                pending.extend(self.callees(at));
            }
        }
        reached
    }

    /// For each item, an obstacle that it reaches. `own` gives those in an item's own body.
    ///
    /// It clears the items from the leaves up. What is left leads to a cycle.
    pub(crate) fn obstacles(
        &self,
        own: impl Fn(usize) -> Option<Obstacle>,
    ) -> Vec<Option<Obstacle>> {
        let calls =
            Vec::from_iter((0..self.items.len()).map(|at| Vec::from_iter(self.callees(at))));
        let mut callers = vec![Vec::new(); calls.len()];
        for (caller, callees) in calls.iter().enumerate() {
            callees.iter().for_each(|&callee| callers[callee].push(caller));
        }
        let mut waiting: Vec<usize> = calls.iter().map(Vec::len).collect();
        let mut ready: Vec<usize> = (0..waiting.len()).filter(|&at| waiting[at] == 0).collect();
        let mut obstacles = vec![Some(Obstacle::Recursion); calls.len()];
        while let Some(at) = ready.pop() {
            obstacles[at] = match self.declarations.get(&self.items[at].item.name.name) {
                Some(Meaning::Procedure(Some(signature))) if signature.takes_a_procedure() => {
                    Some(Obstacle::ProcedureValue)
                }
                _ => own(at).or_else(|| calls[at].iter().find_map(|&callee| obstacles[callee])),
            };
            for &caller in &callers[at] {
                waiting[caller] -= 1;
                ready.extend((waiting[caller] == 0).then_some(caller));
            }
        }
        obstacles
    }
}
