//! Which procedures lead to which, by calling them or passing them on.

use dynpar_model::ROOT;

use crate::Builtin;
use crate::declarations::{Meaning, TopLevel};
use crate::syntax::ast::ItemKind;

/// For each item, the positions of the procedures that it mentions.
pub(crate) struct Calls(Vec<Vec<usize>>);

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

impl Calls {
    pub(crate) fn new(top: &TopLevel) -> Self {
        let is_procedure = |at: &usize| matches!(top.items[*at].item.kind, ItemKind::Procedure(_));
        let callees = top.items.iter().map(|placed| {
            let names = &placed.item.names;
            let has_own_fork = |_: &_| {
                let fork = Builtin::Fork.name();
                top.declarations.get(fork).is_some()
                    || names.privates.iter().any(|name| &**name == fork)
            };
            let passed = Some(&names.forked).filter(has_own_fork).into_iter().flatten();
            let mentioned =
                names.mentions.iter().chain(passed).filter_map(|name| top.positions.get(&**name));
            mentioned.copied().filter(is_procedure).collect()
        });
        Calls(callees.collect())
    }

    /// For each item, whether the thread without a parent can run it.
    ///
    /// It misses none: a thread enters a procedure only by a call of its name, or of a value that the
    /// same thread made from its name, and both are mentions.
    pub(crate) fn in_first_thread(&self, top: &TopLevel) -> Vec<bool> {
        let mut reached = vec![false; self.0.len()];
        let mut pending = Vec::from_iter(top.positions.get(ROOT).copied());
        while let Some(at) = pending.pop() {
            if !std::mem::replace(&mut reached[at], true) {
                pending.extend(&self.0[at]);
            }
        }
        reached
    }

    /// For each item, an obstacle that it reaches. `own` gives those in an item's own body.
    ///
    /// It clears the items from the leaves up. What is left leads to a cycle.
    pub(crate) fn obstacles(
        &self,
        top: &TopLevel,
        own: impl Fn(usize) -> Option<Obstacle>,
    ) -> Vec<Option<Obstacle>> {
        let mut callers = vec![Vec::new(); self.0.len()];
        for (caller, callees) in self.0.iter().enumerate() {
            callees.iter().for_each(|&callee| callers[callee].push(caller));
        }
        let mut waiting: Vec<usize> = self.0.iter().map(Vec::len).collect();
        let mut ready: Vec<usize> = (0..waiting.len()).filter(|&at| waiting[at] == 0).collect();
        let mut obstacles = vec![Some(Obstacle::Recursion); self.0.len()];
        while let Some(at) = ready.pop() {
            obstacles[at] = match top.declarations.get(&top.items[at].item.name.name) {
                Some(Meaning::Procedure(Some(signature))) if signature.takes_a_procedure() => {
                    Some(Obstacle::ProcedureValue)
                }
                _ => own(at).or_else(|| self.0[at].iter().find_map(|&callee| obstacles[callee])),
            };
            for &caller in &callers[at] {
                waiting[caller] -= 1;
                ready.extend((waiting[caller] == 0).then_some(caller));
            }
        }
        obstacles
    }
}
