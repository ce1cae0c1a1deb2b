//! Names, values and expressions in Promela.

use std::cell::Cell;

use dynpar_model::{Domain, Expr, Index, Name, Operator, Slot, Value};
use indexmap::IndexSet;

use super::layout::FrameId;
use super::writes::{Location, Symbolic, Writes};
use crate::Span;
use crate::export::{Refusal, joined, refuse, spelling};
use crate::limits::MAX_NARROW;

/// Symbols are numbered from past every number, so that none equals one.
const FIRST_SYMBOL: i64 = MAX_NARROW + 1;

pub(super) fn fits(value: &Value) -> bool {
    !matches!(value, Value::Number(number) if !(-MAX_NARROW..=MAX_NARROW).contains(number))
}

pub(super) fn too_wide<T>(span: Span) -> Result<T, Refusal> {
    let help = "keep every number, and every step of a calculation, within ±2^30";
    refuse(span, "Promela cannot express 64-bit numbers", help)
}

/// What is left of a name in ASCII. With a prefix and a number it is no keyword, and is unique.
pub(super) fn plain(name: &str) -> String {
    name.chars().take(32).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect()
}

#[derive(Default)]
pub(super) struct Names {
    variables: IndexSet<Name>,
    /// With `#`.
    symbols: IndexSet<Value>,
}

impl Names {
    pub(super) fn variable(&mut self, name: &Name) -> String {
        format!("v{}_{}", self.variables.insert_full(name.clone()).0, plain(name))
    }

    pub(super) fn value(&mut self, value: &Value) -> String {
        match value {
            Value::Number(number) if *number < 0 => format!("({number})"),
            Value::Bool(_) | Value::Number(_) => value.to_string(),
            Value::Symbol(_) | Value::Hash => {
                symbol(self.symbols.insert_full(value.clone()).0, value)
            }
        }
    }

    pub(super) fn definitions(&self) -> String {
        let lines = self.symbols.iter().enumerate().map(|(number, value)| {
            format!("#define {} {}\n", symbol(number, value), FIRST_SYMBOL + number as i64)
        });
        lines.collect()
    }
}

fn symbol(number: usize, value: &Value) -> String {
    if *value == Value::Hash {
        "HASH".to_owned()
    } else {
        format!("S{number}_{}", plain(&value.to_string()))
    }
}

/// Spells the expressions of one step, and gathers the conditions under which they fault.
pub(super) struct Terms<'n> {
    pub(super) names: &'n mut Names,
    pub(super) frame: FrameId,
    /// Whether the frame's slots are an array. Spin forgets dead variables only if they are not.
    pub(super) is_indexed: bool,
    /// What the expressions are to see as already written.
    pub(super) writes: &'n Writes,
    /// In the order of evaluation, so that each may rely on those before it being false.
    pub(super) faults: Vec<String>,
    pub(super) is_too_wide: bool,
}

pub(super) fn slot(frame: FrameId, slot: Slot, is_indexed: bool) -> Location {
    match is_indexed {
        true => Location::cell(format!("f{frame}"), slot),
        false => Location { name: format!("f{frame}_{slot}"), index: None },
    }
}

/// One statement that assigns `cursor`'s cell for each number below `count`.
pub(super) fn for_each_cell(count: u32, assignment: &str) -> String {
    format!(
        "d_step {{ do :: cursor < {count} -> {assignment}; cursor++ :: else -> break od; cursor = 0 }}"
    )
}

