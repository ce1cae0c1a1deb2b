//! Reads statements.

use dynpar_model::Operator;
use tree_sitter::Node;

use super::ast::{
    Arm, Assignment, Call, Case, Expr, ExprKind, Iteration, Spawn, Statement, StatementKind,
};
use super::reader::{Nest, Reader, field, optional_field, parts};
use crate::diagnostic::Report;
use crate::{Code, Span};

/// Whether a kind of node is a statement. A new one must be named `…_statement`.
pub(crate) fn is_statement(kind: &str) -> bool {
    kind.ends_with("_statement") || matches!(kind, "block" | "assignment")
}

impl Reader<'_> {
    pub(super) fn statement(&mut self, node: Node) -> Statement {
        let kind = match self.spend() {
            Some(()) => self.statement_kind(node),
            None => StatementKind::Skip,
        };
        Statement { kind, span: self.span(node), head: self.statement_head(node) }
    }

    fn statement_head(&self, node: Node) -> Span {
        self.head_before(node, |kind| {
            matches!(kind, ";" | "{" | "switch_body") || is_statement(kind)
        })
    }

    /// A statement inside another. With its braces, it is one level of nesting.
    fn inner(&mut self, node: Node) -> Statement {
        self.nested(Nest::Statement, node, |reader| reader.statement(node)).unwrap_or_else(|| {
            Statement { kind: StatementKind::Skip, span: self.span(node), head: self.span(node) }
        })
    }

    fn branches(&mut self, node: Node) -> Vec<Statement> {
        parts(node).into_iter().map(|branch| self.inner(branch)).collect()
    }

    /// With an `and` after it, the grammar takes `parallel for` for a branch that is a plain loop.
    fn parallel(&mut self, node: Node) -> StatementKind {
        let branches = self.branches(node);
        if let Some(Statement { kind: StatementKind::For(_), head, .. }) = branches.first() {
            let message = "`parallel for` makes its own branches, so no `and` is expected after it";
            let span = self.span(node).to(*head);
            self.diagnostics.report(Code::Syntax, span, message).help(
                "write `parallel { parallel for … } and …`, or `parallel { for … } and …` for a plain loop",
            );
        }
        StatementKind::Parallel(branches)
    }

    fn block(&mut self, node: Node) -> Vec<Statement> {
        let mut statements = Vec::new();
        for part in parts(node) {
            let is_block = part.kind() == "block";
            statements.push(if is_block { self.inner(part) } else { self.statement(part) });
        }
        statements
    }

    fn statement_kind(&mut self, node: Node) -> StatementKind {
        match node.kind() {
            "block" => StatementKind::Block(self.block(node)),
            "if_statement" => self.if_chain(node),
            "while_statement" | "loop_statement" => {
                let condition = self.optional(node, "condition");
                StatementKind::While(condition, Box::new(self.inner(field(node, "body"))))
            }
            "atomic_statement" => StatementKind::Atomic(Box::new(self.inner(field(node, "body")))),
            "idle_statement" => StatementKind::Idle(Box::new(self.inner(field(node, "body")))),
            "for_statement" => StatementKind::For(self.iteration(node)),
            "parallel_for_statement" => StatementKind::ParallelFor(self.iteration(node)),
            "switch_statement" => self.switch(node),
            "choose_statement" => StatementKind::Choose(self.branches(node)),
            "parallel_statement" => self.parallel(node),
            _ => self.simple_statement(node).unwrap_or_else(|| {
                self.give_up_on(node);
                StatementKind::Skip
            }),
        }
    }

    fn simple_statement(&mut self, node: Node) -> Option<StatementKind> {
        Some(match node.kind() {
            "var_statement" => StatementKind::Var(self.private(node), Box::new(self.storage(node))),
            "assignment" => StatementKind::Assign(Box::new(self.assignment(node))),
            "call_statement" => StatementKind::Call(self.call_statement(node.child(0)?)),
            "break_statement" => StatementKind::Break,
            "continue_statement" => StatementKind::Continue,
            "return_statement" => StatementKind::Return(self.optional(node, "value")),
            "await_statement" => StatementKind::Await(self.optional(node, "condition")?),
            "assert_statement" => StatementKind::Assert(Box::new(self.claim(node))),
            "write_statement" => StatementKind::WriteHash,
            "spawn_statement" => StatementKind::Spawn(Box::new(self.spawn(node.child(0)?))),
            "fork_statement" => {
                let fork = node.child(0)?;
                StatementKind::Fork(self.ident(fork.child(0)?), Box::new(self.spawn(fork)))
            }
            "skip_statement" => StatementKind::Skip,
            _ => return None,
        })
    }

    fn call_statement(&mut self, node: Node) -> Call {
        let first_mention = self.names.mentions.len();
        let call = self.call(node);
        if let ("fork", [child]) = (&*call.callee.name, &call.arguments[..])
            && (child.as_name().is_some() || matches!(child.kind, ExprKind::Call(_)))
        {
            // The first mention is of `fork`, and the second is of the child's process.
            self.names.forked.push(self.names.mentions.swap_remove(first_mention + 1));
        }
        call
    }

    fn optional(&mut self, node: Node, name: &str) -> Option<Box<Expr>> {
        optional_field(node, name).map(|child| Box::new(self.expression(child)))
    }

    fn assignment(&mut self, node: Node) -> Assignment {
        let operator = match field(node, "operator").kind() {
            "+=" => Some(Operator::Add),
            "-=" => Some(Operator::Subtract),
            _ => None,
        };
        let target = self.place(field(node, "target"));
        let sign = self.span(field(node, "operator"));
        Assignment { target, operator, sign, value: self.expression(field(node, "value")) }
    }

    /// The tree leans right as deep as the chain is long, so this walks down it in a loop.
    fn if_chain(&mut self, node: Node) -> StatementKind {
        let mut arms = Vec::new();
        let mut next = Some(node);
        while let Some(arm) = next.filter(|next| next.kind() == "if_statement") {
            let condition = self.expression(field(arm, "condition"));
            let body = self.inner(field(arm, "consequence"));
            arms.push(Arm {
                condition,
                body,
                span: self.span(arm),
                head: self.statement_head(arm),
            });
            next = optional_field(arm, "alternative");
        }
        StatementKind::If(arms, next.map(|last| Box::new(self.inner(last))))
    }

    fn iteration(&mut self, node: Node) -> Box<Iteration> {
        let (name, ty) = (self.private(node), self.type_expr(field(node, "type")));
        Box::new(Iteration { name, ty, body: self.inner(field(node, "body")) })
    }

    fn switch(&mut self, node: Node) -> StatementKind {
        let value = Box::new(self.expression(field(node, "value")));
        let clauses = parts(field(node, "body"));
        let mut cases = Vec::new();
        for (position, &clause) in clauses.iter().enumerate() {
            let next = clauses.get(position + 1).map(|&next| self.span(next).start);
            cases.push(self.case(clause, next.unwrap_or(self.span(node).end)));
        }
        StatementKind::Switch(value, cases)
    }

    fn case(&mut self, node: Node, end: usize) -> Case {
        let head = self.head_before(node, |kind| kind == ":");
        let (mut values, mut body) = (Vec::new(), Vec::new());
        for part in parts(node) {
            if is_statement(part.kind()) {
                body.push(self.inner(part));
            } else {
                values.push(self.expression(part));
            }
        }
        Case { values, body, head, end }
    }

    pub(super) fn spawn(&mut self, node: Node) -> Spawn {
        let callee = self.ident(field(node, "process"));
        let arguments = optional_field(node, "arguments");
        let span = arguments.map_or(callee.span, |list| callee.span.to(self.span(list)));
        let arguments = arguments.map(|list| self.expressions(list)).unwrap_or_default();
        let origin = optional_field(node, "origin").map(|origin| self.configuration(origin));
        Spawn { call: Call { callee, arguments, span }, origin }
    }
}
