//! An owned syntax tree. Its spans count from the start of its piece, so it outlives edits elsewhere.

use std::sync::Arc;

use dynpar_model::{Name, Operator, Scope, Value};

use crate::{Diagnostic, Span};

/// A stretch of the top level. It holds one item, unless it has syntax errors.
#[derive(Debug, Default)]
pub(crate) struct Piece {
    pub(crate) text: Box<str>,
    pub(crate) items: Vec<Item>,
    /// Syntax errors. With any, the items lack parts of the text.
    pub(crate) diagnostics: Vec<Diagnostic>,
    /// The names in text that did not parse.
    pub(crate) strays: Vec<Ident>,
    pub(crate) increments: Vec<Increment>,
}

/// An `x++` or `x--` that was reported as a syntax error. The best advice depends on the type of `x`.
#[derive(Debug)]
pub(crate) struct Increment {
    pub(crate) variable: Name,
    /// All of `parent.x[k]`.
    pub(crate) place: Span,
    pub(crate) sign: Span,
    pub(crate) adds: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Ident {
    pub(crate) name: Name,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Item {
    pub(crate) name: Ident,
    pub(crate) span: Span,
    pub(crate) kind: ItemKind,
    pub(crate) names: Names,
}

/// What an item says to the rest of the file, gathered so that nobody need walk its body.
#[derive(Debug, Default)]
pub(crate) struct Names {
    /// Each name that is called, or that stands for a value or a type. Spawning is not a mention.
    pub(crate) mentions: Vec<Name>,
    /// Those of the mentions that name a built-in procedure which waits, unless the model has its own.
    pub(crate) waits: Vec<Name>,
    /// Each `p` of `fork(p);` or `fork(p(…));`. It is a mention only if `fork` is the model's own.
    pub(crate) forked: Vec<Name>,
    /// Each `x` of `&x` or `&x[k]`, and whether it follows `parent.`.
    pub(crate) addressed: Vec<(Name, bool)>,
    /// The names listed in sets, which are symbols unless they are constants.
    pub(crate) set_members: Vec<Ident>,
    pub(crate) privates: Vec<Name>,
}

#[derive(Debug)]
pub(crate) enum ItemKind {
    Constant(Expr),
    Type(TypeExpr),
    Variable(Scope, Storage),
    Procedure(Procedure),
    Automaton(Vec<Member>),
    /// With its head. The item's name is [`NAMELESS`], and lies on the word `invariant`.
    Invariant(Claim, Span),
}

/// The name of an item that has none. Nothing can declare it.
pub(crate) const NAMELESS: &str = "";

/// What follows `assert` or `invariant`.
#[derive(Debug)]
pub(crate) struct Claim {
    pub(crate) condition: Expr,
    /// Without its quotes.
    pub(crate) message: Option<Arc<str>>,
}

/// What follows the name of a variable: `[size]: type = value`.
#[derive(Debug)]
pub(crate) struct Storage {
    pub(crate) size: Option<Expr>,
    pub(crate) ty: Option<TypeExpr>,
    pub(crate) value: Option<Expr>,
}

#[derive(Debug)]
pub(crate) struct Procedure {
    pub(crate) parameters: Vec<(Ident, TypeExpr)>,
    pub(crate) result: Option<TypeExpr>,
    pub(crate) body: Statement,
}

#[derive(Debug)]
pub(crate) struct TypeExpr {
    pub(crate) kind: TypeKind,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum TypeKind {
    Bool,
    Range(Box<Expr>, Box<Expr>),
    Set(Vec<Expr>),
    Named(Ident),
    Procedure(Vec<TypeExpr>, Option<Box<TypeExpr>>),
    Reference(Box<TypeExpr>),
    /// Its error has been reported.
    Broken,
}

#[derive(Debug)]
pub(crate) struct Statement {
    pub(crate) kind: StatementKind,
    pub(crate) span: Span,
    /// The part to underline: at most one line, without the body or the `;`.
    pub(crate) head: Span,
}

#[derive(Debug)]
pub(crate) enum StatementKind {
    Block(Vec<Statement>),
    Var(Ident, Box<Storage>),
    Assign(Box<Assignment>),
    Call(Call),
    /// A chain of `else if` is flat.
    If(Vec<Arm>, Option<Box<Statement>>),
    /// `loop` has no condition.
    While(Option<Box<Expr>>, Box<Statement>),
    For(Box<Iteration>),
    Switch(Box<Expr>, Vec<Case>),
    Choose(Vec<Statement>),
    Parallel(Vec<Statement>),
    ParallelFor(Box<Iteration>),
    Break,
    Continue,
    Return(Option<Box<Expr>>),
    Skip,
    Await(Box<Expr>),
    Assert(Box<Claim>),
    WriteHash,
    Spawn(Box<Spawn>),
    /// Only `fork(automaton.state)`. Any other `fork` is a call, until its name is resolved.
    Fork(Ident, Box<Spawn>),
    Atomic(Box<Statement>),
    Idle(Box<Statement>),
}

impl Statement {
    /// The statements directly inside this one, in the order of the text.
    pub(crate) fn inner(&self) -> Vec<&Statement> {
        use StatementKind::{
            Assert, Assign, Atomic, Await, Block, Break, Call, Choose, Continue, For, Fork, Idle,
            If, Parallel, ParallelFor, Return, Skip, Spawn, Switch, Var, While, WriteHash,
        };
        match &self.kind {
            Block(all) | Choose(all) | Parallel(all) => all.iter().collect(),
            If(arms, otherwise) => {
                arms.iter().map(|arm| &arm.body).chain(otherwise.as_deref()).collect()
            }
            While(_, body) | Atomic(body) | Idle(body) => vec![body],
            For(iteration) | ParallelFor(iteration) => vec![&iteration.body],
            Switch(_, cases) => cases.iter().flat_map(|case| &case.body).collect(),
            Var(..) | Assign(_) | Call(_) | Break | Continue | Return(_) | Skip | Await(_)
            | Assert(_) | WriteHash | Spawn(_) | Fork(..) => Vec::new(),
        }
    }
}

#[derive(Debug)]
pub(crate) struct Assignment {
    pub(crate) target: Place,
    /// `Add` for `+=`, and `Subtract` for `-=`.
    pub(crate) operator: Option<Operator>,
    /// Where the `=`, `+=` or `-=` is.
    pub(crate) sign: Span,
    pub(crate) value: Expr,
}

/// One `if` of a chain, which is a statement in its own right.
#[derive(Debug)]
pub(crate) struct Arm {
    pub(crate) condition: Expr,
    pub(crate) body: Statement,
    pub(crate) span: Span,
    pub(crate) head: Span,
}

#[derive(Debug)]
pub(crate) struct Iteration {
    pub(crate) name: Ident,
    pub(crate) ty: TypeExpr,
    pub(crate) body: Statement,
}

#[derive(Debug)]
pub(crate) struct Case {
    /// Empty for `default`.
    pub(crate) values: Vec<Expr>,
    pub(crate) body: Vec<Statement>,
    pub(crate) head: Span,
    /// Where the next case begins, or the switch ends.
    pub(crate) end: usize,
}

#[derive(Debug)]
pub(crate) struct Spawn {
    pub(crate) call: Call,
    pub(crate) origin: Option<Configuration>,
}

#[derive(Debug)]
pub(crate) struct Expr {
    pub(crate) kind: ExprKind,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum ExprKind {
    Literal(Value),
    Any,
    /// A variable, or any other lone name.
    Place(Place),
    Call(Call),
    Partial(Call),
    /// `&x`.
    Reference(Place),
    Not(Box<Expr>),
    Negate(Box<Expr>),
    /// Operators of one precedence, applied from left to right.
    Chain(Box<Expr>, Vec<Applied>),
    /// Its error has been reported.
    Broken,
}

/// An operator of a chain, with the operand on its right.
#[derive(Debug)]
pub(crate) struct Applied {
    pub(crate) operator: Operator,
    /// Where the operator is.
    pub(crate) sign: Span,
    pub(crate) operand: Expr,
}

#[derive(Debug)]
pub(crate) struct Place {
    pub(crate) of_parent: bool,
    pub(crate) name: Ident,
    pub(crate) index: Option<Box<Expr>>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Call {
    pub(crate) callee: Ident,
    pub(crate) arguments: Vec<Expr>,
    pub(crate) span: Span,
}

impl Expr {
    /// The name, if that is all of the expression.
    pub(crate) fn as_name(&self) -> Option<&Ident> {
        let ExprKind::Place(place) = &self.kind else { return None };
        (!place.of_parent && place.index.is_none()).then_some(&place.name)
    }
}

#[derive(Debug)]
pub(crate) enum Member {
    Start(Configuration),
    Counter(Ident, Option<Expr>),
    Channel(Ident),
    Rule(Rule),
}

/// A state with a stack word.
#[derive(Debug)]
pub(crate) struct Configuration {
    pub(crate) state: Ident,
    pub(crate) stack: Vec<Ident>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Rule {
    pub(crate) source: Configuration,
    pub(crate) target: Configuration,
    /// The labels and the operations, as written.
    pub(crate) actions: Vec<(RuleAction, Span)>,
    pub(crate) span: Span,
    pub(crate) head: Span,
}

#[derive(Debug)]
pub(crate) enum RuleAction {
    Silent,
    /// `i` and `o` have a place that is the parent's.
    Access {
        writes: bool,
        place: Place,
        value: Expr,
    },
    Spawn(Spawn),
    Fork(Spawn),
    Count {
        counter: Ident,
        adds: bool,
        amount: Expr,
    },
    Message {
        channel: Ident,
        sends: bool,
        message: Ident,
    },
}

impl RuleAction {
    /// Whether it is no operation on a counter or a channel.
    pub(crate) fn is_label(&self) -> bool {
        !matches!(self, RuleAction::Count { .. } | RuleAction::Message { .. })
    }
}
