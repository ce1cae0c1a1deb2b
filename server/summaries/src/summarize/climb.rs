//! The fixpoint of a cycle with many levels, by semi-naive evaluation: a level is built on only the
//! effects that the one below has found anew. Whole levels would each find all the old ones again,
//! which costs the square of their number.
//!
//! Once that finds nothing more, a level *gathers* those since the last such level, and the next is
//! built on all of it. So levels are here no bound on generations, but only a way to retrace a recipe.
//!
//! Soundness: every level has only real recipes. The climb ends only when a level that is built on a
//! gathered one adds nothing to it, for each process of the cycle, as in [`super::stable_level`].

use std::collections::BTreeSet;
use std::sync::Arc;

use dynpar_model::{Answer, Budget, Name};

use crate::Queries;
use crate::alphabet::{Alphabet, Effect, NamedEffect};
use crate::plan::Process;
use crate::recipes::{Form, Nfa, Recipes, Summary, reduce};

/// The stable level of the process's cycle. `keep` must have `queries` give that summary from then on.
pub(crate) fn climb(
    queries: &dyn Queries,
    process: &Process,
    keep: impl Fn(&Name, u32, Form),
) -> Answer<u32> {
    let (cycle, budget) = (&process.cycle, queries.budget());
    let mut members = Vec::from_iter(cycle.iter().map(|_| Member::default()));
    // The level just below, if it is a gathered one.
    let mut gathered: Option<Vec<Arc<Recipes>>> = None;
    let mut level = 0;
    loop {
        let mut built = Vec::new();
        for name in cycle.iter() {
            match super::summary(queries, name, level)? {
                Summary(Form::Built(recipes)) => built.push(recipes),
                Summary(Form::Lazy) => {
                    cycle.iter().for_each(|name| keep(name, level, Form::Lazy));
                    return Ok(level + 1 + process.effort.depth);
                }
            }
        }
        if gathered.as_ref() == Some(&built) {
            return Ok(level - 1);
        }
        let is_whole = gathered.take().is_some() || level == 0;
        let news =
            Vec::from_iter(members.iter_mut().zip(&built).map(|(it, built)| it.learn(built)));
        let is_dry = !is_whole && news.iter().all(BTreeSet::is_empty);
        for (((name, member), built), news) in cycle.iter().zip(&mut members).zip(built).zip(news) {
            let recipes = if is_dry {
                let all = gather(&std::mem::take(&mut member.levels), &built, &budget)?;
                gathered.get_or_insert_default().push(all.clone());
                all
            } else {
                let kept = if is_whole { built } else { only(&built, news, &budget)? };
                member.levels.push((level, kept.clone()));
                kept
            };
            keep(name, level, Form::Built(recipes));
        }
        level += 1;
    }
}

/// A process of the cycle.
#[derive(Default)]
struct Member {
    effects: BTreeSet<NamedEffect>,
    /// Those since the last gathered one.
    levels: Vec<(u32, Arc<Recipes>)>,
}

impl Member {
    /// Gives the effects that are new.
    fn learn(&mut self, recipes: &Recipes) -> BTreeSet<NamedEffect> {
        let offers = recipes.nfa.states.iter().flat_map(|state| &state.offers);
        offers.filter(|&it| self.effects.insert(it.clone())).cloned().collect()
    }
}

/// The recipes of these effects, and of the writes to the parent that they make on the way. A child
/// gets past such a write only if it is on offer.
fn only(
    recipes: &Recipes,
    effects: BTreeSet<NamedEffect>,
    budget: &Budget,
) -> Answer<Arc<Recipes>> {
    let alphabet = Alphabet::default();
    let mut effects = BTreeSet::from_iter(effects.iter().map(|it| alphabet.number_effect(it)));
    let whole = recipes.numbered(&alphabet);
    loop {
        let kept = whole.map(|it| effects.get(it).copied(), |letter| *letter);
        let (known, (nfa, order)) = (effects.len(), reduce(kept, budget)?);
        let letters = nfa.states.iter().flat_map(|state| &state.edges).map(|edge| edge.0);
        effects.extend(letters.map(Effect::Write).filter(|write| write.is_inward()));
        if effects.len() == known {
            return Ok(Arc::new(Recipes::new(recipes.starts.clone(), &nfa, &order, &alphabet)));
        }
    }
}

/// The union of the levels, which start in the same ways as `like`.
fn gather(levels: &[(u32, Arc<Recipes>)], like: &Recipes, budget: &Budget) -> Answer<Arc<Recipes>> {
    let (alphabet, mut union) = (Alphabet::default(), Nfa::default());
    union.starts = like.starts.iter().map(|_| Some(union.add_state())).collect();
    for (_, recipes) in levels {
        let offset = union.absorb(&recipes.numbered(&alphabet));
        for (state, start) in union.states.iter_mut().zip(&recipes.nfa.starts) {
            state.silent.extend(start.map(|start| offset + start));
        }
    }
    let (nfa, order) = reduce(union, budget)?;
    let gathered_from = levels.iter().map(|(level, _)| *level).collect();
    Ok(Arc::new(Recipes {
        gathered_from,
        ..Recipes::new(like.starts.clone(), &nfa, &order, &alphabet)
    }))
}
