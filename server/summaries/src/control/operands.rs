//! The expressions of an action, and the slots of an expression.

use dynpar_model::{Action, Argument, Expr, Index, Place, Slot, Term};

/// Visits each expression that the action evaluates.
pub(super) fn expressions<'a>(action: &'a Action, visit: &mut impl FnMut(&'a Expr)) {
    let position = |index: &'a Option<Index>| index.as_ref().map(|index| &index.position);
    match action {
        Action::Assume(expr)
        | Action::Assert { condition: expr, .. }
        | Action::Fill { value: expr, .. }
        | Action::Return(Some(expr)) => visit(expr),
        Action::Assign(target, value) => {
            position(&target.index).into_iter().chain([value]).for_each(visit)
        }
        Action::Read(_, Place { index, .. }) | Action::Expect(Place { index, .. }, _) => {
            position(index).into_iter().for_each(visit)
        }
        Action::Write { place, value, .. } => {
            position(&place.index).into_iter().chain([value]).for_each(visit)
        }
        Action::Spawn { arguments, .. } => arguments.iter().for_each(visit),
        Action::Call { term, .. } => in_term(term, visit),
        Action::Skip
        | Action::Hash { .. }
        | Action::Choose(..)
        | Action::Return(None)
        | Action::Parallel(_)
        | Action::EndBranch => {}
    }
}

fn in_term<'a>(term: &'a Term, visit: &mut impl FnMut(&'a Expr)) {
    for argument in &term.arguments {
        match argument {
            Argument::Value(expr) => visit(expr),
            Argument::Procedure(inner) => in_term(inner, visit),
        }
    }
}

/// Visits the first slot and the length of each private variable that the expression reads.
pub(super) fn slots_in(expr: &Expr, visit: &mut impl FnMut(Slot, u32)) {
    match expr {
        Expr::Constant(_) => {}
        Expr::Slot(slot) => visit(*slot, 1),
        Expr::Element(first, index) => {
            visit(*first, index.length);
            slots_in(&index.position, visit);
        }
        Expr::Not(inner) | Expr::Negate(inner) | Expr::Fit(inner, _) => slots_in(inner, visit),
        Expr::Chain(first, rest) => {
            slots_in(first, visit);
            rest.iter().for_each(|(_, operand)| slots_in(operand, visit));
        }
    }
}
