//! Random statements, run both from their meaning and from their lowered graph.
//!
//! Each shared read gets the next value of a script, so the two runs must make the same reads,
//! calls and writes in the same order, and fault at the same moment.

use dynpar_model::{Action, Argument, Expr, Fault, Index, Operator, Routine, SyncOp, Value};
use fastrand::Rng;

use crate::model;

const DECLARATIONS: &str =
    "global g: 0..2; global a[2]: 0..2; f(p: 0..1, q: 0..2) -> 0..2 { return q; }";

enum Tree {
    Number(i64),
    Global,
    Private,
    Cell(Box<Tree>),
    PrivateCell(Box<Tree>),
    Call(Box<Tree>, Box<Tree>),
    /// `cas` on a cell, as a condition.
    Cas(Box<Tree>, Box<Tree>, Box<Tree>),
    /// `fetch_add` on a cell.
    Fetch(Box<Tree>, Box<Tree>),
    Negate(Box<Tree>),
    Not(Box<Tree>),
    Binary(Box<Tree>, (Operator, &'static str), Box<Tree>),
}

fn binary(
    rng: &mut Rng,
    all: &[(Operator, &'static str)],
    side: impl Fn(&mut Rng) -> Box<Tree>,
) -> Tree {
    Tree::Binary(side(rng), all[rng.usize(..all.len())], side(rng))
}

fn number(rng: &mut Rng, depth: u32) -> Box<Tree> {
    use Operator::{
        Add, BitAnd, BitXor, Divide, Multiply, Remainder, ShiftLeft, ShiftRight, Subtract,
    };
    let inner = |rng: &mut Rng| number(rng, depth - 1);
    Box::new(match rng.u32(..if depth == 0 { 3 } else { 12 }) {
        0 => Tree::Number(rng.i64(0..2)),
        1 => Tree::Global,
        2 => Tree::Private,
        3 => Tree::Cell(inner(rng)),
        4 => Tree::PrivateCell(inner(rng)),
        5 => Tree::Call(inner(rng), inner(rng)),
        6 => Tree::Negate(inner(rng)),
        7 => Tree::Fetch(inner(rng), inner(rng)),
        8 => binary(
            rng,
            &[(BitAnd, "&"), (BitXor, "^"), (ShiftLeft, "<<"), (ShiftRight, ">>")],
            inner,
        ),
        _ => binary(
            rng,
            &[(Add, "+"), (Subtract, "-"), (Multiply, "*"), (Divide, "/"), (Remainder, "%")],
            inner,
        ),
    })
}

fn condition(rng: &mut Rng, depth: u32) -> Box<Tree> {
    use Operator::{And, Equal, Less, NotEqual, Or};
    let inner = |rng: &mut Rng| condition(rng, depth - 1);
    Box::new(match rng.u32(..if depth == 0 { 1 } else { 6 }) {
        0 => binary(rng, &[(Equal, "=="), (Less, "<")], |rng| number(rng, depth.min(2))),
        1 => Tree::Not(inner(rng)),
        2 => Tree::Cas(number(rng, 1), number(rng, 1), number(rng, 2)),
        _ => binary(rng, &[(And, "&&"), (Or, "||"), (NotEqual, "!=")], inner),
    })
}

impl std::fmt::Display for Tree {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Tree::Number(number) => write!(f, "{number}"),
            Tree::Global => write!(f, "g"),
            Tree::Private => write!(f, "t"),
            Tree::Cell(index) => write!(f, "a[{index}]"),
            Tree::PrivateCell(index) => write!(f, "b[{index}]"),
            Tree::Call(p, q) => write!(f, "f({p}, {q})"),
            Tree::Cas(index, old, new) => write!(f, "cas(a[{index}], {old}, {new})"),
            Tree::Fetch(index, amount) => write!(f, "fetch_add(a[{index}], {amount})"),
            Tree::Negate(operand) => write!(f, "-({operand})"),
            Tree::Not(operand) => write!(f, "!{operand}"),
            Tree::Binary(left, (_, sign), right) => write!(f, "({left} {sign} {right})"),
        }
    }
}

/// The outside of a thread: it answers reads and calls, and notes all that happens.
struct World {
    script: Rng,
    events: Vec<String>,
}

impl World {
    fn answer(&mut self, event: String) -> Value {
        self.events.push(event);
        Value::Number(self.script.i64(0..3))
    }

    /// `None` is a fault. `t` is 1, and each cell of `b` is 2.
    fn evaluate(&mut self, tree: &Tree) -> Option<Value> {
        Some(match tree {
            Tree::Number(number) => Value::Number(*number),
            Tree::Global => self.answer("read g".into()),
            Tree::Private => Value::Number(1),
            Tree::Cell(index) => {
                let index = at_most(1, self.evaluate(index)?)?;
                self.answer(format!("read a[{index}]"))
            }
            Tree::PrivateCell(index) => {
                at_most(1, self.evaluate(index)?).map(|_| Value::Number(2))?
            }
            Tree::Call(p, q) => {
                let (p, q) = (self.evaluate(p)?, self.evaluate(q)?);
                self.answer(format!("call {} {}", at_most(1, p)?, at_most(2, q)?))
            }
            Tree::Cas(index, old, new) => {
                let (index, old, new) =
                    (self.evaluate(index)?, self.evaluate(old)?, self.evaluate(new)?);
                Value::Bool(
                    self.atomically(index, |held| Some((*held == old).then_some(new)))? == old,
                )
            }
            Tree::Fetch(index, amount) => {
                let (index, amount) = (self.evaluate(index)?, self.evaluate(amount)?);
                self.atomically(index, |held| Operator::Add.apply(held, &amount).ok().map(Some))?
            }
            Tree::Negate(operand) => {
                Operator::Subtract.apply(&Value::Number(0), &self.evaluate(operand)?).ok()?
            }
            Tree::Not(operand) => Value::Bool(self.evaluate(operand)? == Value::Bool(false)),
            Tree::Binary(left, (operator, _), right) => match self.evaluate(left)? {
                left if operator.is_settled_by(&left) => left,
                left => operator.apply(&left, &self.evaluate(right)?).ok()?,
            },
        })
    }

    /// Reads a cell, and writes what `update` makes of its value, if anything. Gives the old value.
    fn atomically(
        &mut self,
        index: Value,
        update: impl FnOnce(&Value) -> Option<Option<Value>>,
    ) -> Option<Value> {
        self.events.push(format!("{:?}", SyncOp::EnterAtomic));
        let cell = format!("a[{}]", at_most(1, index)?);
        let held = self.answer(format!("read {cell}"));
        if let Some(new) = update(&held)? {
            self.write(&cell, new)?;
        }
        self.events.push(format!("{:?}", SyncOp::LeaveAtomic));
        Some(held)
    }

    fn write(&mut self, cell: &str, value: Value) -> Option<()> {
        self.events.push(format!("write {cell} {}", at_most(2, value)?));
        Some(())
    }

    fn run(&mut self, statement: &Statement) -> Option<()> {
        match statement {
            Statement::Cell(index, value) => {
                let (index, value) = (self.evaluate(index)?, self.evaluate(value)?);
                self.write(&format!("a[{}]", at_most(1, index)?), value)
            }
            Statement::AddToCell(index, value) => {
                let cell = format!("a[{}]", at_most(1, self.evaluate(index)?)?);
                let old = self.answer(format!("read {cell}"));
                let sum = Operator::Add.apply(&old, &self.evaluate(value)?).ok()?;
                self.write(&cell, sum)
            }
            Statement::Private(value) => {
                self.evaluate(value).and_then(|value| self.write("g", value))
            }
            Statement::If(test) | Statement::Stored(test) => {
                let truth = self.evaluate(test)? == Value::Bool(true);
                self.write("g", Value::Number(truth.into()))
            }
            Statement::Await(test) | Statement::Assert(test) => match self.evaluate(test)? {
                Value::Bool(true) => self.write("g", Value::Number(1)),
                _ => {
                    self.events
                        .extend(matches!(statement, Statement::Assert(_)).then(|| "assert".into()));
                    Some(())
                }
            },
        }
    }

    fn run_graph(&mut self, routine: &Routine) -> Option<()> {
        let (mut node, mut slots) = (routine.entry, vec![None; routine.slots as usize]);
        'steps: loop {
            for (_, edge) in routine.edges_from(node) {
                match self.step(&edge.action, &mut slots) {
                    Ok(false) => {}
                    Ok(true) => {
                        node = edge.to;
                        continue 'steps;
                    }
                    Err(fault) => {
                        assert!(
                            edge.fault.is_some() && fault != Fault::IllTyped,
                            "{fault:?} at {edge:?}"
                        );
                        return None;
                    }
                }
            }
            return Some(());
        }
    }

    /// Whether the thread goes on over the edge.
    fn step(&mut self, action: &Action, slots: &mut [Option<Value>]) -> Result<bool, Fault> {
        let before = slots.to_vec();
        let slot = |slot: u32| {
            before[slot as usize].clone().expect("a slot is assigned before it is read")
        };
        let value = |expr: &Expr| expr.evaluate(&slot);
        let cell = |index: &Option<Index>| {
            index.as_ref().map_or(Ok("g".into()), |i| Ok(format!("a[{}]", i.evaluate(&slot)?)))
        };
        match action {
            Action::Skip => {}
            Action::Assume(test) => return test.holds(&slot),
            Action::Assert { condition, .. } if condition.holds(&slot)? => {}
            Action::Assert { .. } => {
                self.events.push("assert".into());
                return Ok(false);
            }
            Action::Assign(target, expr) => slots[target.slot as usize] = Some(value(expr)?),
            Action::Fill { first, count, value: expr } => {
                slots[*first as usize..][..*count as usize].fill(Some(value(expr)?));
            }
            Action::Read(to, place) => {
                slots[*to as usize] = Some(self.answer(format!("read {}", cell(&place.index)?)))
            }
            Action::Write { place, value: expr, .. } => {
                self.events.push(format!("write {} {}", cell(&place.index)?, value(expr)?));
            }
            Action::Call { term, result: Some(to) } => {
                let [Argument::Value(p), Argument::Value(q)] = &term.arguments[..] else {
                    panic!("{term:?}")
                };
                slots[*to as usize] =
                    Some(self.answer(format!("call {} {}", value(p)?, value(q)?)));
            }
            Action::Sync(mark) => self.events.push(format!("{mark:?}")),
            _ => return Ok(false),
        }
        Ok(true)
    }
}

fn at_most(most: i64, value: Value) -> Option<Value> {
    matches!(value, Value::Number(number) if (0..=most).contains(&number)).then_some(value)
}

enum Statement {
    Cell(Box<Tree>, Box<Tree>),
    AddToCell(Box<Tree>, Box<Tree>),
    Private(Box<Tree>),
    If(Box<Tree>),
    Stored(Box<Tree>),
    Await(Box<Tree>),
    Assert(Box<Tree>),
}

impl Statement {
    fn random(rng: &mut Rng) -> Self {
        match rng.u32(..7) {
            0 => Statement::Cell(number(rng, 2), number(rng, 3)),
            1 => Statement::AddToCell(number(rng, 2), number(rng, 3)),
            2 => Statement::Private(number(rng, 4)),
            3 => Statement::If(condition(rng, 3)),
            4 => Statement::Stored(condition(rng, 3)),
            5 => Statement::Await(condition(rng, 3)),
            _ => Statement::Assert(condition(rng, 3)),
        }
    }

