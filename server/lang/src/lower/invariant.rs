//! Lowers an invariant to a routine that no thread runs. An engine runs it on a state, all at once.

use dynpar_model::{Action, CheckKind, Routine, Signature, invariant_name};

use super::Ledger;
use super::graph::Graph;
use crate::check::Checker;
use crate::syntax::ast::Claim;
use crate::{SiteKind, Span};

/// `number` says how many invariants come before this one.
pub(super) fn lower(
    checker: &mut Checker,
    number: usize,
    claim: &Claim,
    span: Span,
    head: Span,
) -> (Routine, Ledger) {
    let mut graph = Graph::new(false);
    graph.site(SiteKind::Invariant, span, head);
    let check = graph.check(CheckKind::Invariant);
    graph.ledger.messages.extend(claim.message.clone().map(|text| (check, text)));
    graph.blame_faults_on(check);
    checker.in_invariant = true;
    if let Some(condition) = checker.condition(&claim.condition) {
        graph.assert(&condition, check);
    }
    graph.last_step(Action::Return(None), false);
    graph.finish(invariant_name(number), Signature::default())
}
