//! Sets of numbers, and what arithmetic makes of them.

use std::sync::Arc;

use dynpar_model::Operator;

/// Sorted intervals that neither overlap nor touch. Both ends are included.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Numbers(Arc<[(i64, i64)]>);

/// An interval of results, which may lie outside 64 bits.
type Wide = (i128, i128);

/// A shift by more than this, or by less than 0, is a fault.
const MAX_SHIFT: i64 = 62;

/// The results of an operator, and whether it can fault instead.
pub(crate) struct Outcome {
    pub(crate) numbers: Numbers,
    pub(crate) faults: bool,
    /// How many intervals were computed.
    pub(crate) work: usize,
}

impl Numbers {
    pub(crate) fn range(low: i64, high: i64) -> Self {
        if low > high { Numbers::default() } else { Numbers(Arc::new([(low, high)])) }
    }

    pub(crate) fn union_of(mut intervals: Vec<(i64, i64)>) -> Self {
        intervals.sort_unstable();
        intervals.dedup_by(|next, kept| {
            let joins = next.0 <= kept.1.saturating_add(1);
            if joins {
                kept.1 = kept.1.max(next.1);
            }
            joins
        });
        Numbers(intervals.into())
    }

    pub(crate) fn intervals(&self) -> &[(i64, i64)] {
        &self.0
    }

    pub(crate) fn bounds(&self) -> Option<(i64, i64)> {
        Some((self.0.first()?.0, self.0.last()?.1))
    }

    pub(crate) fn len(&self) -> u128 {
        self.0.iter().map(|&(low, high)| u128::from(high.abs_diff(low)) + 1).sum()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = i64> + '_ {
        self.0.iter().flat_map(|&(low, high)| low..=high)
    }

    fn covers(&self, (low, high): (i64, i64)) -> bool {
        let found = self.0.get(self.0.partition_point(|interval| interval.1 < low));
        found.is_some_and(|interval| interval.0 <= low && high <= interval.1)
    }

    pub(crate) fn contains(&self, number: i64) -> bool {
        self.covers((number, number))
    }

    pub(crate) fn is_subset(&self, other: &Numbers) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0.iter().all(|&interval| other.covers(interval))
    }

    /// Exactly the results, if that takes at most `effort` steps, and otherwise a set around them.
    pub(crate) fn apply(&self, operator: Operator, right: &Numbers, effort: usize) -> Outcome {
        let mut results = Vec::new();
        let (lefts, rights) = self.operands(operator, right, effort);
        for &left in &lefts {
            for &right in &rights {
                enclose(operator, left, right, &mut results);
            }
        }
        let (least, most) = (i128::from(i64::MIN), i128::from(i64::MAX));
        let divides = matches!(operator, Operator::Divide | Operator::Remainder);
        let shifts = matches!(operator, Operator::ShiftLeft | Operator::ShiftRight);
        let is_refused = (divides && right.contains(0))
            || (shifts && !right.is_subset(&Numbers::range(0, MAX_SHIFT)));
        let faults = results.iter().any(|&(low, high)| low < least || high > most)
            || (is_refused && !lefts.is_empty());
        let fitting = results.iter().filter_map(|&(low, high)| {
            Some((low.max(least).try_into().ok()?, high.min(most).try_into().ok()?))
        });
        Outcome { numbers: Numbers::union_of(fitting.collect()), faults, work: results.len() }
    }

    /// Cuts both sides as finely as the operator needs, and the effort allows.
    fn operands(
        &self,
        operator: Operator,
        right: &Numbers,
        effort: usize,
    ) -> (Vec<Wide>, Vec<Wide>) {
        let intervals_will_do = match (operator, self.bounds(), right.bounds()) {
            (Operator::Add | Operator::Subtract, ..) => true,
            (Operator::Divide | Operator::Remainder, _, Some((low, high))) if low == high => true,
            (_, left, right) => left.is_none() || right.is_none(),
        };
        let few_numbers = self.len().saturating_mul(right.len()) <= effort as u128;
        let few_intervals = self.0.len().saturating_mul(right.0.len()) <= effort;
        let cut = |side: &Numbers| -> Vec<Wide> {
            let widen = |(low, high): (i64, i64)| (low.into(), high.into());
            if few_numbers && !intervals_will_do {
                side.iter().map(|number| widen((number, number))).collect()
            } else if few_intervals {
                side.0.iter().copied().map(widen).collect()
            } else {
                side.bounds().map(widen).into_iter().collect()
            }
        };
        (cut(self), cut(right))
    }
}