    fn text(&self) -> String {
        match self {
            Statement::Cell(index, value) => format!("a[{index}] = {value};"),
            Statement::AddToCell(index, value) => format!("a[{index}] += {value};"),
            Statement::Private(value) => format!("t = {value}; g = t;"),
            Statement::If(test) => format!("if ({test}) g = 1; else g = 0;"),
            Statement::Stored(test) => {
                format!("var c = {test}; switch (c) {{ default: g = 0; case true: g = 1; }}")
            }
            Statement::Await(test) => format!("await {test}; g = 1;"),
            Statement::Assert(test) => format!("assert {test}; g = 1;"),
        }
    }
}

#[test]
fn the_graph_does_what_the_statement_means() {
    let (mut rng, mut compared) = (Rng::with_seed(7), 0);
    for _ in 0..1500 {
        let statement = Statement::random(&mut rng);
        let text = format!(
            "{DECLARATIONS} root() {{ var t: 0..2 = 1; var b[2]: 0..2 = 2; {} }}",
            statement.text()
        );
        // A constant that does not fit is refused before it can run.
        if dynpar_lang::compile(&text)
            .diagnostics
            .iter()
            .any(|d| d.code == dynpar_lang::Code::OutOfRange)
        {
            continue;
        }
        let root = model(&text).routines["root"].clone();
        for seed in 0..12 {
            let [mut meant, mut lowered] =
                [(); 2].map(|()| World { script: Rng::with_seed(seed), events: vec![] });
            let outcomes = (meant.run(&statement), lowered.run_graph(&root));
            assert_eq!((outcomes.0, meant.events), (outcomes.1, lowered.events), "{text}");
        }
        compared += 1;
    }
    assert!(compared > 1000);
}
