//! Checks `spawn` and `fork`: what is started, with which arguments, and in which state.

use std::sync::Arc;

use dynpar_model::{Callee, Origin};

use super::typed::{Given, Passed};
use super::{Checker, Found, OriginUse, Referent};
use crate::declarations::Meaning;
use crate::syntax::ast::{Call, Configuration, Ident, Spawn};
use crate::types::Signature;
use crate::{Code, Role, SymbolKind};

impl Checker<'_> {
    /// The arguments of a `spawn` or `fork`, which is the `word`, and where its children begin.
    pub(crate) fn spawn(
        &mut self,
        word: &str,
        call: &Call,
        origin: Option<&Configuration>,
    ) -> Option<(Vec<Given>, Option<Origin>)> {
        let signature = self.spawned(word, call, origin.is_some());
        let signature = self.or_loosely(signature, &call.arguments)?;
        let origin = origin.map(|origin| self.origin(&call.callee, origin));
        let arguments = self.all_arguments(call, &signature.parameters)?;
        let values = arguments.into_iter().filter_map(|argument| match argument {
            Passed::Value(given) => Some(given),
            Passed::Procedure(_) => None,
        });
        Some((values.collect(), origin))
    }

    /// As [`Checker::spawn`], with constants for arguments: a rule is one step.
    pub(crate) fn fixed_spawn(
        &mut self,
        word: &str,
        spawn: &Spawn,
    ) -> Option<(Vec<Given>, Option<Origin>)> {
        self.constant_for = Some("an argument in a rule");
        let checked = self.spawn(word, &spawn.call, spawn.origin.as_ref());
        self.constant_for = None;
        checked
    }

    fn spawned(&mut self, word: &str, call: &Call, has_origin: bool) -> Option<Arc<Signature>> {
        let name = &call.callee;
        let found = self.find_procedure(call, Role::Spawn)?;
        if let Found::TopLevel(Meaning::Automaton) = found {
            return Some(Arc::default());
        }
        if has_origin {
            self.misuse(name, found, "and only an automaton has states to start in");
            return None;
        }
        let (callee, signature) = self.as_procedure(name, found)?;
        let (code, why) = match callee {
            Callee::Parameter(_) => (Code::ProcedureValue, "is a procedure value"),
            Callee::Named(_) if signature.takes_a_procedure() => {
                (Code::ProcedureValue, "takes a procedure value")
            }
            Callee::Named(_) if signature.takes_a_reference() => {
                (Code::Reference, "takes a reference")
            }
            Callee::Named(_) => return Some(signature),
        };
        let message = format!("`{}` {why}, which cannot be given to `{word}`", name.name);
        self.report(code, name.span, message)
            .help(format!("{word} a procedure without such parameters, and let it make the call"));
        None
    }

    fn origin(&mut self, automaton: &Ident, origin: &Configuration) -> Origin {
        let member = |kind| Referent::Member(automaton.name.clone(), kind);
        self.record(&origin.state, member(SymbolKind::State), Role::Spawn);
        for symbol in &origin.stack {
            self.record(symbol, member(SymbolKind::StackSymbol), Role::Write);
        }
        self.notes.origins.push(OriginUse {
            automaton: automaton.name.clone(),
            state: origin.state.clone(),
            has_stack: !origin.stack.is_empty(),
        });
        let stack = origin.stack.iter().map(|symbol| symbol.name.clone()).collect();
        Origin { state: origin.state.name.clone(), stack }
    }
}
