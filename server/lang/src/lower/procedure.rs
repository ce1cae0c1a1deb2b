//! Lowers a procedure: its parameters, its body and its end.

use dynpar_model::{Action, Node, ROOT, Routine, SyncOp};

use super::Ledger;
use super::graph::{Current, Graph};
use crate::check::{Binding, Checker};
use crate::syntax::ast::{Ident, Item, Procedure};
use crate::types::{Signature, Type, ValueType};
use crate::{Code, Span, SymbolKind};

/// What a procedure gives back.
#[derive(Clone)]
pub(super) enum Returns {
    Nothing,
    /// The type is `None` if it has an error.
    Value(Option<ValueType>),
}

/// Where `break` and `continue` lead.
#[derive(Clone, Copy, Default)]
pub(super) struct Exits {
    pub(super) on_break: Option<Exit>,
    pub(super) on_continue: Option<Exit>,
}

#[derive(Clone, Copy)]
pub(super) struct Exit {
    pub(super) node: Node,
    /// How many `atomic` and `idle` blocks are open there.
    pub(super) depth: usize,
}

pub(super) struct Lowering<'c, 'a> {
    pub(super) checker: &'c mut Checker<'a>,
    pub(super) graph: Graph,
    pub(super) name: &'c Ident,
    pub(super) returns: Returns,
    pub(super) exits: Exits,
    /// What ends each open `atomic` or `idle` block, innermost last.
    pub(super) leaves: Vec<SyncOp>,
    /// False if a syntax error cost the procedure part of its text, and so its shape is in doubt.
    pub(super) is_whole: bool,
}

pub(super) fn lower(
    checker: &mut Checker,
    item: &Item,
    procedure: &Procedure,
    is_whole: bool,
) -> (Routine, Ledger) {
    let returns = match &procedure.result {
        Some(result) => Returns::Value(checker.inhabited_type(result)),
        None => Returns::Nothing,
    };
    let (graph, name, exits) = (Graph::new(checker.in_first_thread), &item.name, Exits::default());
    let mut lowering =
        Lowering { checker, graph, name, returns, exits, leaves: Vec::new(), is_whole };
    let parameters = lowering.parameters(procedure);
    lowering.statement(&procedure.body);
    lowering.checker.close_scope(0, item.span.end);
    lowering.end(item.span.end);
    let result = match lowering.returns {
        Returns::Value(ty) => ty,
        Returns::Nothing => None,
    };
    let signature =
        Signature { parameters, result }.to_model(lowering.checker.declarations.addresses);
    lowering.graph.finish(name.name.clone(), signature)
}

impl Lowering<'_, '_> {
    /// A jump's way to a node that is in the same blocks as the statement at hand.
    pub(super) fn exit(&self, node: Node) -> Option<Exit> {
        Some(Exit { node, depth: self.leaves.len() })
    }

    /// Ends the open blocks, but for the outermost `depth`, on the way of a jump out of them.
    pub(super) fn leave_blocks(&mut self, depth: usize) {
        self.leaves[depth..].iter().rev().for_each(|leave| self.graph.mark(leave.clone()));
    }

    fn parameters(&mut self, procedure: &Procedure) -> Vec<Type> {
        if let Some((first, _)) = procedure.parameters.first()
            && &*self.name.name == ROOT
            && self.is_whole
        {
            self.checker.report(Code::Root, first.span, "`root` takes no parameters");
        }
        let types: Vec<_> =
            procedure.parameters.iter().map(|(_, ty)| self.checker.parameter_type(ty)).collect();
        for ((ident, _), ty) in procedure.parameters.iter().zip(&types) {
            self.checker.declare(Binding {
                ident: ident.clone(),
                kind: SymbolKind::Parameter,
                slot: self.graph.slots(1),
                length: None,
                ty: ty.clone(),
                scope: procedure.body.span,
            });
        }
        types.into_iter().flatten().collect()
    }

    fn end(&mut self, end: usize) {
        self.graph.current = Current::default();
        match &self.returns {
            Returns::Nothing => self.graph.last_step(Action::Return(None), false),
            Returns::Value(Some(ty)) if self.is_whole && self.graph.reaches_here() => {
                let name = &self.name.name;
                let message = format!("`{name}` can reach its end without returning a value");
                self.checker
                    .report(Code::Return, self.name.span, message)
                    .related(Span::new(end - 1, end), "a path ends here")
                    .help(format!("end each path with `return` and a value of `{ty}`"));
            }
            Returns::Value(_) => {}
        }
    }
}
