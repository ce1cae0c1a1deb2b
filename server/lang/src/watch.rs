//! An expression that is typed into a debugger, and read as if it stood at one place of the model.
//!
//! A model's own expressions read shared variables in steps of their own. A watch looks at one
//! moment, so here every variable gets slots of the expression's own, and the whole is one [`Expr`].

use std::cell::OnceCell;

use dynpar_model::Budget;
use dynpar_model::{Cell, Domain, Expr, Fault, Index, Reach, Slot, Value};

use crate::check::typed::{Form, Home, Location, Operation, Reading, Typed};
use crate::check::{Binding, Checker};
use crate::syntax::ast::{self, Ident, ItemKind};
use crate::types::{Type, ValueType};
use crate::{Analysis, Code, Diagnostic, Span, SymbolKind, limits, syntax};

/// The work that reading and checking one watch may take: about a second's.
const MOST_WORK: u64 = 20_000_000;

/// A checked expression without calls.
pub struct Watch {
    expr: Expr,
    /// In the order of their slots.
    mentions: Vec<Mention>,
}

/// One occurrence of a variable, whose cells are the expression's slots from `first` on.
struct Mention {
    first: Slot,
    home: Home,
    length: Option<u32>,
    /// Whether it is a `thread` that is compared.
    is_identity: bool,
}

/// What a watch reads.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Operand {
    /// A slot of the procedure's frame. In an automaton, the counter with that number.
    Private(Slot),
    Shared(Reach, Cell),
    /// Whom a `thread` cell names, as the watching thread sees it: `NOBODY`, `SELF` or `OTHER`.
    Identity(Reach, Cell),
}

/// Why a watch has no value at some moment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NoValue {
    Fault(Fault),
    Unreadable(Operand),
}

/// Where a watch is read: in a routine, at an offset of the file. `None` sees only the top level.
pub type WatchPlace<'a> = Option<(&'a str, usize)>;

impl Watch {
    /// The error is one line for the user.
    pub fn new(analysis: &Analysis, place: WatchPlace, text: &str) -> Result<Self, String> {
        Watch::checked_by(analysis, place, text, |checker, expr| checker.watched(expr))
    }

    /// As [`Watch::new`], for an expression that must be `bool`.
    pub fn condition(analysis: &Analysis, place: WatchPlace, text: &str) -> Result<Self, String> {
        Watch::checked_by(analysis, place, text, |checker, expr| checker.condition(expr))
    }

    /// The value, given that of each operand which the evaluation comes to.
    pub fn evaluate(&self, read: impl Fn(&Operand) -> Option<Value>) -> Result<Value, NoValue> {
        let unreadable = OnceCell::new();
        let value = self.expr.evaluate(&|slot| {
            let operand = self.operand(slot, &read);
            read(&operand).unwrap_or_else(|| {
                unreadable.get_or_init(|| operand);
                Value::Hash
            })
        });
        match unreadable.into_inner() {
            Some(operand) => Err(NoValue::Unreadable(operand)),
            None => value.map_err(NoValue::Fault),
        }
    }

    fn operand(&self, slot: Slot, read: impl Fn(&Operand) -> Option<Value>) -> Operand {
        let at = self.mentions.partition_point(|mention| mention.first <= slot) - 1;
        let Mention { first, home, length, is_identity } = &self.mentions[at];
        let shared = if *is_identity { Operand::Identity } else { Operand::Shared };
        match home {
            Home::Private(start) => Operand::Private(start + (slot - first)),
            Home::Shared(reach, name) => {
                let index = length.map(|_| slot - first);
                shared(*reach, Cell { variable: name.clone(), index })
            }
            Home::Referred(reference, pointees) => {
                let own = Operand::Private(*reference);
                let target = read(&own).and_then(|address| pointees.cell(&address));
                target.map_or(own, |(reach, cell)| shared(reach, cell))
            }
        }
    }

    fn checked_by(
        analysis: &Analysis,
        place: WatchPlace,
        text: &str,
        check: fn(&mut Checker, &ast::Expr) -> Option<Typed>,
    ) -> Result<Self, String> {
        let budget = Budget::unlimited().allowance(MOST_WORK);
        let expr = parse(text, &budget)?;
        let mut checker = Checker::new(&analysis.declarations, &budget);
        if let Some((routine, offset)) = place {
            let privates = analysis.source_map.bindings_at(routine, offset);
            privates.chain(counters(analysis, routine)).for_each(|it| checker.declare(it));
        }
        let typed = check(&mut checker, &expr);
        let notes = checker.finish().map_err(|_| TOO_LARGE)?;
        if let Some((unknown, _)) = notes.unknown.first() {
            return Err(format!("there is nothing named `{}` here", unknown.name));
        }
        require_no_error(&notes.diagnostics)?;
        let mut mentions = Vec::new();
        let expr = lower(&typed.ok_or(NOT_ONE)?, &mut mentions)?;
        Ok(Watch { expr, mentions })
    }
}

