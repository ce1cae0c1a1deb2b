//! Threads with procedures as values: higher-order recursion schemes. It must not know what the
//! goals stand for.
//!
//! Two searches take turns. One keeps closures as they are. It finds the shortest runs, and ends if
//! the thread makes finitely many closures. The other is saturation with intersection types, after
//! Broadbent and Kobayashi (2013). It knows a closure only by what it does, so it always ends, and
//! it finds the runs that are too long for the first to come to.

mod claims;
mod flow;
mod graph;
mod knowledge;
mod proof;
mod saturation;
mod terms;

use dynpar_model::Answer;

use super::pushdown::Search;
use super::{Class, Product};
use crate::control::{Closures, Entry};
use crate::crowd::EffectSet;
use knowledge::Knowledge;
use proof::{Proof, unfold};
use saturation::Saturation;

/// The work of one turn.
const TURN: u64 = 4_000;

/// The most work spent on looking for a shorter run than the one that saturation has proved.
const SHORTENING: u64 = 400_000;

pub(super) struct HigherOrder;

impl Class for HigherOrder {
    fn search(&self, product: &mut Product, entry: Entry) -> Answer<()> {
        let mut plain = Search::new(product, entry, Closures::default())?;
        let mut saturation = Saturation::new(product, entry)?;
        while take_turn(&mut plain, product, TURN, None)? {
            let end = product.budget.spent().saturating_add(2 * TURN);
            while product.budget.spent() < end {
                let goes_on = saturation.advance(product)?;
                for (effect_set, proof) in std::mem::take(&mut saturation.goals) {
                    report(&mut plain, &saturation.knowledge, product, effect_set, &proof)?;
                }
                if !goes_on || product.env.is_satisfied() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}

/// Runs the plain search for some work, or until it has found a run to these effects. False once
/// that search is over.
fn take_turn(
    plain: &mut Search<Closures>,
    product: &mut Product,
    work: u64,
    effect_set: Option<EffectSet>,
) -> Answer<bool> {
    let end = product.budget.spent().saturating_add(work);
    while product.budget.spent() < end
        && effect_set.is_none_or(|effect_set| product.env.wants(effect_set))
    {
        if !plain.advance(product)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Reports the proof's run, unless the plain search soon finds the shortest.
fn report(
    plain: &mut Search<Closures>,
    knowledge: &Knowledge,
    product: &mut Product,
    effect_set: EffectSet,
    proof: &Proof,
) -> Answer<()> {
    if !product.env.wants(effect_set) {
        return Ok(());
    }
    if !product.env.needs_runs() {
        return product.env.reached(effect_set, None, product.machine);
    }
    let length = unfold(knowledge, proof, &product.budget, |_| ())?;
    let work = length.map_or(SHORTENING, |length| SHORTENING.min(TURN + 8 * length));
    take_turn(plain, product, work, Some(effect_set))?;
    if !product.env.wants(effect_set) {
        return Ok(());
    }
    let mut run = Vec::new();
    if length.is_some() {
        unfold(knowledge, proof, &product.budget, |run_step| run.push(*run_step))?;
    }
    product.env.reached(effect_set, length.map(|_| &run[..]), product.machine)
}
