//! Which procedures lead to which, by calling them or passing them on.

use dynpar_model::ROOT;

use crate::declarations::{Meaning, TopLevel};
use crate::syntax::ast::ItemKind;

/// For each item, the positions of the procedures that it mentions.
pub(crate) struct Calls(Vec<Vec<usize>>);

/// Why a branch of `parallel` may not call a procedure.
#[derive(Clone, Copy)]
pub(crate) enum Obstacle {
    Recursion,
    ProcedureValue,
}

impl Calls {
    pub(crate) fn new(top: &TopLevel) -> Self {
        let is_procedure = |at: &usize| matches!(top.items[*at].item.kind, ItemKind::Procedure(_));
        let callees = top.items.iter().map(|placed| {
            let mentioned =
                placed.item.names.mentions.iter().filter_map(|name| top.positions.get(&**name));
            mentioned.copied().filter(is_procedure).collect()
        });
        Calls(callees.collect())
    }

    /// For each item, whether the thread without a parent can run it.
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

    /// Clears the items from the leaves up. What is left leads to a cycle.
    pub(crate) fn obstacles(&self, top: &TopLevel) -> Vec<Option<Obstacle>> {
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
                _ => self.0[at].iter().find_map(|&callee| obstacles[callee]),
            };
            for &caller in &callers[at] {
                waiting[caller] -= 1;
                ready.extend((waiting[caller] == 0).then_some(caller));
            }
        }
        obstacles
    }
}
