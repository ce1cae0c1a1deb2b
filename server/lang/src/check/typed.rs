//! Expressions once their names and types are known.

use dynpar_model::{Callee, Domain, Name, Operator, Reach, Slot, Value};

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
            Form::Any(_) | Form::Call(_) => true,
            Form::Variable(Location { home: Home::Shared(..), .. }) => true,
            Form::Variable(Location { subscript, .. }) => {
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

    pub(crate) fn as_constant(&self) -> Option<&Value> {
        match &self.form {
            Form::Constant(value) => Some(value),
            _ => None,
        }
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
