//! Whether an invariant holds. Its routine is run whole, between two steps of the threads.

use dynpar_model::{Answer, Budget, Name, Start};

use crate::interpreter::Interpreter;
use crate::outcome::Kind;
use crate::surroundings::{Ask, Surroundings};
use crate::witness::Failure;

/// How the invariant with this routine fails, if it does.
pub fn violation(
    interpreter: &mut Interpreter<'_>,
    routine: &Name,
    ask: Ask<'_>,
    budget: &Budget,
) -> Answer<Option<Failure>> {
    let mut pending =
        vec![interpreter.begin(&Kind { process: routine.clone(), start: Start::default() })?];
    while let Some(control) = pending.pop() {
        let Some(strand) = control.strands.first() else { continue };
        for choice in interpreter.choices(strand, false, usize::MAX)?.0 {
            budget.spend(4 + control.weight())?;
            let (mut next, around) = (control.clone(), Surroundings { is_root: false, ask });
            match interpreter.step(&mut next, &choice, around)?.failure {
                None => pending.push(next),
                Some((_, fault @ Failure::Fault(_))) => return Ok(Some(fault)),
                Some(_) => return Ok(Some(Failure::Invariant)),
            }
        }
    }
    Ok(None)
}
