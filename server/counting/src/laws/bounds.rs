//! What linear equations say about unknowns that are natural numbers.

use super::basis::cancel;

/// Past this many sums, no more are made. Leaving some out only says less.
const MOST_SUMS: usize = 48;

/// Each row is an equation: a weight for each unknown, and then a constant, which add up to 0.
/// Gives which unknowns must be 0, or `None` if there is no solution.
///
/// Farkas's algorithm adds rows up so that no weight is negative. In such a sum, an unknown whose
/// weight is more than the constant can make up for is 0.
pub(super) fn zeros(mut rows: Vec<Vec<i64>>, unknowns: usize) -> Option<Vec<bool>> {
    let mut reduced: Vec<Vec<i64>> = Vec::new();
    for column in 0..unknowns {
        let Some(pivot) = rows.iter().position(|row| row[column] != 0) else { continue };
        let mut pivot = rows.swap_remove(pivot);
        if pivot[column] < 0 {
            let Some(negated) = pivot.iter().map(|it| it.checked_neg()).collect() else { continue };
            pivot = negated;
        }
        for others in [&mut rows, &mut reduced] {
            others.retain_mut(|row| {
                row[column] == 0
                    || cancel(row, row[column], &pivot, pivot[column]).map(|it| *row = it).is_some()
            });
        }
        reduced.push(pivot);
    }
    if rows.iter().any(|row| row[unknowns] != 0 && row[..unknowns].iter().all(|&it| it == 0)) {
        return None;
    }
    for column in 0..unknowns {
        let (negative, mut sums): (Vec<_>, Vec<_>) =
            reduced.into_iter().partition(|row| row[column] < 0);
        let positive = sums.iter().filter(|row| row[column] > 0);
        let pairs = positive.flat_map(|one| negative.iter().map(move |other| (one, other)));
        let made = pairs.filter_map(|(one, other)| cancel(one, one[column], other, other[column]));
        sums.extend(Vec::from_iter(made.take(MOST_SUMS.saturating_sub(sums.len()))));
        reduced = sums;
    }
    let mut zeros = vec![false; unknowns];
    for sum in &reduced {
        let room = sum[unknowns].saturating_neg();
        if room < 0 {
            return None;
        }
        zeros.iter_mut().zip(sum).for_each(|(is_zero, &weight)| *is_zero |= weight > room);
    }
    Some(zeros)
}
