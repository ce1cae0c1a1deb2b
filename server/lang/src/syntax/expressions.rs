//! Reads expressions.

use dynpar_model::{Operator, Value};
use tree_sitter::Node;

use super::ast::{Applied, Call, Expr, ExprKind, Place};
use super::reader::{Nest, Reader, field, parts};
use super::words::parse_number;
use crate::Code;
use crate::diagnostic::Report;

/// An operator, and its level of precedence.
fn operator(node: Node) -> (Operator, u8) {
    match field(node, "operator").kind() {
        "||" => (Operator::Or, 0),
        "&&" => (Operator::And, 1),
        "==" => (Operator::Equal, 2),
        "!=" => (Operator::NotEqual, 2),
        "<" => (Operator::Less, 3),
        "<=" => (Operator::LessOrEqual, 3),
        ">" => (Operator::Greater, 3),
        ">=" => (Operator::GreaterOrEqual, 3),
        "|" => (Operator::BitOr, 4),
        "^" => (Operator::BitXor, 5),
        "&" => (Operator::BitAnd, 6),
        "<<" => (Operator::ShiftLeft, 7),
        ">>" => (Operator::ShiftRight, 7),
        "+" => (Operator::Add, 8),
        "-" => (Operator::Subtract, 8),
        "*" => (Operator::Multiply, 9),
        "/" => (Operator::Divide, 9),
        _ => (Operator::Remainder, 9),
    }
}

impl Reader<'_> {
    pub(super) fn expression(&mut self, node: Node) -> Expr {
        let kind = self.spend().and_then(|()| self.expression_kind(node));
        Expr { kind: kind.unwrap_or(ExprKind::Broken), span: self.span(node) }
    }

    pub(super) fn expressions(&mut self, list: Node) -> Vec<Expr> {
        parts(list).into_iter().map(|part| self.expression(part)).collect()
    }

    fn expression_kind(&mut self, node: Node) -> Option<ExprKind> {
        match node.kind() {
            "binary_expression" => Some(self.chain(node)),
            "unary_expression" => self.unary(node),
            "parenthesized_expression" => {
                let inner = parts(node).pop()?;
                self.nested(Nest::Expression, node, |reader| reader.expression_kind(inner))?
            }
            "call" | "partial_call" => self.nested(Nest::Expression, node, |r| r.application(node)),
            "reference" => {
                let place = self.place(field(node, "variable"));
                self.names.addressed.push((place.name.name.clone(), place.of_parent));
                Some(ExprKind::Reference(place))
            }
            "number" => self.number(node, ""),
            "boolean" => Some(ExprKind::Literal(Value::Bool(self.text(node) == "true"))),
            "hash" => Some(ExprKind::Literal(Value::Hash)),
            "any" => Some(ExprKind::Any),
            _ if self.is_hole(node) => None,
            _ => Some(ExprKind::Place(self.place(node))),
        }
    }

    /// The tree leans left as deep as the chain is long, so this walks down it in a loop.
    fn chain(&mut self, node: Node) -> ExprKind {
        let level = operator(node).1;
        let mut links = Vec::new();
        let mut first = node;
        while first.kind() == "binary_expression" && operator(first).1 == level {
            links.push(first);
            first = field(first, "left");
        }
        let first = Box::new(self.expression(first));
        let mut rest = Vec::with_capacity(links.len());
        while let Some(link) = links.pop() {
            let (operator, sign) = (operator(link).0, self.span(field(link, "operator")));
            rest.push(Applied { operator, sign, operand: self.expression(field(link, "right")) });
        }
        ExprKind::Chain(first, rest)
    }

    fn unary(&mut self, node: Node) -> Option<ExprKind> {
        let is_not = field(node, "operator").kind() == "!";
        let operand = field(node, "operand");
        let operand = match operand.kind() {
            // The least number has no positive twin.
            "number" if !is_not => return self.number(operand, "-"),
            "unary_expression" => self.nested(Nest::Expression, node, |r| r.expression(operand))?,
            _ => self.expression(operand),
        };
        Some(if is_not { ExprKind::Not } else { ExprKind::Negate }(Box::new(operand)))
    }

    fn number(&mut self, node: Node, sign: &str) -> Option<ExprKind> {
        let number = parse_number(&format!("{sign}{}", self.text(node)));
        if number.is_none() {
            let span = self.span(node);
            self.diagnostics.report(Code::OutOfRange, span, "this number does not fit in 64 bits");
        }
        number.map(|number| ExprKind::Literal(Value::Number(number)))
    }

    fn application(&mut self, node: Node) -> ExprKind {
        let call = self.call(node);
        if node.kind() == "call" { ExprKind::Call(call) } else { ExprKind::Partial(call) }
    }

    pub(super) fn call(&mut self, node: Node) -> Call {
        let callee = self.mention(field(node, "callee"));
        Call {
            callee,
            arguments: self.expressions(field(node, "arguments")),
            span: self.span(node),
        }
    }

    pub(super) fn place(&mut self, node: Node) -> Place {
        let (variable, index) = match node.kind() {
            "element" => (field(node, "array"), Some(field(node, "index"))),
            _ => (node, None),
        };
        let of_parent = variable.kind() == "parent_variable";
        let name = self.mention(if of_parent { field(variable, "name") } else { variable });
        let index = index.map(|index| {
            let broken = Expr { kind: ExprKind::Broken, span: self.span(index) };
            Box::new(self.nested(Nest::Expression, node, |r| r.expression(index)).unwrap_or(broken))
        });
        Place { of_parent, name, index, span: self.span(node) }
    }
}
