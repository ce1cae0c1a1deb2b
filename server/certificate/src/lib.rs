//! Certificates: proofs that checks are safe, in a form that a small program can confirm.
//!
//! A proof is an inductive invariant. The checker shows that it holds at the start, that every step
//! keeps it, and that it excludes each failure. Nothing in a certificate is believed: whatever it
//! holds, the checks that [`confirm`] gives are safe.
//!
//! | Module | Job |
//! | --- | --- |
//! | [`mod@format`] | What a certificate holds, and its JSON. |
//! | `variables`, `processes`, `liveness`, `threads` | The turns of one thread, taken by the plain interpreter. |
//! | `counting` | Proofs that count threads. |
//! | `summaries` | Proofs that give each process an automaton. |
//!
//! This crate must not know any engine, so that a fault in one cannot be a fault here too. What it
//! exports keeps compiling in later releases, though its types may gain variants and fields.

#![deny(clippy::wildcard_enum_match_arm)]

mod counting;
pub mod format;
mod liveness;
mod processes;
mod rejection;
mod summaries;
mod threads;
mod variables;

use std::collections::BTreeSet;

use dynpar_model::{Budget, Check, CheckKind, Model};

use format::{Invariant, Proof};
pub use rejection::Rejection;

/// Those of the proof's checks that it shows to be safe. It is rejected if it is no invariant of
/// this model.
pub fn confirm(
    model: &Model,
    proof: &Proof,
    budget: &Budget,
) -> Result<BTreeSet<Check>, Rejection> {
    let mut claims = Claims::new();
    for check in proof.claims() {
        let routine = model.routines.get(&check.routine);
        let kind = routine.and_then(|routine| routine.checks.get(check.ordinal as usize));
        let Check { routine, ordinal } = &check;
        let missing =
            || Rejection::unfit(format!("the model has no check {ordinal} in `{routine}`"));
        let kind = *kind.ok_or_else(missing)?;
        claims.insert(check, kind);
    }
    let variables = variables::Variables::new(model, proof)?;
    match &proof.invariant {
        Invariant::Counting(it) => counting::confirm(variables, it, &mut claims, budget)?,
        Invariant::Summaries(it) => summaries::confirm(variables, it, &mut claims, budget)?,
    }
    Ok(claims.into_keys().collect())
}

/// The checks of a proof that have not been seen to fail in it.
type Claims = std::collections::BTreeMap<Check, CheckKind>;
