//! Puts the automata of callees into those of their callers. Each is reduced before it is copied,
//! so a run of exponentially many calls is never unrolled.

use dynpar_model::table::components;
use dynpar_model::{Answer, Budget};

use crate::alphabet::Effect;
use crate::plan::Process;
use crate::recipes::{Nfa, Offer, Order, StateId, as_needs, is_within, reduce};

/// What a call can come to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Yield {
    Effect(Effect),
    /// One of the call's ways to return, by number.
    Return(u32),
}

/// A call's own steps, with gaps where it calls others.
#[derive(Default)]
pub(super) struct Body {
    pub(super) nfa: Nfa<Yield>,
    pub(super) splices: Vec<Splice>,
}

pub(super) struct Splice {
    pub(super) from: StateId,
    pub(super) callee: u32,
    /// Where each of the callee's ways to return leads.
    pub(super) returns: Vec<StateId>,
}

/// The recipes of body 0, which nothing calls.
pub(super) fn resolve(
    bodies: Vec<Body>,
    process: &Process,
    budget: &Budget,
) -> Answer<(Nfa, Order)> {
    let mut callers = vec![Vec::new(); bodies.len()];
    for (caller, body) in (0..).zip(&bodies) {
        body.splices.iter().for_each(|splice| callers[splice.callee as usize].push(caller));
    }
    let calls = (0..)
        .zip(&callers)
        .flat_map(|(callee, callers)| callers.iter().map(move |&it| (it, callee)));
    let mut known = vec![Nfa { starts: vec![None], states: Vec::new() }; bodies.len()];
    let mut stale = vec![true; bodies.len()];
    for group in components(bodies.len(), calls).iter().filter(|group| **group != [0]) {
        while group.iter().any(|&it| stale[it as usize]) {
            for body in group.iter().rev().map(|&it| it as usize) {
                if !std::mem::take(&mut stale[body]) {
                    continue;
                }
                let (grown, _) =
                    condense(spliced(&bodies[body], &known, budget)?, process, budget)?;
                let is_first = known[body].states.is_empty() && !grown.states.is_empty();
                if is_first || !is_within(&grown, &known[body], budget)? {
                    known[body] = grown;
                    callers[body].iter().for_each(|&caller| stale[caller as usize] = true);
                }
            }
        }
    }
    let effect = |offer: &Yield| match offer {
        Yield::Effect(effect) => Some(*effect),
        Yield::Return(_) => None,
    };
    condense(spliced(&bodies[0], &known, budget)?.map(effect, |letter| *letter), process, budget)
}

pub(super) fn condense<E: Offer>(
    nfa: Nfa<E>,
    process: &Process,
    budget: &Budget,
) -> Answer<(Nfa<E>, Order)> {
    let reduced = reduce(nfa, budget)?;
    if process.signatures { reduce(as_needs(&reduced.0, budget)?, budget) } else { Ok(reduced) }
}

fn spliced(body: &Body, known: &[Nfa<Yield>], budget: &Budget) -> Answer<Nfa<Yield>> {
    let mut nfa = body.nfa.clone();
    for splice in &body.splices {
        let callee = &known[splice.callee as usize];
        let Some(start) = callee.starts[0] else { continue };
        budget.spend(callee.size())?;
        let offset = nfa.absorb(callee);
        nfa.states[splice.from as usize].silent.push(offset + start);
        for state in &mut nfa.states[offset as usize..] {
            state.offers.retain(|offer| match offer {
                Yield::Effect(_) => true,
                Yield::Return(number) => {
                    state.silent.push(splice.returns[*number as usize]);
                    false
                }
            });
        }
    }
    Ok(nfa)
}
