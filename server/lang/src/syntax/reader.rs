//! Reads items and types from a tree that has no error.

use std::mem::take;
use std::sync::LazyLock;

use dynpar_model::{Answer, Budget, Scope, Stop};
use rustc_hash::FxHashMap;
use tree_sitter::{Language, Node};

use super::ast::{
    Claim, Ident, Item, ItemKind, NAMELESS, Names, Piece, Procedure, Storage, TypeExpr, TypeKind,
};
use super::normalize;
use crate::limits::too_deep;
use crate::recovery::{Kind, Token};
use crate::{Builtin, Diagnostic, MAX_NESTING, Span};

/// How a place in the parsed text becomes a span in the piece.
pub(crate) enum Spans<'a> {
    /// The piece begins at this offset.
    From(usize),
    /// The parsed text is these tokens, one to a row.
    Rows(&'a [Token<'a>]),
}

/// Statements and expressions each have their own allowance of nesting.
#[derive(Clone, Copy)]
pub(super) enum Nest {
    Statement,
    Expression,
}

pub(crate) struct Reader<'a> {
    text: &'a str,
    spans: Spans<'a>,
    budget: &'a Budget<'a>,
    spent: Answer<()>,
    depths: [u32; 2],
    too_deep: bool,
    pub(super) names: Names,
    pub(super) diagnostics: Vec<Diagnostic>,
}

/// The named children of a node, less comments.
pub(super) fn parts(node: Node) -> Vec<Node> {
    node.named_children(&mut node.walk()).filter(|child| !child.is_extra()).collect()
}

pub(super) fn optional_field<'t>(node: Node<'t>, name: &str) -> Option<Node<'t>> {
    /// Tree-sitter finds a field by comparing its name with each in turn.
    static IDS: LazyLock<FxHashMap<String, u16>> = LazyLock::new(|| {
        let language = Language::new(tree_sitter_dynpar::LANGUAGE);
        (1..).map_while(|id| Some((language.field_name_for_id(id)?.to_owned(), id))).collect()
    });
    node.child_by_field_id(*IDS.get(name)?)
}

/// A child that the grammar promises. Were it missing, the node would stand in for it.
pub(super) fn field<'t>(node: Node<'t>, name: &str) -> Node<'t> {
    optional_field(node, name).unwrap_or(node)
}

impl<'a> Reader<'a> {
    pub(crate) fn new(text: &'a str, spans: Spans<'a>, budget: &'a Budget<'a>) -> Self {
        let (names, diagnostics) = Default::default();
        let (spent, depths, too_deep) = (Ok(()), [0; 2], false);
        Reader { text, spans, budget, spent, depths, too_deep, names, diagnostics }
    }

    pub(crate) fn piece(mut self, nodes: &[Node]) -> Answer<Piece> {
        let items = nodes.iter().filter_map(|&node| self.item(node)).collect();
        self.spent?;
        Ok(Piece { items, diagnostics: self.diagnostics, ..Piece::default() })
    }

    fn item(&mut self, node: Node) -> Option<Item> {
        let kind = match node.kind() {
            "const_declaration" => ItemKind::Constant(self.expression(field(node, "value"))),
            "type_declaration" => ItemKind::Type(self.type_expr(field(node, "type"))),
            "variable_declaration" => {
                let is_global = field(node, "scope").kind() == "global";
                let scope = if is_global { Scope::Global } else { Scope::Local };
                ItemKind::Variable(scope, self.storage(node))
            }
            "procedure" => ItemKind::Procedure(self.procedure(node)),
            "invariant_declaration" => {
                ItemKind::Invariant(self.claim(node), self.head_before(node, |kind| kind == ";"))
            }
            _ => ItemKind::Automaton(self.members(field(node, "body"))),
        };
        let mut names = take(&mut self.names);
        names.mentions.sort_unstable();
        names.mentions.dedup();
        let waits =
            [Builtin::Join, Builtin::Lock, Builtin::Wait, Builtin::WaitUntil].map(Builtin::name);
        names.waits = names.mentions.iter().filter(|it| waits.contains(&&***it)).cloned().collect();
        let name = match optional_field(node, "name") {
            Some(name) if self.is_hole(name) => return None,
            Some(name) => self.ident(name),
            None => Ident { name: NAMELESS.into(), span: self.span(node.child(0)?) },
        };
        Some(Item { name, span: self.span(node), kind, names })
    }

    pub(super) fn claim(&mut self, node: Node) -> Claim {
        let message = optional_field(node, "message").map(|text| self.text(text).trim_matches('"'));
        Claim {
            condition: self.expression(field(node, "condition")),
            message: message.filter(|text| !text.trim().is_empty()).map(Into::into),
        }
    }

    fn procedure(&mut self, node: Node) -> Procedure {
        let parameters = parts(field(node, "parameters"))
            .into_iter()
            .map(|parameter| (self.private(parameter), self.type_expr(field(parameter, "type"))))
            .collect();
        let result = optional_field(node, "result").map(|result| self.type_expr(result));
        Procedure { parameters, result, body: self.statement(field(node, "body")) }
    }

    pub(super) fn storage(&mut self, node: Node) -> Storage {
        Storage {
            size: optional_field(node, "size").map(|size| self.expression(size)),
            ty: optional_field(node, "type").map(|ty| self.type_expr(ty)),
            value: optional_field(node, "value").map(|value| self.expression(value)),
        }
    }

