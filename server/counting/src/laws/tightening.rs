//! Uses the laws to drop what cannot be: when `readers` is exactly 0, no reader is inside.

use dynpar_model::{Answer, Budget};
use dynpar_runs::threads::Threads;

use super::basis::{Basis, Quantity};
use super::bounds::zeros;
use super::learning::{Laws, frames, one, quantities};
use crate::family::Family;
use crate::tree::Count;

/// A part of a quantity: its floor, and whether it may be more.
type Term = (Quantity, i64, bool);

impl Laws {
    /// Closes the classes and the `nat`s that cannot be above their floors. Says whether any real
    /// state is left.
    pub(crate) fn tighten(
        &self,
        family: &mut Family,
        threads: &mut Threads,
        budget: &Budget,
    ) -> Answer<bool> {
        if let Some(basis) = &self.local {
            for at in (0..if self.is_cut { 1 } else { family.classes.len() }).rev() {
                if family.may_exist(at)
                    && !tighten(basis, family, Some(at), threads, budget)?
                    && !family.exclude(at)
                {
                    return Ok(false);
                }
            }
        }
        self.global.as_ref().map_or(Ok(true), |basis| tighten(basis, family, None, threads, budget))
    }
}

/// For the members of one class with their children, or else for the whole system.
fn tighten(
    basis: &Basis,
    family: &mut Family,
    owner: Option<usize>,
    threads: &mut Threads,
    budget: &Budget,
) -> Answer<bool> {
    let is_counted = |&at: &usize| {
        let class = family.classes[at];
        family.may_exist(at)
            && (owner.is_none() || class.parent == owner && !class.head.is_detached)
    };
    let counted = Vec::from_iter((0..family.classes.len()).filter(is_counted));
    let mut terms =
        Vec::from_iter(owner.map(|at| (Quantity::Own(family.classes[at].head.point), 1, false)));
    for &at in &counted {
        let counts =
            family.line(at).take_while(|&it| Some(it) != owner).map(|it| family.classes[it].count);
        let all = counts.fold(Count::ONE, |all, it| Count {
            floor: all.floor.saturating_mul(it.floor),
            is_open: all.is_open || it.is_open,
        });
        let is_open = all.is_open || all.floor == u32::MAX;
        terms.extend(
            one(family.classes[at].head.point, all.floor.into(), threads)
                .map(|it| (it.0, it.1, is_open)),
        );
        let stowed =
            frames(&threads.memories, family.classes[at].head.locals).filter(|_| owner.is_none());
        terms.extend(
            stowed.map(|it| (it.0, it.1.saturating_mul(all.floor.into()), it.2 || is_open)),
        );
    }
    terms.extend(quantities(&threads.memories, *family.memory(owner)));
    terms.extend(basis.slack.iter().map(|&quantity| (quantity, 0, true)));
    let Some(closed) = at_their_floors(basis, &terms, budget)? else { return Ok(false) };
    for quantity in closed {
        if let Quantity::Nat(cell) = quantity {
            let is_summed = owner.is_none() && threads.memories.counts_frames(cell);
            for holder in
                if is_summed { counted.iter().copied().map(Some).collect() } else { vec![owner] }
            {
                let memory = family.memory(holder);
                let (floor, _) = threads.memories.count(*memory, cell);
                *memory = threads.memories.set_count(*memory, cell, (floor, false));
            }
        }
        for &at in counted
            .iter()
            .filter(|&&at| Quantity::Threads(family.classes[at].head.point) == quantity)
            .collect::<Vec<_>>()
        {
            // One more member of a class above would bring one more of these, if each has any.
            let mut next = Some(at);
            while let Some(class) =
                next.filter(|&it| Some(it) != owner).map(|it| &mut family.classes[it])
            {
                class.count.is_open = false;
                next = class.parent.filter(|_| class.count.floor > 0);
            }
        }
    }
    Ok(true)
}

/// The open quantities that the laws keep at their floors. `None` if they cannot hold.
fn at_their_floors(
    basis: &Basis,
    terms: &[Term],
    budget: &Budget,
) -> Answer<Option<Vec<Quantity>>> {
    let column = |term: &Term| Some(basis.quantities.find(&term.0)? as usize);
    let Some(columns) = terms.iter().map(column).collect::<Option<Vec<_>>>() else {
        return Ok(Some(Vec::new()));
    };
    let mut open = Vec::from_iter(terms.iter().zip(&columns).filter(|it| it.0.2).map(|it| *it.1));
    open.sort_unstable();
    open.dedup();
    budget.spend(1 + basis.laws.len() * (terms.len() + open.len() * open.len() / 4) / 16)?;
    let equation = |law: &Vec<i64>| {
        let add =
            |sum: i64, (term, &at): (&Term, &usize)| sum.checked_add(law[at].checked_mul(term.1)?);
        let constant = terms.iter().zip(&columns).try_fold(0, add)?;
        let weights = open.iter().map(|&at| law[at]).chain([constant]);
        weights.clone().any(|weight| weight != 0).then(|| weights.collect())
    };
    let zeros = zeros(basis.laws.iter().filter_map(equation).collect(), open.len());
    Ok(zeros.map(|zeros| {
        let closed = open.iter().zip(zeros).filter(|it| it.1);
        closed.map(|(&at, _)| basis.quantities[at as u32]).collect()
    }))
}