fn enclose(operator: Operator, left: Wide, right: Wide, results: &mut Vec<Wide>) {
    let corners = |right: Wide, apply: fn(i128, i128) -> i128| {
        let all = [left.0, left.1].map(|a| [apply(a, right.0), apply(a, right.1)]);
        all.as_flattened().iter().fold((i128::MAX, i128::MIN), |(l, h), &n| (l.min(n), h.max(n)))
    };
    match operator {
        Operator::Add => results.push((left.0 + right.0, left.1 + right.1)),
        Operator::Subtract => results.push((left.0 - right.1, left.1 - right.0)),
        Operator::Multiply => results.push(corners(right, |a, b| a * b)),
        Operator::BitAnd | Operator::BitXor | Operator::BitOr => {
            results.push(bitwise(operator, left, right));
        }
        Operator::ShiftLeft | Operator::ShiftRight => {
            let by = (right.0.max(0), right.1.min(MAX_SHIFT.into()));
            let is_left = operator == Operator::ShiftLeft;
            let shift: fn(i128, i128) -> i128 = if is_left { |a, b| a << b } else { |a, b| a >> b };
            results.extend((by.0 <= by.1).then(|| corners(by, shift)));
        }
        Operator::Divide | Operator::Remainder => {
            let divisors = [(right.0, right.1.min(-1)), (right.0.max(1), right.1)];
            for divisor in divisors.into_iter().filter(|(low, high)| low <= high) {
                if operator == Operator::Divide {
                    results.push(corners(divisor, |a, b| a / b));
                } else {
                    remainders(left, divisor, results);
                }
            }
        }
        Operator::Or
        | Operator::And
        | Operator::Equal
        | Operator::NotEqual
        | Operator::Less
        | Operator::LessOrEqual
        | Operator::Greater
        | Operator::GreaterOrEqual => {}
    }
}

/// Exact for two single numbers. Otherwise, a result has no more bits than the wider operand.
fn bitwise(operator: Operator, left: Wide, right: Wide) -> Wide {
    let is_and = operator == Operator::BitAnd;
    if left.0 == left.1 && right.0 == right.1 {
        let (a, b) = (left.0, right.0);
        let result = if is_and {
            a & b
        } else if operator == Operator::BitOr {
            a | b
        } else {
            a ^ b
        };
        return (result, result);
    }
    let masks = [left, right].into_iter().filter(|side| is_and && side.0 >= 0);
    if let Some(mask) = masks.map(|side| side.1).min() {
        return (0, mask);
    }
    let magnitude =
        [left.0, left.1, right.0, right.1].into_iter().fold(0, |all, n| all | n.max(!n));
    let limit = 1 << (i128::BITS - magnitude.leading_zeros());
    (if left.0.min(right.0) < 0 { -limit } else { 0 }, limit - 1)
}

/// A remainder has the sign of the dividend, so each sign is worked out on magnitudes.
fn remainders(left: Wide, divisor: Wide, results: &mut Vec<Wide>) {
    let modulus = divisor.0.abs().max(divisor.1.abs());
    for (sign, low, high) in [(1, left.0.max(0), left.1), (-1, (-left.1).max(1), -left.0)] {
        let mut add = |low: i128, high: i128| {
            results.push(if sign > 0 { (low, high) } else { (-high, -low) });
        };
        if low > high {
            continue;
        } else if divisor.0 != divisor.1 || high - low >= modulus {
            add(0, high.min(modulus - 1));
        } else if low % modulus <= high % modulus {
            add(low % modulus, high % modulus);
        } else {
            add(low % modulus, modulus - 1);
            add(0, high % modulus);
        }
    }
}

#[cfg(test)]
mod tests {
    use dynpar_model::Value;

    use super::*;

    fn random_set(rng: &mut fastrand::Rng) -> Numbers {
        let intervals = (0..rng.usize(0..4)).map(|_| {
            let low =
                [0, 0, 60, i64::MIN + 9, i64::MAX - 15, 1 << 32][rng.usize(..6)] + rng.i64(-9..9);
            (low, low + rng.i64(0..6))
        });
        Numbers::union_of(intervals.collect())
    }

    #[test]
    fn arithmetic_on_sets_is_exact_with_effort_and_sound_without() {
        use Operator::{
            Add, BitAnd, BitOr, BitXor, Divide, Multiply, Remainder, ShiftLeft, ShiftRight,
            Subtract,
        };
        let operators = [
            Add, Subtract, Multiply, Divide, Remainder, BitAnd, BitXor, BitOr, ShiftLeft,
            ShiftRight,
        ];
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let (left, right) = (random_set(&mut rng), random_set(&mut rng));
            let operator = operators[rng.usize(..operators.len())];
            let (mut results, mut faults) = (Vec::new(), false);
            for (a, b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
                match operator.apply(&Value::Number(a), &Value::Number(b)) {
                    Ok(Value::Number(result)) => results.push((result, result)),
                    _ => faults = true,
                }
            }
            let truth = Numbers::union_of(results);
            let exact = left.apply(operator, &right, 4096);
            let case = format!("{left:?} {operator:?} {right:?}");
            assert_eq!((&exact.numbers, exact.faults), (&truth, faults), "{case}");
            let rough = left.apply(operator, &right, rng.usize(..8));
            assert!(truth.is_subset(&rough.numbers) && rough.faults >= faults, "{case}");
        }
    }
}
