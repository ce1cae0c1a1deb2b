//! Writes the summaries as a proof for `dynpar_certificate` to confirm.

use dynpar_certificate::format::{self, SummaryState};
use dynpar_model::{Answer, Name, Reach, Start, Stop};

use crate::Queries;
use crate::alphabet::{NamedEffect, NamedLetter};

/// The summaries of all processes, as one automaton.
///
/// The checker knows none of the reductions. So the plan must be by [`crate::Method::General`], with
/// [`crate::Options::tracked`] given, and with enough work to build every summary in full.
pub fn as_proof(queries: &dyn Queries) -> Answer<format::Summaries> {
    // The first state is that of a child with no effects.
    let mut proof = format::Summaries { starts: Vec::new(), states: vec![SummaryState::default()] };
    for process in queries.order()?.iter() {
        let summary = queries.summary(process, queries.stable_level(process)?)?;
        let Some(recipes) = summary.recipes() else {
            return Err(Stop::Limit(format!("`{process}` has too many ways to start")));
        };
        queries.budget().spend(recipes.nfa.size())?;
        let first = proof.states.len() as u32;
        for (it, state) in recipes.starts.iter().zip(&recipes.nfa.starts) {
            proof.starts.push(start(process, it, state.map_or(0, |state| first + state)));
        }
        for state in &recipes.nfa.states {
            let mut written = SummaryState::default();
            for offer in &state.offers {
                match offer {
                    NamedEffect::Write(on) => written.writes.push(letter(on)),
                    NamedEffect::Fail(it) => {
                        written.fails.push((it.routine.to_string(), it.ordinal))
                    }
                    NamedEffect::Spawn(_) => {
                        return Err(Stop::Internal("a proof has a detached process".to_owned()));
                    }
                }
            }
            for (on, to) in &state.edges {
                let (cell, value) = letter(on);
                written.edges.push((cell, value, first + to));
            }
            proof.states.push(written);
        }
    }
    Ok(proof)
}

fn letter(letter: &NamedLetter) -> (format::Cell, format::Value) {
    (format::Cell::new(Reach::Own, &letter.register.cell), (&letter.value).into())
}

fn start(process: &Name, Start { arguments, origin }: &Start, state: u32) -> format::Start {
    let origin = origin.as_ref().map(|origin| {
        (origin.state.to_string(), origin.stack.iter().map(Name::to_string).collect())
    });
    let arguments = arguments.iter().map(format::Value::from).collect();
    format::Start { process: process.to_string(), arguments, origin, state }
}