    pub(super) fn type_expr(&mut self, node: Node) -> TypeExpr {
        let kind = match node.kind() {
            "bool_type" => TypeKind::Bool,
            "range_type" => {
                let [low, high] = ["low", "high"].map(|end| self.expression(field(node, end)));
                TypeKind::Range(Box::new(low), Box::new(high))
            }
            "set_type" => {
                let members = self.expressions(node);
                self.names.set_members.extend(members.iter().filter_map(|m| m.as_name().cloned()));
                TypeKind::Set(members)
            }
            "procedure_type" => self
                .nested(Nest::Expression, node, |reader| reader.procedure_type(node))
                .unwrap_or(TypeKind::Broken),
            "reference_type" => self
                .nested(Nest::Expression, node, |reader| reader.type_expr(field(node, "type")))
                .map_or(TypeKind::Broken, |target| TypeKind::Reference(Box::new(target))),
            _ if self.is_hole(node) => TypeKind::Broken,
            _ => TypeKind::Named(self.mention(node)),
        };
        TypeExpr { kind, span: self.span(node) }
    }

    fn procedure_type(&mut self, node: Node) -> TypeKind {
        let mut types: Vec<_> = parts(node).into_iter().map(|ty| self.type_expr(ty)).collect();
        let result = optional_field(node, "result").and_then(|_| types.pop());
        TypeKind::Procedure(types, result.map(Box::new))
    }

    /// Reads one level further in. `None` if that is too deep, or the budget is spent.
    pub(super) fn nested<T>(
        &mut self,
        nest: Nest,
        node: Node,
        read: impl FnOnce(&mut Self) -> T,
    ) -> Option<T> {
        if self.depths[nest as usize] == MAX_NESTING {
            self.refuse_depth(nest, node);
            return None;
        }
        self.spend()?;
        self.depths[nest as usize] += 1;
        let inner = read(self);
        self.depths[nest as usize] -= 1;
        Some(inner)
    }

    fn refuse_depth(&mut self, nest: Nest, node: Node) {
        if std::mem::replace(&mut self.too_deep, true) {
            return;
        }
        let help = match nest {
            Nest::Statement => "move the inner statements into a procedure",
            Nest::Expression => "name the inner part with a `var`",
        };
        let span = self.head(node, node);
        self.diagnostics.push_mut(too_deep(span)).help(help);
    }

    /// Counts one node as read. `None` once the budget is spent.
    pub(super) fn spend(&mut self) -> Option<()> {
        if self.spent.is_ok() {
            self.spent = self.budget.spend(16);
        }
        self.spent.as_ref().ok().copied()
    }

    /// For a node that the grammar has and this reader lacks. To skip it could change a verdict.
    pub(super) fn give_up_on(&mut self, node: Node) {
        self.spent = Err(Stop::Internal(format!("nothing reads a `{}`", node.kind())));
    }

    pub(super) fn text(&self, node: Node) -> &'a str {
        self.text.get(node.byte_range()).unwrap_or_default()
    }

    pub(super) fn span(&self, node: Node) -> Span {
        match self.spans {
            Spans::From(start) => Span::new(node.start_byte() - start, node.end_byte() - start),
            Spans::Rows(tokens) => {
                let at = |row: usize| tokens.get(row).map(|token| token.span).unwrap_or_default();
                at(node.start_position().row).to(at(node.end_position().row))
            }
        }
    }

    /// From one node to the end of another, or to the end of the line if that comes first.
    pub(super) fn head(&self, first: Node, last: Node) -> Span {
        let span = self.span(first).to(self.span(last));
        let text = self.text.get(first.start_byte()..last.end_byte()).unwrap_or_default();
        match (&self.spans, text.split_once(['\r', '\n'])) {
            (Spans::From(_), Some((line, _))) => {
                Span::new(span.start, span.start + line.trim_end().len())
            }
            _ => span,
        }
    }

    /// The head of a node that ends with a `;` or has a body: all before a child of that kind.
    pub(super) fn head_before(&self, node: Node, is_end: impl Fn(&str) -> bool) -> Span {
        let mut cursor = node.walk();
        let before = node.children(&mut cursor).take_while(|child| !is_end(child.kind()));
        self.head(node, before.filter(|child| !child.is_extra()).last().unwrap_or(node))
    }

    /// Whether recovery put the node in place of text that did not parse.
    pub(super) fn is_hole(&self, node: Node) -> bool {
        let Spans::Rows(tokens) = self.spans else { return false };
        tokens.get(node.start_position().row).is_some_and(|token| token.kind == Kind::Hole)
    }

    pub(super) fn ident(&self, node: Node) -> Ident {
        Ident { name: normalize(self.text(node)), span: self.span(node) }
    }

    pub(super) fn mention(&mut self, node: Node) -> Ident {
        let ident = self.ident(node);
        self.names.mentions.push(ident.name.clone());
        ident
    }

    /// The name that a parameter, a `var` or a `for` declares.
    pub(super) fn private(&mut self, node: Node) -> Ident {
        let ident = self.ident(field(node, "name"));
        self.names.privates.push(ident.name.clone());
        ident
    }
}