impl Terms<'_> {
    pub(super) fn slot(&self, at: Slot) -> Location {
        slot(self.frame, at, self.is_indexed)
    }

    pub(super) fn value(&mut self, value: &Value) -> String {
        self.is_too_wide |= !fits(value);
        self.names.value(value)
    }

    pub(super) fn element(&mut self, first: Slot, index: &Index) -> Location {
        let position = self.index(index);
        match position.parse::<Slot>() {
            Ok(offset) if offset < index.length => self.slot(first + offset),
            _ => Location::cell(format!("f{}", self.frame), format!("{first} + {position}")),
        }
    }

    pub(super) fn read(&self, location: &Location) -> Symbolic {
        self.writes.read(location)
    }

    pub(super) fn symbolic(&mut self, expr: &Expr) -> Symbolic {
        match self.constant(expr) {
            Some(value) => Symbolic { text: self.value(&value), constant: Some(value) },
            None => self.expr(expr).into(),
        }
    }

    /// The value, if each slot that it needs has been given a constant and nothing faults.
    fn constant(&self, expr: &Expr) -> Option<Value> {
        let is_known = Cell::new(true);
        let value = expr.evaluate(&|at| {
            let constant = self.read(&self.slot(at)).constant;
            is_known.set(is_known.get() && constant.is_some());
            constant.unwrap_or(Value::Hash)
        });
        value.ok().filter(|_| is_known.get())
    }

    pub(super) fn index(&mut self, index: &Index) -> String {
        let position = self.symbolic(&index.position).text;
        self.faults.push(format!("{position} < 0 || {position} >= {}", index.length));
        position
    }

    pub(super) fn expr(&mut self, expr: &Expr) -> String {
        match expr {
            Expr::Constant(value) => self.value(value),
            Expr::Slot(at) => self.read(&self.slot(*at)).text,
            Expr::Element(first, index) => {
                let element = self.element(*first, index);
                self.read(&element).text
            }
            Expr::Not(operand) => format!("(!{})", self.expr(operand)),
            Expr::Negate(operand) => format!("(-{})", self.expr(operand)),
            Expr::Chain(first, rest) => self.chain(first, rest),
            Expr::Fit(operand, domain) => {
                let value = self.expr(operand);
                let outside = match domain {
                    Domain::Range(low, high) => {
                        let [low, high] = [low, high].map(|it| self.value(&Value::Number(*it)));
                        format!("{value} < {low} || {value} > {high}")
                    }
                    Domain::Bool | Domain::Set(_) => joined(
                        domain.values().map(|it| format!("{value} != {}", self.value(&it))),
                        " && ",
                    ),
                };
                self.faults.push(outside);
                value
            }
        }
    }

    /// A run of one operator shares its parentheses. Those that open are all put in at the end.
    fn chain(&mut self, first: &Expr, rest: &[(Operator, Expr)]) -> String {
        let (mut text, mut runs) = (self.expr(first), 0);
        for run in rest.chunk_by(|one, next| one.0 == next.0) {
            runs += 1;
            for (operator, right) in run {
                let left = || format!("{}{text})", "(".repeat(runs));
                if let Some(operand) = self.operand(left, *operator, right) {
                    text.extend([" ", spelling(*operator), " ", &operand]);
                }
            }
            text.push(')');
        }
        "(".repeat(runs) + &text
    }

    /// The right side of an operator. `None` for a divisor of 0, which a C compiler would refuse.
    fn operand(
        &mut self,
        left: impl Fn() -> String,
        operator: Operator,
        right: &Expr,
    ) -> Option<String> {
        let earlier = self.faults.len();
        let operand = self.expr(right);
        match operator {
            Operator::And | Operator::Or => {
                let not = if operator == Operator::Or { "!" } else { "" };
                for fault in &mut self.faults[earlier..] {
                    *fault = format!("{not}{} && ({fault})", left());
                }
            }
            Operator::Divide | Operator::Remainder => {
                self.faults.push(format!("{operand} == 0"));
                return (operand != "0").then_some(operand);
            }
            // A model is refused if one of these can overflow or shift too far.
            Operator::Equal
            | Operator::NotEqual
            | Operator::Less
            | Operator::LessOrEqual
            | Operator::Greater
            | Operator::GreaterOrEqual
            | Operator::Add
            | Operator::Subtract
            | Operator::Multiply
            | Operator::BitAnd
            | Operator::BitXor
            | Operator::BitOr
            | Operator::ShiftLeft
            | Operator::ShiftRight => {}
        }
        Some(operand)
    }

    /// A statement that gives the target any value of the type.
    pub(super) fn choose(&mut self, target: &str, domain: &Domain) -> String {
        match domain {
            Domain::Range(low, high) if domain.len() > 8 => {
                let [low, high] = [low, high].map(|it| self.value(&Value::Number(*it)));
                format!("{target} = {low}; do :: {target} < {high} -> {target}++ :: break od; skip")
            }
            Domain::Bool | Domain::Range(..) | Domain::Set(_) => format!(
                "if {} fi",
                joined(domain.values().map(|it| format!(":: {target} = {}", self.value(&it))), " ")
            ),
        }
    }
}
