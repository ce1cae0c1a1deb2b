//! Expressions over private variables. Shared reads and calls are steps of their own.

use crate::value::{Domain, Value};

/// A private variable of one call: a parameter, a `var`, a cell of a `var` array or a temporary.
pub type Slot = u32;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Constant(Value),
    Slot(Slot),
    /// A cell of the private array that begins at the slot.
    Element(Slot, Box<Index>),
    Not(Box<Expr>),
    Negate(Box<Expr>),
    /// Operators applied from left to right. It is flat so that a long sum is not a deep tree.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    /// The value, or a fault if the type lacks it.
    Fit(Box<Expr>, Domain),
}

/// A position in an array of `length` cells. Outside it is a fault.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Index {
    pub position: Expr,
    pub length: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    BitAnd,
    BitXor,
    BitOr,
    ShiftLeft,
    ShiftRight,
}

/// Why an expression has no value, or a step is not allowed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Fault {
    DoesNotFit {
        value: Value,
        domain: Domain,
    },
    OutOfBounds {
        index: i64,
        length: u32,
    },
    DivisionByZero,
    Overflow,
    /// An operand of the wrong kind, which a type-checked model never has.
    IllTyped,
    /// A shift by less than 0 or more than 62.
    Shift(i64),
    /// A `nat` would go below zero.
    BelowZero,
    /// A thread unlocks a mutex that it does not hold.
    NotHolder,
    /// The root synchronises on its parent's local.
    NoParent,
    /// A second `wait` in one atomic step.
    SecondWait,
}

impl Expr {
    /// The value of the expression, given the value of each slot.
    pub fn evaluate(&self, slot: &impl Fn(Slot) -> Value) -> Result<Value, Fault> {
        Ok(match self {
            Expr::Constant(value) => value.clone(),
            Expr::Slot(at) => slot(*at),
            Expr::Element(first, index) => slot(first + index.evaluate(slot)?),
            Expr::Not(operand) => Value::Bool(!operand.holds(slot)?),
            Expr::Negate(operand) => {
                Operator::Subtract.apply(&Value::Number(0), &operand.evaluate(slot)?)?
            }
            Expr::Chain(first, rest) => {
                let mut left = first.evaluate(slot)?;
                for (operator, right) in rest {
                    if !operator.is_settled_by(&left) {
                        left = operator.apply(&left, &right.evaluate(slot)?)?;
                    }
                }
                left
            }
            Expr::Fit(operand, domain) => match operand.evaluate(slot)? {
                value if domain.contains(&value) => value,
                value => return Err(Fault::DoesNotFit { value, domain: domain.clone() }),
            },
        })
    }

    /// Whether a condition is true.
    pub fn holds(&self, slot: &impl Fn(Slot) -> Value) -> Result<bool, Fault> {
        match self.evaluate(slot)? {
            Value::Bool(truth) => Ok(truth),
            Value::Number(_) | Value::Symbol(_) | Value::Hash => Err(Fault::IllTyped),
        }
    }

    /// Visits the first slot and the length of each private variable that it reads.
    pub fn visit_slots(&self, visit: &mut impl FnMut(Slot, u32)) {
        match self {
            Expr::Constant(_) => {}
            Expr::Slot(slot) => visit(*slot, 1),
            Expr::Element(first, index) => {
                visit(*first, index.length);
                index.position.visit_slots(visit);
            }
            Expr::Not(inner) | Expr::Negate(inner) | Expr::Fit(inner, _) => {
                inner.visit_slots(visit)
            }
            Expr::Chain(first, rest) => {
                first.visit_slots(visit);
                rest.iter().for_each(|(_, operand)| operand.visit_slots(visit));
            }
        }
    }
}

impl Index {
    pub fn evaluate(&self, slot: &impl Fn(Slot) -> Value) -> Result<u32, Fault> {
        let Value::Number(index) = self.position.evaluate(slot)? else {
            return Err(Fault::IllTyped);
        };
        let length = self.length;
        u32::try_from(index)
            .ok()
            .filter(|&index| index < length)
            .ok_or(Fault::OutOfBounds { index, length })
    }
}

impl Operator {
    /// Whether the left operand is the result, so that the right one is not evaluated.
    pub fn is_settled_by(self, left: &Value) -> bool {
        matches!(
            (self, left),
            (Operator::Or, Value::Bool(true)) | (Operator::And, Value::Bool(false))
        )
    }

    pub fn apply(self, left: &Value, right: &Value) -> Result<Value, Fault> {
        use Value::{Bool, Number};
        let number = |result: Option<i64>| result.map(Number).ok_or(Fault::Overflow);
        match (self, left, right) {
            (Operator::Equal, ..) => Ok(Bool(left == right)),
            (Operator::NotEqual, ..) => Ok(Bool(left != right)),
            (Operator::Or, Bool(a), Bool(b)) => Ok(Bool(*a || *b)),
            (Operator::And, Bool(a), Bool(b)) => Ok(Bool(*a && *b)),
            (Operator::Less, Number(a), Number(b)) => Ok(Bool(a < b)),
            (Operator::LessOrEqual, Number(a), Number(b)) => Ok(Bool(a <= b)),
            (Operator::Greater, Number(a), Number(b)) => Ok(Bool(a > b)),
            (Operator::GreaterOrEqual, Number(a), Number(b)) => Ok(Bool(a >= b)),
            (Operator::Add, Number(a), Number(b)) => number(a.checked_add(*b)),
            (Operator::Subtract, Number(a), Number(b)) => number(a.checked_sub(*b)),
            (Operator::Multiply, Number(a), Number(b)) => number(a.checked_mul(*b)),
            (Operator::Divide | Operator::Remainder, Number(_), Number(0)) => {
                Err(Fault::DivisionByZero)
            }
            (Operator::Divide, Number(a), Number(b)) => number(a.checked_div(*b)),
            (Operator::Remainder, Number(a), Number(b)) => Ok(Number(a.wrapping_rem(*b))),
            (Operator::BitAnd, Number(a), Number(b)) => Ok(Number(a & b)),
            (Operator::BitXor, Number(a), Number(b)) => Ok(Number(a ^ b)),
            (Operator::BitOr, Number(a), Number(b)) => Ok(Number(a | b)),
            (Operator::ShiftLeft | Operator::ShiftRight, Number(_), Number(b))
                if !(0..=62).contains(b) =>
            {
                Err(Fault::Shift(*b))
            }
            (Operator::ShiftLeft, Number(a), Number(b)) => number(a.checked_mul(1 << b)),
            (Operator::ShiftRight, Number(a), Number(b)) => Ok(Number(a >> b)),
            _ => Err(Fault::IllTyped),
        }
    }
}
