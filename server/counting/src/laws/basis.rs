//! A basis of the weighted sums that some changes leave as they are, by Gaussian elimination.

use dynpar_model::table::Table;
use dynpar_runs::threads::{CellId, PointId};
use rustc_hash::FxHashSet;

/// A quantity that a law gives a weight. All are 0 before the first thread is there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Quantity {
    /// How many threads, or how many children, are at the point.
    Threads(PointId),
    /// How many have ended by a step from the point. A state drops them, so it may be any number.
    /// That makes a law an inequality, for threads that end without giving their count back.
    Ended(PointId),
    /// 1 if the thread itself is at the point.
    Own(PointId),
    /// 1 if the cell has this content, which is not its initial one.
    Holds(CellId, u32),
    /// How much a `nat` is above its initial value.
    Nat(CellId),
}

pub(super) type Change = Vec<(Quantity, i64)>;

#[derive(Default)]
pub(crate) struct Basis {
    pub(crate) quantities: Table<Quantity>,
    /// Each law has a weight for each quantity.
    pub(crate) laws: Vec<Vec<i64>>,
    /// The quantities `Ended` that some law gives a weight.
    pub(super) slack: Vec<Quantity>,
    known: FxHashSet<Change>,
    /// Whether a law has been given up that may have been used.
    pub(super) was_broken: bool,
}

impl Basis {
    /// Keeps only the laws that the change keeps.
    pub(super) fn learn(&mut self, change: Change) {
        if self.known.contains(&change) {
            return;
        }
        // Of a new quantity, all that is known is that it has always been 0. Giving up that law
        // only gives the quantity its weight in the others, and changes nothing for earlier states.
        let used = self.laws.len();
        let mut columns = Vec::new();
        for &(quantity, amount) in &change {
            let (column, is_new) = self.quantities.insert(quantity);
            if is_new {
                self.laws.push(vec![0; column as usize]);
                self.laws.iter_mut().for_each(|law| law.push(0));
                self.laws.last_mut().into_iter().for_each(|law| law[column as usize] = 1);
            }
            columns.push((column as usize, amount));
        }
        self.known.insert(change);
        let effect = |law: &Vec<i64>| {
            columns
                .iter()
                .try_fold(0_i64, |sum, &(at, amount)| sum.checked_add(law[at].checked_mul(amount)?))
        };
        let effects: Vec<Option<i64>> = self.laws.iter().map(effect).collect();
        let pivot = effects
            .iter()
            .enumerate()
            .rev()
            .find_map(|(at, it)| Some((at, it.filter(|&it| it != 0)?)));
        let (laws, mut kept) = (std::mem::take(&mut self.laws), Vec::new());
        for (at, (law, effect)) in laws.iter().zip(effects).enumerate() {
            let new = match (effect, pivot) {
                (Some(0), _) => Some(law.clone()),
                (Some(own), Some((other, its))) if other != at => {
                    cancel(law, own, &laws[other], its)
                }
                _ => None,
            };
            self.was_broken |= new.is_none() && at < used;
            kept.extend(new);
        }
        self.laws = kept;
        let is_slack = |(at, it): &(usize, &Quantity)| {
            matches!(it, Quantity::Ended(_)) && self.laws.iter().any(|law| law[*at] != 0)
        };
        self.slack = self.quantities.iter().enumerate().filter(is_slack).map(|it| *it.1).collect();
    }
}

/// The sum of a positive multiple of `row`, and the multiple of `other` in which a quantity of which
/// they have `own` and `its` cancels. `None` if the weights overflow.
pub(super) fn cancel(row: &[i64], own: i64, other: &[i64], its: i64) -> Option<Vec<i64>> {
    let (factor, other_factor) = (its.checked_abs()?, own.checked_mul(-its.signum())?);
    let sum =
        |(a, b): (&i64, &i64)| a.checked_mul(factor)?.checked_add(b.checked_mul(other_factor)?);
    let mut row: Vec<i64> = row.iter().zip(other).map(sum).collect::<Option<_>>()?;
    let mut divisor = 0;
    for mut weight in row.iter().map(|weight| weight.unsigned_abs()) {
        while weight != 0 && divisor != 1 {
            (divisor, weight) = (weight, divisor % weight);
        }
    }
    if let Ok(divisor @ 2..) = i64::try_from(divisor) {
        row.iter_mut().for_each(|weight| *weight /= divisor);
    }
    Some(row)
}