const NOT_ONE: &str = "expected one expression, such as `a[k] + 1` or `parent.x == 2`";
const NO_CALLS: &str = "the debugger cannot make a call, since that would change the run";
const TOO_LARGE: &str = "this expression is too large";

/// The grammar has no entry for a lone expression, so it is read as the value of a constant.
fn parse(text: &str, budget: &Budget) -> Result<ast::Expr, String> {
    let text = format!("const watch = {}\n;", text.trim_end().trim_end_matches(';'));
    require_no_error(limits::too_large(&text).or_else(|| limits::far_too_deep(&text)).as_slice())?;
    let whole = (Span::new(0, text.len()), None);
    let piece =
        syntax::parser().and_then(|mut it| syntax::read_piece(&mut it, &text, whole, budget));
    let piece = piece.map_err(|_| TOO_LARGE)?;
    // A plain syntax error would speak of the `const` and the `;`, which the user did not write.
    if piece.diagnostics.iter().any(|it| it.code == Code::Syntax) {
        return Err(NOT_ONE.to_owned());
    }
    require_no_error(&piece.diagnostics)?;
    match <[_; 1]>::try_from(piece.items) {
        Ok([ast::Item { kind: ItemKind::Constant(expr), .. }]) => Ok(expr),
        _ => Err(NOT_ONE.to_owned()),
    }
}

fn require_no_error(diagnostics: &[Diagnostic]) -> Result<(), String> {
    let Some(error) = diagnostics.iter().find(|it| it.is_error()) else { return Ok(()) };
    let help = error.help.as_ref().map(|help| format!("; {help}")).unwrap_or_default();
    Err(format!("{}{help}", error.message))
}

/// An automaton's counters, as private numbers. A name of the top level hides a counter's.
fn counters<'a>(analysis: &'a Analysis, routine: &str) -> impl Iterator<Item = Binding> + use<'a> {
    let automaton =
        analysis.source_map.lowered_routine(routine).and_then(|it| it.automaton.as_ref());
    let counters = (0..).zip(automaton.into_iter().flat_map(|it| &it.counters));
    let visible = counters.filter(|(_, (name, _))| analysis.declarations.get(name).is_none());
    visible.map(|(slot, (name, _))| Binding {
        ident: Ident { name: name.clone(), span: Span::default() },
        kind: SymbolKind::Counter,
        slot,
        length: None,
        ty: Some(Type::Value(ValueType::new(Domain::Range(0, i64::MAX)))),
        scope: Span::default(),
    })
}

fn lower(typed: &Typed, mentions: &mut Vec<Mention>) -> Result<Expr, &'static str> {
    Ok(match &typed.form {
        Form::Constant(value) => Expr::Constant(value.clone()),
        Form::Variable(location) => variable(location, false, mentions)?,
        Form::Not(operand) => Expr::Not(Box::new(lower(operand, mentions)?)),
        Form::Negate { operand, .. } => Expr::Negate(Box::new(lower(operand, mentions)?)),
        Form::Logic(operator, operands) => {
            let first = lower(&operands[0], mentions)?;
            let rest = operands[1..].iter().map(|it| Ok((*operator, lower(it, mentions)?)));
            Expr::Chain(Box::new(first), rest.collect::<Result<_, &str>>()?)
        }
        Form::Chain(first, links) => {
            let first = lower(first, mentions)?;
            let rest = links.iter().map(|it| Ok((it.operator, lower(&it.operand, mentions)?)));
            Expr::Chain(Box::new(first), rest.collect::<Result<_, &str>>()?)
        }
        Form::Any(_) => return Err("`*` is a choice, and has no one value to show"),
        Form::Operation(location, operation) => match **operation {
            Operation::Read(reading) => {
                variable(location, matches!(reading, Reading::Thread), mentions)?
            }
            Operation::Cas { .. }
            | Operation::Swap(_)
            | Operation::Fetch { .. }
            | Operation::FetchNat { .. }
            | Operation::TryLock => return Err(NO_CALLS),
        },
        Form::Call(_) | Form::Address(..) => return Err(NO_CALLS),
    })
}

fn variable(
    location: &Location,
    is_identity: bool,
    mentions: &mut Vec<Mention>,
) -> Result<Expr, &'static str> {
    let first = mentions.last().map_or(0, |last| last.first + last.length.unwrap_or(1));
    let length = location.subscript.as_ref().map(|subscript| subscript.length);
    first.checked_add(length.unwrap_or(1)).ok_or(TOO_LARGE)?;
    mentions.push(Mention { first, home: location.home.clone(), length, is_identity });
    let Some(subscript) = &location.subscript else { return Ok(Expr::Slot(first)) };
    let position = lower(&subscript.position, mentions)?;
    Ok(Expr::Element(first, Box::new(Index { position, length: subscript.length })))
}
