//! Expressions once their names and types are known.

use dynpar_model::{Callee, Domain, Name, Operator, Reach, Slot, Value};

use crate::references::Pointees;
use crate::types::{ValueType, Values};

pub(crate) struct Typed {
    pub(crate) form: Form,
    pub(crate) values: Values,
    /// Whether evaluating it takes steps of its own: shared reads, calls or choices.
    pub(crate) has_steps: bool,
}

pub(crate) enum Form {
    Constant(Value),
    Any(Domain),
    Variable(Location),
    Call(Invocation),
    Not(Box<Typed>),
    Negate {
        operand: Box<Typed>,
        faults: bool,
    },
    /// Two or more operands of `&&`, or of `||`.
    Logic(Operator, Vec<Typed>),
    Chain(Box<Typed>, Vec<Link>),
    /// The result of one step on a global or local.
    Operation(Box<Location>, Box<Operation>),
    /// A reference to a cell: the address of its variable's first cell, and its index.
    Address(i64, Option<Box<Subscript>>),
}

/// What one step does to a global or local.
pub(crate) enum Operation {
    /// Of a `nat` or a `thread`.
    Read(Reading),
    Cas {
        reading: Reading,
        old: Typed,
        new: Given,
    },
    Swap(Given),
    /// `fetch_add` or `fetch_sub` on a plain variable. `fit` is its type, unless every result fits.
    Fetch {
        change: Link,
        fit: Option<Domain>,
    },
    /// The same on a `nat`, whose old value is read up to `ceiling`. `fetch_sub` has its amount negated.
    FetchNat {
        amount: Typed,
        ceiling: i64,
    },
    TryLock,
}

/// How a variable's value gets into a slot.
#[derive(Clone, Copy)]
pub(crate) enum Reading {
    Plain,
    /// The value, or `ceiling` if that is less.
    Nat {
        ceiling: i64,
    },
    /// As one of the numbers for nobody, this thread, and another.
    Thread,
}

pub(crate) struct Link {
    pub(crate) operator: Operator,
    pub(crate) operand: Typed,
    /// Whether the operator itself can.
    pub(crate) faults: bool,
}

/// A variable, or one cell of an array.
pub(crate) struct Location {
    pub(crate) home: Home,
    pub(crate) subscript: Option<Box<Subscript>>,
}

#[derive(Clone)]
pub(crate) enum Home {
    Private(Slot),
    Shared(Reach, Name),
    /// The global or local that the reference in the slot points to.
    Referred(Slot, Pointees),
}

pub(crate) struct Subscript {
    pub(crate) position: Typed,
    pub(crate) length: u32,
    pub(crate) may_miss: bool,
}

/// A value on its way to a variable, a parameter or a result.
pub(crate) struct Given {
    pub(crate) value: Typed,
    /// The receiver's type, unless every value fits it.
    pub(crate) fit: Option<Domain>,
}

/// A procedure with some of its arguments, or all.
pub(crate) struct Invocation {
    pub(crate) callee: Callee,
    pub(crate) arguments: Vec<Passed>,
}

pub(crate) enum Passed {
    Value(Given),
    Procedure(Invocation),
}

impl Typed {
    pub(crate) fn new(form: Form, values: Values) -> Self {
        let has_steps = match &form {
            Form::Constant(_) => false,
            Form::Any(_) | Form::Call(_) | Form::Operation(..) => true,
            Form::Variable(Location { home: Home::Shared(..) | Home::Referred(..), .. }) => true,
            Form::Variable(Location { subscript, .. }) | Form::Address(_, subscript) => {
                subscript.as_ref().is_some_and(|subscript| subscript.position.has_steps)
            }
            Form::Not(operand) | Form::Negate { operand, .. } => operand.has_steps,
            Form::Logic(_, operands) => operands.iter().any(|operand| operand.has_steps),
            Form::Chain(first, links) => {
                first.has_steps || links.iter().any(|link| link.operand.has_steps)
            }
        };
        Typed { form, values, has_steps }
    }

    pub(crate) fn constant(value: Value) -> Self {
        let values = Values::of(std::slice::from_ref(&value));
        Typed::new(Form::Constant(value), values)
    }

    pub(crate) fn any(ty: &ValueType) -> Self {
        Typed::new(Form::Any(ty.domain.clone()), ty.values.clone())
    }

    /// With one more operator applied, which gives these values. A chain grows, and does not nest.
    pub(crate) fn linked(self, link: Link, values: Values) -> Self {
        let has_steps = self.has_steps || link.operand.has_steps;
        let (first, mut links) = if let Form::Chain(first, links) = self.form {
            (first, links)
        } else {
            (Box::new(self), Vec::new())
        };
        links.push(link);
        Typed { form: Form::Chain(first, links), values, has_steps }
    }

    pub(crate) fn as_constant(&self) -> Option<&Value> {
        if let Form::Constant(value) = &self.form { Some(value) } else { None }
    }
}

impl Given {
    /// A value that is sure to fit.
    pub(crate) fn exactly(value: Typed) -> Self {
        Given { value, fit: None }
    }

    /// Whether `#` can be what is given.
    pub(crate) fn may_be_hash(&self) -> bool {
        self.value.values.has_hash()
            && self.fit.as_ref().is_none_or(|domain| domain.contains(&Value::Hash))
    }
}

impl Passed {
    pub(crate) fn has_steps(&self) -> bool {
        match self {
            Passed::Value(given) => given.value.has_steps,
            Passed::Procedure(invocation) => invocation.arguments.iter().any(Passed::has_steps),
        }
    }
}
