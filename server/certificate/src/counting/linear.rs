//! What linear equations allow of unknowns that are natural numbers.
//!
//! This is the dual simplex method in whole numbers. It only ever adds multiples of equations, and
//! says "impossible" only of an equation that plainly is. So its choice of pivots need not be
//! trusted.

use dynpar_model::Budget;

use crate::rejection::{Rejection, Result};

/// A weight for each unknown and then a constant, which add up to 0.
pub(super) type Equation = Vec<i128>;

/// For each unknown, whether it may be 1 or more. `None` if there is no solution at all.
pub(super) fn may_be_positive(
    equations: Vec<Equation>,
    unknowns: usize,
    budget: &Budget,
) -> Result<Option<Vec<bool>>> {
    let mut tableau = Tableau { basis: vec![None; equations.len()], rows: equations, unknowns };
    for row in 0..tableau.rows.len() {
        match tableau.rows[row][..unknowns].iter().position(|&weight| weight != 0) {
            Some(column) => tableau.pivot(row, column, budget)?,
            None if tableau.rows[row][unknowns] != 0 => return Ok(None),
            None => {}
        }
    }
    if !tableau.is_solvable(budget)? {
        return Ok(None);
    }
    let at_least_one = |column: usize| {
        // With x + 1 for x, each constant gains the weight of x.
        let mut shifted = tableau.clone();
        for row in &mut shifted.rows {
            row[unknowns] = plus_times(row[unknowns], row[column], 1)?;
        }
        shifted.is_solvable(budget)
    };
    (0..unknowns).map(at_least_one).collect::<Result<_>>().map(Some)
}

/// `sum + a * b`
pub(super) fn plus_times(sum: i128, a: i128, b: i128) -> Result<i128> {
    let result = a.checked_mul(b).and_then(|product| sum.checked_add(product));
    result
        .filter(|&it| it != i128::MIN)
        .ok_or_else(|| Rejection::too_large("the weights of a law are"))
}

#[derive(Clone)]
struct Tableau {
    rows: Vec<Equation>,
    /// For each row, the unknown that it alone has, with a positive weight.
    basis: Vec<Option<usize>>,
    unknowns: usize,
}

impl Tableau {
    /// Taking the least unknown each time is Bland's rule, by which this comes to an end.
    fn is_solvable(&mut self, budget: &Budget) -> Result<bool> {
        loop {
            let unmet = (0..self.rows.len()).filter(|&row| self.rows[row][self.unknowns] > 0);
            let Some(row) = unmet.min_by_key(|&row| self.basis[row]) else { return Ok(true) };
            // With no negative weight, nothing can make up for the positive constant.
            let Some(column) = self.rows[row].iter().position(|&weight| weight < 0) else {
                return Ok(false);
            };
            self.pivot(row, column, budget)?;
        }
    }

    /// Takes an unknown out of every row but one.
    fn pivot(&mut self, row: usize, column: usize, budget: &Budget) -> Result<()> {
        budget.spend(1 + self.rows.len() * self.unknowns / 16)?;
        let sign = self.rows[row][column].signum();
        let pivot = Vec::from_iter(self.rows[row].iter().map(|weight| weight * sign));
        for other in self.rows.iter_mut().filter(|other| other[column] != 0) {
            let (factor, mut divisor) = (other[column], 0);
            for (weight, &its) in other.iter_mut().zip(&pivot) {
                *weight = plus_times(plus_times(0, *weight, pivot[column])?, -factor, its)?;
                divisor = gcd(divisor, weight.abs());
            }
            if divisor > 1 {
                other.iter_mut().for_each(|weight| *weight /= divisor);
            }
        }
        (self.rows[row], self.basis[row]) = (pivot, Some(column));
        Ok(())
    }
}

fn gcd(a: i128, b: i128) -> i128 {
    if b == 0 || a == 1 { a } else { gcd(b, a % b) }
}
